"""The one linear programme behind the market and the communities. docs/model.md states it."""
