from contextlib import closing

import numpy as np
import pytest

from adapters.errors import StoreError
from adapters.influx import InfluxSettings, Point
from tests.support.influx import Influx

pytestmark = pytest.mark.slow

START = 1_700_000_000


@pytest.fixture(scope="module")
def influx(tmp_path_factory):
    with Influx(tmp_path_factory.mktemp("influx"), token="right-token") as influx:
        yield influx


@pytest.fixture
def settings(influx, monkeypatch):
    monkeypatch.setenv("STACKWATT_INFLUX_TOKEN", "right-token")
    return InfluxSettings(url=influx.url)


def points(measurement, seconds):
    return [Point(measurement, {"site": "a"}, {"soc_kwh": second}, START + second) for second in seconds]


def rows(influx, measurement):
    return influx.query(f"SELECT soc_kwh FROM {measurement}")[0]["values"]


def test_points_wait_out_an_outage_and_a_restart_and_arrive_once(influx, settings, tmp_path):
    with closing(settings.open(tmp_path)) as writer:
        writer.add(points("outage", range(10)))
        writer.flush()
        influx.stop()
        try:
            writer.add(points("outage", range(10, 6000)))
            writer.flush()
        finally:
            influx.start()
        assert writer.backlog == 5990
        assert "cannot be reached" in writer.fault
        writer.add(points("outage", range(6000, 6010)))
    with closing(settings.open(tmp_path)) as writer:
        assert writer.backlog == 6000
        while writer.backlog and not writer.fault:
            writer.flush()
        assert writer.backlog == 0
        assert writer.dropped == 0
        assert writer.refused == 0
        assert writer.fault is None
    assert rows(influx, "outage") == [[START + second, second] for second in range(6010)]


def test_a_refused_point_does_not_block_the_rest(influx, settings, tmp_path):
    with closing(settings.open(tmp_path)) as writer:
        beyond_2262 = Point("mixed", {}, {"soc_kwh": 1}, 10**11)
        writer.add([*points("mixed", range(7)), beyond_2262, *points("mixed", range(7, 20))])
        while writer.backlog and not writer.fault:
            writer.flush()
        assert writer.backlog == 0
        assert writer.refused == 1
        assert writer.fault is None
        assert "unable to parse" in writer.last_refusal
    assert len(rows(influx, "mixed")) == 20


def test_every_number_is_a_float_and_no_gap_is_a_zero(influx, settings):
    values = [3, 2.5, np.int64(4), np.float32(0.5), True, 1e-9, 1e22, float("nan"), float("inf")]
    written = settings.write_now(Point("kinds", {}, {"soc_kwh": v}, START + index) for index, v in enumerate(values))
    assert written == 7
    assert [value for _, value in rows(influx, "kinds")] == [3, 2.5, 4, 0.5, 1, 1e-9, 1e22]
    assert influx.query("SHOW FIELD KEYS FROM kinds")[0]["values"] == [["soc_kwh", "float"]]


def test_a_users_text_stays_one_tag(influx, settings):
    names = ["Zuid West", "a,b=c", 'the "Mill"', "Súdwest ⚡", "007", "a\\b", "a\\,b", "a\\ b=1"]
    settings.write_now(Point("names", {"name": name}, {"soc_kwh": 1}, START) for name in names)
    assert {series["tags"]["name"] for series in influx.query("SELECT * FROM names GROUP BY *")} == set(names)


def test_a_line_break_or_a_last_backslash_makes_no_other_point(influx, settings):
    names = ["x\nforged soc_kwh=9", "end\\", ""]
    settings.write_now(Point("odd", {"name": name, "site": "a"}, {"soc_kwh": 1}, START) for name in names)
    assert [series["tags"]["site"] for series in influx.query("SELECT * FROM odd GROUP BY *")] == ["a"] * 3
    assert influx.query("SELECT * FROM forged") == []


def test_write_now_takes_more_than_a_batch_and_raises_at_a_refusal(influx, settings):
    assert settings.write_now(iter(points("replay", range(12_000)))) == 12_000
    assert len(rows(influx, "replay")) == 12_000
    with pytest.raises(StoreError, match="refused a point"):
        settings.write_now([Point("replay", {}, {"soc_kwh": 1}, 10**11)])


def test_check_stores_nothing_and_says_what_to_fix(influx, settings, monkeypatch):
    before = influx.query("SHOW SERIES")
    settings.check()
    assert influx.query("SHOW SERIES") == before
    with pytest.raises(StoreError, match=r"influx\.bucket"):
        InfluxSettings(url=influx.url, bucket="other").check()
    monkeypatch.delenv("STACKWATT_INFLUX_TOKEN")
    with pytest.raises(StoreError, match="STACKWATT_INFLUX_TOKEN"):
        settings.check()
