"""Time series for the dashboards, written to InfluxDB 2."""

from adapters.influx.point import Point
from adapters.influx.settings import InfluxSettings
from adapters.influx.writer import InfluxWriter

__all__ = ["InfluxSettings", "InfluxWriter", "Point"]
