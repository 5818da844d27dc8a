"""The SQLite store: books, plans, feeds and events. docs/store.md describes its format."""
