"""Replies in the format of Open-Meteo's archive."""

from math import sin

from tests.support.sites import HOUR, utc
from tests.support.web_server import Answer


def past_weather(request):
    times = range(utc(request.query["start_date"]), utc(request.query["end_date"]) + 24 * HOUR, HOUR)
    wind, sun = request.query["hourly"].split(",")
    units = {"time": "unixtime", wind: "m/s", sun: "W/m²"}
    hourly = {"time": list(times), wind: [round(6 + 4 * sin(time / 50000), 1) for time in times], sun: [0] * len(times)}
    return Answer({"utc_offset_seconds": 0, "hourly_units": units, "hourly": hourly})
