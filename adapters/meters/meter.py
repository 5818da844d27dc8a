"""What the dispatcher asks of a community's meter. The battery is not in its reading."""

from dataclasses import dataclass
from typing import Protocol

from pydantic import Field

from adapters.section import Section
from schedules.series import Instant, Series


class MeterSection(Section):
    """The keys that every kind of meter takes."""

    timeout_seconds: float = Field(default=2, gt=0, description="The longest that one read may take.")
    stale_after_seconds: float = Field(default=60, gt=0, description="The age at which a reading is no longer trusted.")


@dataclass(frozen=True, slots=True)
class MeterReading:
    time: Instant
    demand_kw: float
    generation_kw: float


@dataclass(frozen=True)
class MeterContext:
    """What a meter may need to know of its community when it is opened."""

    community: str
    timeout_s: float
    demand_kw: Series | None = None
    generation_kw: Series | None = None


class Meter(Protocol):
    def read(self, now: Instant) -> MeterReading:
        """The latest reading, within the timeout. Raises DeviceError."""

    def close(self) -> None: ...
