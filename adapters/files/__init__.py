"""Time series from files as people have them. `reader.read_series` is the way in; docs/files.md has the stages."""
