import json

import numpy as np
import pytest

from adapters.errors import InputError
from tests.support.readings import Seen

PLACE = "Latitude (decimal degrees):\t52.0\r\nLongitude (decimal degrees):\t5.0\r\nElevation (m):\t3\r\n"
LEGEND = "\r\nP: PV system power (W)\r\nWS10m: 10-m total wind speed (m/s)\r\n\r\nPVGIS (c) European Union\r\n"
HOURS = np.arange("2019-01-01T00", "2020-01-01T00", dtype="datetime64[h]").tolist()


def hourly_series(slope):
    rows = "".join(f"20200615:1{n}11,{900 + n},{500 + n},40.0,18.0,{3 + n},0.0\r\n" for n in range(2))
    mounting = f"Radiation database:\tPVGIS-SARAH2\r\n\r\nSlope: {slope} deg. \r\nAzimuth: 0 deg. \r\n"
    return f"{PLACE}{mounting}time,P,G(i),H_sun,T2m,WS10m,Int\r\n{rows}{LEGEND}"


def test_pvgis_hours(read, seen):
    assert seen(read(hourly_series(0), "irradiance")) == Seen("2020-06-15T10:00", step_minutes=60, values=[500, 501])
    assert seen(read(hourly_series(35), "generation")) == Seen("2020-06-15T10:00", step_minutes=60, values=[0.9, 0.901])
    wind = read(hourly_series(35), "wind")
    assert seen(wind).values == [3, 4]
    assert wind.height_m == 10


def test_a_tilted_plane_is_not_taken_for_the_horizontal(read):
    with pytest.raises(InputError, match=r"G\(i\)"):
        read(hourly_series(35), "irradiance")


def test_pvgis_as_a_spreadsheet_saved_it(read, seen):
    assert seen(read(hourly_series(35).replace(",", ";"), "generation")).values == [0.9, 0.901]


def test_pvgis_as_json(read, seen):
    hours = [{"time": f"20200615:1{n}11", "G(i)": 500 + n, "WS10m": 3, "Int": 0.0} for n in range(2)]
    inputs = {"mounting_system": {"fixed": {"slope": {"value": 0, "optimal": False}}}}
    text = json.dumps({"inputs": inputs, "outputs": {"hourly": hours}, "meta": {"inputs": {}, "outputs": {}}})
    assert seen(read(text, "irradiance")) == Seen("2020-06-15T10:00", step_minutes=60, values=[500, 501])


def test_the_months_of_a_typical_year_join_into_one_year(read):
    months = "".join(f"{month},{2004 + month}\r\n" for month in range(1, 13))
    rows = "".join(f"{2004 + time.month}{time:%m%d:%H%M},9,{time.month},2,180\r\n" for time in HOURS)
    reading = read(f"{PLACE}month,year\r\n{months}time(UTC),T2m,G(h),WS10m,WD10m\r\n{rows}{LEGEND}", "irradiance")
    assert reading.summary()["count"] == 8760
    assert reading.summary()["gaps"] == []
    assert reading.series.values.tolist() == [time.month for time in HOURS]


def test_epw_counts_hours_from_one_in_standard_time(read, seen):
    head = (
        "LOCATION,Town,-,NLD,test,0,52.0,5.0,1.0,0.0\n" + "COMMENTS,\n" * 6 + "DATA PERIODS,1,1,Data,Monday,7/1,7/1\n"
    )
    rows = (
        f"2021,7,1,{hour},60,?,15,9,70,101000,0,0,0,{ghi}{',0' * 7},4.5{',0' * 13}\n"
        for hour, ghi in ((12, 600), (13, 9999), (14, 700))
    )
    text = head + "".join(rows)
    assert seen(read(text, "irradiance")) == Seen("2021-07-01T10:00", step_minutes=60, values=[600, None, 700])
    assert seen(read(text, "wind")).values == [4.5] * 3
