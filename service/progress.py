"""How long work tells a terminal where it stands."""

from typing import Protocol


class Progress(Protocol):
    def expect(self, count: int) -> None: ...

    def advance(self) -> None: ...
