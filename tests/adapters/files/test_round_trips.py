"""Write a random series in a random dialect with the standard library, and read it back."""

import csv
import io
import re
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.errors import InputError

pytestmark = pytest.mark.slow

CHANGES = {
    "Europe/Amsterdam": ["2024-03-31T01:00Z", "2024-10-27T01:00Z"],
    "Europe/Lisbon": ["2019-03-31T01:00Z", "2021-10-31T01:00Z"],
    "America/New_York": ["2022-03-13T07:00Z", "2016-11-06T06:00Z"],
    "Australia/Adelaide": ["2023-09-30T16:30Z", "2023-04-01T16:30Z"],
}
SPELLINGS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%d/%m/%y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M", "%FT%T%z"]
UNITS = [("price", "Price [€/MWh]", 1), ("price", "prijs_ct_per_kwh", 10), ("demand", "Load (MW)", 1000)]
UNITS += [("wind", "Wind speed (km/h)", 1 / 3.6), ("demand", "Verbrauch kWh", None)]


@st.composite
def series(draw):
    """A day on each side of a change of the clock, with a gap some hours before it."""
    zone = draw(st.sampled_from(sorted(CHANGES)))
    step_s = draw(st.sampled_from([900, 1800, 3600]))
    start = int(datetime.fromisoformat(draw(st.sampled_from(CHANGES[zone]))).timestamp()) - 86400
    values = np.random.default_rng(draw(st.integers(0, 2**32))).integers(0, 20000, 2 * 86400 // step_s) / 100
    values[5 : 5 + draw(st.integers(0, 4))] = np.nan
    return zone, start, step_s, values


@st.composite
def dialects(draw):
    choices = {
        "separator": [",", ";", "\t"],
        "mark": ".,",
        "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
        "line_end": ["\n", "\r\n", "\r"],
        "encoding": ["utf-8", "utf-8-sig", "utf-16", "cp1252"],
        "spelling": SPELLINGS,
        "times": ["start", "end", "both", "interval", "date and time"],
        "case": [str, str.upper, str.lower],
        "pad": ["", " "],
        "above": [[], [["Export of 2025"], []]],
        "below": [[], [[], ["Total", "12"], ["End of report"]]],
        "direction": [1, -1],
        "gap_rows": [True, False],
    }
    return {name: draw(st.sampled_from(options)) for name, options in choices.items()}


def written(zone, start, step_s, values, header, dialect):
    def times(instant):
        first, last = (datetime.fromtimestamp(t, ZoneInfo(zone)).strftime(dialect["spelling"]) for t in instant)
        date, _, clock = re.split(r"([ T])(?=\d\d:)", first)
        return {
            "start": {"Time": first},
            "end": {"End time": last},
            "both": {"From": first, "To": last},
            "interval": {"Period": f"{first} - {last}"},
            "date and time": {"Date": date, "Time": clock},
        }[dialect["times"]]

    rows = [
        [*times((start + n * step_s, start + (n + 1) * step_s)).values(), f"{value:.2f}".replace(".", dialect["mark"])]
        for n, value in enumerate(values)
        if dialect["gap_rows"] or not np.isnan(value)
    ]
    names = [dialect["case"](name) for name in (*times((start, start)), header)]
    text = io.StringIO()
    writer = csv.writer(
        text, delimiter=dialect["separator"], quoting=dialect["quoting"], lineterminator=dialect["line_end"]
    )
    for row in (*dialect["above"], names, *rows[:: dialect["direction"]], *dialect["below"]):
        writer.writerow(dialect["pad"] + cell for cell in row)
    return text.getvalue().encode(dialect["encoding"])


@settings(max_examples=250)
@given(series(), dialects(), st.sampled_from(UNITS))
def test_a_series_survives_any_dialect(read, series, dialect, unit):
    (zone, start, step_s, values), (kind, header, factor) = series, unit
    reading = read(written(*series, header, dialect), kind, timezone=zone)
    assert reading.series.start == start
    assert reading.series.step_s == step_s
    assert reading.series.values == pytest.approx(values * (factor or 3600 / step_s), nan_ok=True)


@settings(max_examples=250)
@given(series(), dialects(), st.sampled_from(UNITS), st.data())
def test_damaged_bytes_are_read_or_refused_by_a_stage(read, series, dialect, unit, data):
    zone, start, step_s, values = series
    content = bytearray(written(zone, start, step_s, values[:5], unit[1], dialect))
    pieces = st.binary(max_size=4) | st.text('0123456789-:.,;"\n T', max_size=4).map(str.encode)
    for _ in range(data.draw(st.integers(1, 4))):
        position = data.draw(st.integers(0, len(content)))
        content[position : position + data.draw(st.integers(0, 30))] = data.draw(pieces)
    try:
        assert not np.isinf(read(bytes(content), unit[0], timezone=zone).series.values).any()
    except InputError as error:
        assert "cannot be read as" not in str(error)
