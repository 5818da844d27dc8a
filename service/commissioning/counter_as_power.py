"""Notice an energy counter that the settings describe as a power. A power goes up and down; a counter only creeps."""

import re
import time
from collections.abc import Sequence

import numpy as np

from adapters.errors import DeviceError
from adapters.meters.meter import Meter, MeterReading, MeterSection

COUNTER_REMEDY = 'If it is an energy counter, set its unit to "Wh", "kWh" or "MWh"'
_PAUSE_S = 0.25
_GLANCE_S, _LONGEST_WATCH_S = 1.0, 15.0
_ENOUGH_CHANGES = 6
_CREEP_SHARE = 0.02
_COUNTER_NAME = re.compile(r"(?i)[km]wh|(?<![a-z])wh(?![a-z])|(?<![0-9])[12][._]8[._][0-9]|energy(?!.*(power|w$))")


def look_for_counter(meter: Meter, first: MeterReading, section: MeterSection, ordinary_kw: float) -> list[str]:
    """Watch a meter's readings. Raises DeviceError if they are a counter's, and gives a note if they may be.

    A reading above `ordinary_kw`, or a field that is named like a counter, is watched for longer.
    """
    size_kw = max(abs(first.demand_kw), abs(first.generation_kw))
    name = next(filter(_COUNTER_NAME.search, section.field_names), None) if size_kw else None
    is_suspect = bool(name) or size_kw > ordinary_kw
    readings, started_s = [first], time.monotonic()
    while (changes := _creeping_changes(readings, is_suspect)) is not None and changes < _ENOUGH_CHANGES:
        longest_s = min(_LONGEST_WATCH_S if is_suspect or changes else _GLANCE_S, section.stale_after_seconds)
        if time.monotonic() - started_s > longest_s:
            break
        time.sleep(_PAUSE_S)
        readings.append(meter.read(time.time()))
    if changes is None or not (is_suspect or changes >= _ENOUGH_CHANGES):
        return []
    seen = f"{size_kw:,.1f} kW {'only creeps one way' if changes else 'stands still'}, as an energy counter does"
    if name:
        raise DeviceError(f'its reading of {seen}, and "{name}" is named like one. {COUNTER_REMEDY}')
    if changes:
        if_true = "set the community's max_reading_kw above it" if is_suspect else "run the check again"
        raise DeviceError(f"its reading of {seen}. {COUNTER_REMEDY}; if it is a true power, {if_true}")
    return [f"Its reading of {seen}, and is large for this community. {COUNTER_REMEDY}."]


def _creeping_changes(readings: Sequence[MeterReading], is_suspect: bool) -> int | None:
    """How often the demand or the generation has changed, or None if either has moved as only a power does.

    Solar power rises as smoothly as a counter, so changes in generation count only for a meter that is suspect.
    """
    counts = []
    for values_kw in ([each.demand_kw for each in readings], [each.generation_kw for each in readings]):
        steps_kw = np.diff(values_kw).round(9)
        if (steps_kw > 0).any() and (steps_kw < 0).any():
            return None
        if np.ptp(values_kw) > _CREEP_SHARE * abs(values_kw[0]):
            return None
        counts.append(int(np.count_nonzero(steps_kw)))
    return max(counts) if is_suspect else counts[0]
