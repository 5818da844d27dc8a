"""Stage 2, from a text to tables: separators, headers, and the layouts of known publishers."""
