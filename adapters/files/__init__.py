"""Reads time series from users' files. Start at `reader.read_series`; docs/files.md describes its four stages."""
