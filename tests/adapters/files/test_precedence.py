"""For every publisher, the user's option beats what the file states, and that beats a guess, which is noted."""

from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adapters.errors import InputError
from adapters.files.tables.publishers import LAYOUTS


class Export(NamedTuple):
    """A publisher's column names, with `value` last, and the unit and zone that its files leave unsaid."""

    kind: str
    time: str
    others: list[str]
    value: str
    usual_unit: str | None
    usual_zone: str | None


EXPORTS = {
    "KNMI": Export("wind", "YYYYMMDD", ["STN"], "FH", "0.1 m/s", "UTC"),
    "DWD, hourly sun": Export("irradiance", "MESS_DATUM_WOZ", [], "FG_LBERG", "J/cm2", "Etc/GMT-1"),
    "DWD, wind and sun": Export("wind", "MESS_DATUM", [], "FF_10", "m/s", "UTC"),
    "DWD, others": Export("wind", "MESS_DATUM", [], "wind", None, "UTC"),
    "PVGIS": Export("generation", "time", ["WS10m", "G(i)"], "P", "W", "UTC"),
    "Open-Meteo": Export("irradiance", "time", [], "shortwave_radiation", None, None),
    "ENTSO-E": Export("price", "MTU", [], "Day-ahead Price", "EUR/MWh", None),
    "OMIE": Export("price", "Fecha", [], "Precio marginal en el sistema", "EUR/MWh", "Europe/Madrid"),
    "OMIE, without a header": Export(
        "price", "period ending", ["Portugal (EUR/MWh)"], "Spain", "EUR/MWh", "Europe/Madrid"
    ),
    "ERA5": Export("wind", "valid_time", ["v100"], "u100", "m/s", "UTC"),
    "TenneT": Export("short-price", "Date", ["Price Surplus"], "Price Shortage", "EUR/MWh", "Europe/Amsterdam"),
    "Enedis": Export("demand", "Horodate", [], "Valeur", None, None),
    "Liander": Export("demand", "meterreadingdate", [], "reading1", "kWh", None),
    "DSMR-reader": Export("demand", "Hour Start", [], "Electricity 1", "kWh", None),
    "none": Export("generation", "time", [], "Site MS output", None, None),
}
FACTORS = {  # to the unit of the kind, for hourly rows
    "wind": {"m/s": 1, "0.1 m/s": 0.1, "km/h": 1 / 3.6},
    "irradiance": {"W/m2": 1, "J/cm2": 10_000 / 3600},
    **{kind: {"EUR/MWh": 1, "ct/kWh": 10} for kind in ("price", "short-price")},
    **{kind: {"W": 0.001, "kWh": 1, "MW": 1000} for kind in ("demand", "generation")},
}
VALUES = [60, 50, 70, 55]
FIRST = datetime.fromisoformat("2024-07-15T12:00")
SITE = "America/Lima"
UNIT_PLACES = ["cells", "name", "legend", "title", "named column", "column after", "column before"]


def text_of(export, unit, unit_place, zone, zone_place):
    """The file, with the unit and the zone stated in the given places. Units in columns come beside a temperature."""
    value, cells = export.value, [f"{each} {unit}" if unit_place == "cells" else each for each in VALUES]
    titles = []
    columns = {export.time: [FIRST + timedelta(hours=row) for row in range(len(VALUES))]}
    columns |= {name: [0] * len(VALUES) for name in export.others}
    celsius = {"Temperature": [7] * len(VALUES)}
    stated, other = [unit] * len(VALUES), ["°C"] * len(VALUES)
    match unit_place:
        case "named column":
            columns |= {"Temperature unit": other, f"{value} unit": stated} | celsius | {value: cells}
        case "column after":
            columns |= celsius | {"unit": other, value: cells, "Unit": stated}
        case "column before":
            columns |= {"unit": other} | celsius | {"Unit": stated, value: cells}
        case _:
            columns[f"{value} [{unit}]" if unit_place == "name" else value] = cells
            titles += {"legend": [f"{value}: measured ({unit})"], "title": [f"All values in {unit}"]}.get(
                unit_place, []
            )
    if zone_place == "column":
        columns["time zone"] = [zone] * len(VALUES)
    titles += {"legend": [f"{export.time} = as in {zone}"], "title": [f"Time zone: {zone}"]}.get(zone_place, [])
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "\n".join([*titles, "", *(";".join(map(str, row)) for row in rows)])


