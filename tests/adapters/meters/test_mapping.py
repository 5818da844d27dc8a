import json

import pytest
from pydantic import ValidationError

from adapters.errors import DeviceError
from adapters.links.document import Document
from adapters.meters.mapping import JsonMeterSection, MeterMapping
from adapters.meters.meter import MeterContext

ARRIVAL = 1_767_225_600  # 2026-01-01T00:00:00Z


def read(content, **keys):
    decode = JsonMeterSection(mapping={"unit": "kW", **keys}).decoder(MeterContext("village", 2))
    return decode(Document(json.dumps(content).encode(), "the meter"), ARRIVAL)


@pytest.mark.parametrize(
    ("content", "keys", "demand_kw", "generation_kw"),
    [
        ({"p": 1500}, {"net": "p", "unit": "W"}, 1.5, 0),
        ({"p": -678}, {"net": "p", "unit": "W"}, 0, 0.678),
        ({"p": 0.25}, {"net": "p", "unit": "MW", "net_positive": "export"}, 0, 250),
        ({"a": {"b": [1, {"c": 9}]}}, {"net": "a.b.1.c"}, 9, 0),
        ({"obis": {"1.7.0": 4}}, {"demand": ["obis", "1.7.0"]}, 4, 0),
        ({"d": -30, "g": -50}, {"demand": "d", "generation": "g", "demand_sign": -1, "generation_sign": -1}, 30, 50),
        ({"p": -20, "g": 50}, {"net": "p", "generation": "g"}, 30, 50),
        ({"p": -60, "g": 50}, {"net": "p", "generation": "g"}, 0, 60),
        ({"d": 30, "g": -0.2}, {"demand": "d", "generation": "g"}, 30.2, 0),
        ({"d": 30, "g": -3}, {"demand": "d", "generation": "g"}, 33, 0),
        ({"p": 33, "g": -3}, {"net": "p", "generation": "g"}, 33, 0),
        ({"i": 1500, "e": 0}, {"imported": "i", "exported": "e", "unit": "W"}, 1.5, 0),
        ({"i": 1, "e": 21, "g": 50}, {"imported": "i", "exported": "e", "generation": "g"}, 30, 50),
        ({"i": 0, "e": -20}, {"imported": "i", "exported": "e", "exported_sign": -1}, 0, 20),
        ({"i": "00.244", "e": " 0 "}, {"imported": "i", "exported": "e"}, 0.244, 0),
        ({"p": "-1.5e3"}, {"net": "p", "unit": "W"}, 0, 1.5),
    ],
)
def test_fields_units_and_signs(content, keys, demand_kw, generation_kw):
    reading = read(content, **keys)
    assert reading.demand_kw == pytest.approx(demand_kw)
    assert reading.generation_kw == pytest.approx(generation_kw)
    assert reading.time == ARRIVAL


@pytest.mark.parametrize(
    ("time_format", "value"),
    [
        ("iso", "2026-01-01T00:59:30+01:00"),
        ("unix_s", ARRIVAL - 30),
        ("unix_s", str(ARRIVAL - 30)),
        ("unix_ms", (ARRIVAL - 30) * 1000),
    ],
)
def test_a_time_of_its_own(time_format, value):
    assert read({"p": 1, "t": value}, net="p", time="t", time_format=time_format).time == ARRIVAL - 30


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ({"a": [1]}, {"net": "a.1"}, '"a.1" is missing'),
        ({"a": 1}, {"net": "a.b"}, '"a.b" is missing'),
        *(
            ({"p": text}, {"net": "p"}, "finite number")
            for text in ("1,500", "1_500", "", "nan", "1e999", "2 kW", True)
        ),
        ({"i": 0, "e": -20}, {"imported": "i", "exported": "e"}, '"e" has the wrong sign'),
        ({"p": float("nan")}, {"net": "p"}, "finite number"),
        ({"d": 30, "g": -50}, {"demand": "d", "generation": "g"}, '"g" has the wrong sign'),
        ({"p": 1}, {"net": "p", "time": "t"}, '"t" is missing'),
        ({"p": 1, "t": "2026-01-01T00:00:00"}, {"net": "p", "time": "t"}, "with a zone"),
        ({"p": 1, "t": ARRIVAL * 1000}, {"net": "p", "time": "t", "time_format": "unix_s"}, "time_format"),
    ],
)
def test_a_malformed_reading_is_refused(content, keys, words):
    with pytest.raises(DeviceError, match=words):
        read(content, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"net": "p"},
        {"unit": "W"},
        {"unit": "W", "net": ""},
        {"unit": "W", "imported": "i"},
        {"unit": "W", "net": "p", "imported": "i", "exported": "e"},
        {"unit": "W", "net": "p", "demand": "d"},
        {"unit": "W", "net": "p", "demand_sign": -1},
        {"unit": "W", "demand": "d", "net_positive": "export"},
    ],
)
def test_an_unclear_mapping_is_refused(keys):
    with pytest.raises(ValidationError):
        MeterMapping(**keys)
