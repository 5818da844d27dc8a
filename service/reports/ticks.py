"""Stored ticks as CSV, for diagnosing a plant."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime

from adapters.store.records import TickRow
from schedules.site.battery import MARKET

_BATTERY_FIELDS = ("soc_kwh", "power_kw", "setpoint_kw")
_METER_FIELDS = ("demand_kw", "generation_kw")


def ticks_csv(ticks: Sequence[TickRow]) -> str:
    """One row for each tick, with the battery's columns and then each partition's. What was not known is empty."""
    names = dict.fromkeys(name for tick in ticks for name in tick.partitions)
    columns = [(name, field) for name in names for field in _fields(name)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["time", *(f"battery_{field}" for field in _BATTERY_FIELDS), *map("_".join, columns)])
    for tick in ticks:
        time = datetime.fromtimestamp(tick.time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        own = (tick.partitions.get(name, {}).get(field) for name, field in columns)
        writer.writerow([time, *_rounded((tick.soc_kwh, tick.power_kw, tick.setpoint_kw, *own))])
    return text.getvalue()


def _fields(partition: str) -> tuple[str, ...]:
    return _BATTERY_FIELDS if partition == MARKET else _BATTERY_FIELDS + _METER_FIELDS


def _rounded(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None else round(value, 3) + 0.0 for value in values]