def test_every_publisher_is_covered():
    assert set(EXPORTS) == {*LAYOUTS, "none"}


@pytest.mark.parametrize("export", EXPORTS.values(), ids=EXPORTS)
@settings(max_examples=20)
@given(data=st.data())
def test_the_option_then_the_file_then_a_noted_guess(read, export, data):
    factors = FACTORS[export.kind]
    given_unit = data.draw(st.sampled_from([None, *factors]), "given unit")
    stated_unit = data.draw(st.sampled_from([None, *(each for each in factors if each != "0.1 m/s")]), "stated unit")
    given_zone = data.draw(st.sampled_from([None, "UTC", "Europe/Helsinki"]), "given zone")
    stated_zone = data.draw(st.sampled_from([None, "Asia/Tokyo"]), "stated zone")
    # A publisher is known by its exact names, and the two components of a wind need a unit each.
    places = ["title"] if export.value == "u100" else UNIT_PLACES
    unit_place = stated_unit and data.draw(st.sampled_from(places), "place of the unit")
    zone_place = stated_zone and data.draw(st.sampled_from(["legend", "title", "column"]), "place of the zone")
    text = text_of(export, stated_unit, unit_place, stated_zone, zone_place)
    if unit_place == "name" and not stated_zone:
        given_zone = given_zone or "UTC"
    options = {"unit": given_unit, "timezone": given_zone, "column": export.value, "energy": "per-step"}

    unit = given_unit or stated_unit or export.usual_unit
    if unit is None:
        with pytest.raises(InputError, match="--unit"):
            read(text, export.kind, site=SITE, **options)
        return
    reading = read(text, export.kind, site=SITE, stamp="start", **options)
    zone = given_zone or stated_zone or export.usual_zone or SITE
    notes = " ".join(reading.notes)
    assert reading.series.values == pytest.approx([value * factors[unit] for value in VALUES])
    assert reading.series.start == FIRST.replace(tzinfo=ZoneInfo(zone)).timestamp()
    assert ("does not give the unit" in notes) == (not given_unit and not stated_unit)
    assert ("states no time zone" in notes) == (not given_zone and not stated_zone)
    assert stated_zone or "The file states " + zone not in notes


@pytest.mark.parametrize(
    ("values", "expected"),
    [([0.08, -0.01, 1.2, 0.06], [80, -10, 1200, 60]), ([80, -10, 1200, 60], [80, -10, 1200, 60])],
)
def test_a_publishers_names_do_not_settle_the_unit_of_a_price(read, seen, hourly, values, expected):
    assert seen(read(hourly("Price_Shortage", values), "short-price")).values == expected


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (
            "short-price",
            "Date,Price_Shortage\n" + "".join(f"2024-01-15T{n:02}:00Z,{8 if n else 150}\n" for n in range(24)),
        ),
        ("wind", "STN,YYYYMMDD,HH,FH\n260,20240115,1,4.5\n260,20240115,2,5.1\n"),
    ],
    ids=["cents with one spike", "tenths that were converted"],
)
def test_values_that_contradict_the_usual_unit_are_refused(read, kind, text):
    with pytest.raises(InputError, match="--unit"):
        read(text, kind)


def test_rows_that_contradict_the_usual_zone_are_refused(read):
    text = "Date,Price_Shortage\n" + "".join(f"2024-03-31 0{hour}:00,80\n" for hour in range(5))
    with pytest.raises(InputError, match="ignore the summer time"):
        read(text, "short-price")
