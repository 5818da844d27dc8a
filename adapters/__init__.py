"""The outside world, each part behind a small protocol."""

__all__: list[str] = []
