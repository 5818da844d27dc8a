"""Decides what the battery should do, and works out what that was worth. It has no I/O, clock or settings file."""

__all__: list[str] = []
