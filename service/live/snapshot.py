"""The running site at one moment, as the API, the page and the metrics read it."""

from collections.abc import Mapping
from dataclasses import dataclass

from schedules.time.series import Instant
from service.dispatch.state import DispatchState
from service.json_values import Json
from service.settings.model import Settings
from service.telemetry.influx import InfluxCounts


@dataclass(frozen=True)
class Snapshot(DispatchState):
    """The dispatcher's state, with the faults that it cannot see itself and the state of the feeds."""

    settings: Settings
    is_synthetic: bool
    prices_until: Instant
    """How far ahead the day-ahead prices reach without a gap."""
    feed_times: Mapping[str, Instant | None]
    """When the prices and the weather last brought something new."""
    windows: Mapping[str, list[Json]]
    """The one-off limits and the maintenance that have not ended."""
    influx: InfluxCounts | None
