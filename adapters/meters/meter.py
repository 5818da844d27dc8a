"""What the dispatcher asks of a community's meter."""

from dataclasses import dataclass
from typing import Protocol, Self

from pydantic import Field, model_validator

from adapters.section import Section
from schedules.time.series import Instant, Series

LEAST_STANDBY_KW = 5.0


class MeterSection(Section):
    """The keys that every kind of meter takes."""

    timeout_seconds: float = Field(default=2, gt=0, description="The longest that one read may take.")
    stale_after_seconds: float = Field(default=60, gt=0, description="The age at which a reading is no longer trusted.")
    includes_battery: bool = Field(
        default=False, description="The whole battery is behind this meter, so its measured power is taken out."
    )

    @property
    def has_counters(self) -> bool:
        """Whether any of its powers comes from the rise of an energy counter."""
        return False

    @property
    def field_names(self) -> list[str]:
        """The meter's own names for the values that are read, if it names them."""
        return []

    @model_validator(mode="after")
    def _battery_can_be_taken_out(self) -> Self:
        if self.includes_battery and self.has_counters:
            raise ValueError(
                "includes_battery needs a meter that gives power: a counter's rise lags too far behind the battery"
            )
        return self


@dataclass(slots=True)
class MeterReading:
    """A community's demand and generation at one moment. A battery behind the meter counts in the demand."""

    time: Instant
    demand_kw: float
    generation_kw: float

    @classmethod
    def of_net(cls, time: Instant, net_kw: float, generation_kw: float) -> Self:
        """A reading with this net. Negative generation becomes demand, and negative demand becomes generation."""
        generation_kw = max(0.0, generation_kw, -net_kw)
        return cls(time, net_kw + generation_kw, generation_kw)

    @property
    def net_kw(self) -> float:
        """Positive for an import."""
        return self.demand_kw - self.generation_kw


@dataclass(frozen=True)
class MeterContext:
    """What a meter may need to know of its community when it is opened."""

    community: str
    timeout_s: float
    demand_kw: Series | None = None
    generation_kw: Series | None = None
    standby_kw: float = LEAST_STANDBY_KW
    """How far below zero its generation may read, before that is taken for a wrong sign."""


class Meter(Protocol):
    """The source of one community's readings."""

    def read(self, now: Instant) -> MeterReading:
        """The latest reading, within the timeout. Raises DeviceError."""

    def close(self) -> None: ...
