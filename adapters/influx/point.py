"""One row of a time series, and its line protocol."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Point:
    """Some values measured at one `time`, in seconds since 1970. Another thread reads them, so never change them."""

    measurement: str
    tags: Mapping[str, str]
    fields: Mapping[str, float]
    time: int


def line_of(point: Point) -> bytes:
    """Spell a point in InfluxDB's line protocol. The line is empty if no field is finite.

    Fields go out as floats, since a field's first type is its type for ever.
    """
    from influxdb_client.client.write.point import Point as ClientPoint

    record = {
        "measurement": point.measurement,
        "tags": {key: str(text) for key, text in point.tags.items()},
        "fields": {key: float(value) for key, value in point.fields.items() if value is not None},
        "time": int(point.time),
    }
    line: str = ClientPoint.from_dict(record).to_line_protocol()  # a whole number for the time goes out as it is
    return line.encode(errors="replace")
