"""The settings file: its model, how it is read, and its reference."""
