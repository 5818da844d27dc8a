"""What should the battery do, and what was it worth? Pure: no I/O, clock or settings file."""

__all__: list[str] = []
