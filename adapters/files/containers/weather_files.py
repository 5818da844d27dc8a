"""Convert EPW and PVGIS files to plain CSV in UTC with pvlib, so that they are read like any other table."""

import io
import re
from typing import Any

_TYPICAL_YEAR = 1990
_HORIZONTAL = rb'(?i)slope(: 0 deg|"\s*:\s*\{\s*"value"\s*:\s*0(\.0)?\s*,)'


def weather_as_csv(data: bytes) -> bytes | None:
    """An EPW or PVGIS file as CSV. None for any other file, and for one that was edited so that pvlib refuses it."""
    opening = data[:200].removeprefix(b"\xef\xbb\xbf").lstrip()
    if not re.match(rb'LOCATION,|Latitude \(decimal degrees\):|\{\s*"inputs"', opening):
        return None
    try:
        hours = _read(data.decode("utf-8-sig", "replace").lstrip())
    except (AttributeError, LookupError, TypeError, ValueError):
        return None
    if re.search(_HORIZONTAL, data[:2000]):
        hours["G(h)"] = hours.filter(regex=r"^G[bdr]?\(i\)").sum(axis=1)
    if len(hours) == 8760 and hours.index.year.nunique() > 1:
        hours.index = hours.index.map(lambda time: time.replace(year=_TYPICAL_YEAR))
    hours.index = hours.index.floor("h").tz_convert("UTC")  # PVGIS gives the minute of the satellite image
    return str(hours.to_csv(index_label="time(UTC)")).encode()


def _read(text: str) -> Any:
    from pvlib import iotools

    if text.startswith("LOCATION"):
        hours = iotools.read_epw(io.StringIO(text, None))[0]
        return hours[["ghi", "wind_speed"]].set_axis(["GHI (W/m2)", "wind speed at 10 m (m/s)"], axis=1)
    form = "json" if text.startswith("{") else "csv"
    if re.search(r"month,year|months_selected", text):
        return iotools.read_pvgis_tmy(io.BytesIO(text.encode()), form, map_variables=False)[0]
    return iotools.read_pvgis_hourly(io.StringIO(text, None), form, map_variables=False)[0]
