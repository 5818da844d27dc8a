"""Whether a meter's reading is recent enough, and of a size that its community could have."""

from dataclasses import dataclass
from math import ceil, inf, isfinite

from adapters.errors import DeviceError
from adapters.meters.meter import MeterReading
from schedules.time.series import Instant
from service.dispatch.plausibility import check_age

_USUAL_INTERVALS_S = (10, 60, 300, 900)
_SUSPICION_S = 900


@dataclass(frozen=True)
class MeterRules:
    """What is expected of one community's real meter."""

    stale_after_s: float
    largest_kw: float
    """A larger reading is never believed."""
    ordinary_kw: float
    """For a while after such a reading, a larger one than this is not believed either: it may be a low load in W."""
    notable_kw: float
    """A change of the battery's power by this much would stand out in a reading."""
    includes_battery: bool = False


class MeterJudge:
    """Judges one meter's readings in turn. Each check raises DeviceError, with the setting that would mend it."""

    def __init__(self, community: str, rules: MeterRules) -> None:
        self._community, self._rules = community, rules
        self._last_time: Instant | None = None
        self._interval_s = inf
        self._suspect_until = -inf

    def check_age(self, reading: MeterReading, now: Instant) -> None:
        if self._last_time is not None and reading.time > self._last_time:
            self._interval_s = min(self._interval_s, reading.time - self._last_time)
        self._last_time = reading.time
        try:
            check_age(reading.time, now, self._rules.stale_after_s)
        except DeviceError as error:
            raise DeviceError(f"{error}{self._advice(now - reading.time)}") from None

    def check_size(self, reading: MeterReading, now: Instant) -> None:
        rules, size_kw = self._rules, max(abs(reading.demand_kw), abs(reading.generation_kw))
        if not isfinite(reading.demand_kw + reading.generation_kw):
            raise DeviceError("its reading is not a number")
        if size_kw > rules.largest_kw:
            self._suspect_until = now + _SUSPICION_S
        if size_kw > (limit_kw := rules.ordinary_kw if now < self._suspect_until else rules.largest_kw):
            raise DeviceError(
                f"it reads {size_kw:g} kW, where at most {limit_kw:,.0f} kW is believed; is that in W? "
                "Set the unit in its mapping, or "
                f"if the reading is true, raise communities.{self._community}.max_reading_kw"
            )

    def _advice(self, age_s: float) -> str:
        """Until two readings have come, the interval is taken as the next usual one. A quick meter has just stopped."""
        interval_s = self._interval_s
        if interval_s == inf:
            interval_s = next((each for each in _USUAL_INTERVALS_S if each >= age_s), 0)
        if age_s < 0 or 2 * interval_s <= self._rules.stale_after_s:
            return ""
        return f"; {slow_meter_advice(self._community, interval_s)}"


def slow_meter_advice(community: str, interval_s: float) -> str:
    """Name the setting and the value that suit a meter with this interval. They allow for one lost report."""
    return (
        f"if it reports every {interval_s:.0f} s, "
        f"set communities.{community}.meter.stale_after_seconds = {ceil(2 * round(interval_s) / 10) * 10}"
    )
