import json
import time
from datetime import UTC, date, datetime

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.store.records import IMBALANCE_LONG, IMBALANCE_SHORT
from service.live.feeds.imbalance import open_imbalance_feed
from service.settings.load import load_settings
from tests.adapters.prices.replies import acknowledgement, balancing, entsoe, zipped
from tests.support.price_services import midnight
from tests.support.rig import Rig
from tests.support.sites import DAY, DAY_OF_PRICES, HOUR, refusal, run, write_prices, write_site
from tests.support.web_server import Answer, WebServer

START = midnight(date(2026, 1, 12))
NO_DATA = acknowledgement("No matching data found")
BIDS = {"market": {"trading": "bid"}}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("STACKWATT_ENTSOE_TOKEN", "token-of-the-test")
    with WebServer(NO_DATA) as server:
        yield server


@pytest.fixture
def rig(tmp_path, server):
    write_prices(tmp_path, START, 2)
    return Rig(tmp_path, START + 8 * HOUR, imbalance={"kind": "entsoe", "zone": "NL", "url": server.url})


def stored(rig, subject=IMBALANCE_SHORT):
    """The day's quarters, and the number of arrivals that they came in."""
    with rig.store() as store:
        values = store.series(subject, START, START + DAY).resampled(START, 900, 96)
        return [None if np.isnan(each) else each for each in values], len(store.arrivals(subject, START, START + DAY))


def write_imbalance(path, start, prices):
    times = (datetime.fromtimestamp(start + 900 * place, UTC).isoformat() for place in range(len(prices)))
    rows = "".join(f"{time},{price},{price - 10}\n" for time, price in zip(times, prices, strict=True) if price)
    path.write_text(f"time,short_eur_per_mwh,long_eur_per_mwh\n{rows}")


def test_late_prices_are_stored_once_for_a_day_booked_before_a_restart(rig, server):
    rig.step()
    rig.now += 5 * DAY
    rig.restart()
    assert stored(rig) == ([None] * 96, 0)
    server.script(zipped(balancing(START, short=[80] * 96, long=[70] * 96)))
    rig.step(HOUR)
    rig.restart()
    rig.step(6 * HOUR)
    assert stored(rig) == ([80] * 96, 1)
    assert stored(rig, IMBALANCE_LONG) == ([70] * 96, 1)
    assert rig.events("price_correction") == []


def test_gaps_fill_without_an_event_and_a_correction_has_one(rig, server):
    rig.now += DAY
    server.script(zipped(balancing(START, both=[80] * 40)))
    rig.step()
    assert stored(rig)[0] == [80] * 40 + [None] * 56
    server.script(zipped(balancing(START + 2 * HOUR, both=[80] * 88)))
    rig.step(HOUR)
    assert stored(rig) == ([80] * 96, 2)
    assert rig.events("price_correction") == []
    server.script(zipped(balancing(START, short=[80] * 95 + [-900], long=[80] * 96)))
    rig.step(6 * HOUR)
    assert stored(rig) == ([80] * 95 + [-900], 3)
    assert stored(rig, IMBALANCE_LONG) == ([80] * 96, 2)
    (event,) = rig.events("price_correction")
    assert "2026-01-12 (imbalance short: 1 of 96 changed, the most at 23:45, from 80.00 to -900.00" in event.text


def test_their_arrival_tells_the_planner_nothing(rig, server, monkeypatch):
    told = []
    monkeypatch.setattr(rig.dispatcher.planner, "request_replan", told.append)
    server.script(zipped(balancing(START, both=[80] * 8)))
    rig.step()
    assert stored(rig)[1] == 1
    assert told == []


def test_a_failing_feed_is_a_warning_until_it_is_back(rig, server):
    server.script(Answer(status=401))
    rig.step()
    assert "The imbalance feed fails" in rig.warnings
    assert rig.status["ready"] is True
    server.script(NO_DATA)
    rig.step()
    assert "imbalance feed" not in rig.warnings


def test_a_bidding_site_follows_its_history_file_as_it_changes(tmp_path):
    write_prices(tmp_path, START, 2)
    write_imbalance(tmp_path / "imbalance.csv", START, [50, 60, None, 70, 80])
    rig = Rig(tmp_path, START + 8 * HOUR, history={"imbalance": "imbalance.csv"}, **BIDS)
    assert stored(rig, IMBALANCE_LONG)[0][:6] == [40, 50, None, 60, 70, None]
    write_imbalance(tmp_path / "imbalance.csv", START, [50, 66, 1, 70, 80])
    rig.step(1)
    assert stored(rig)[0][:6] == [50, 66, 1, 70, 80, None]


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({}, None),
        (BIDS, "entsoe BE"),
        (BIDS | {"history": {"imbalance": "a.csv"}}, "file"),
        (BIDS | {"history": {"imbalance": "a.csv"}, "imbalance": {"kind": "entsoe"}}, "entsoe BE"),
        ({"imbalance": {"kind": "file", "path": ["a.csv", "b.csv"]}}, "file"),
    ],
)
def test_the_feed_that_a_site_gets(tmp_path, server, changes, name):
    fallbacks = [{"kind": "entsoe", "url": server.url}]
    prices = {"kind": "energy-charts", "zone": "BE", "url": server.url, "fallbacks": fallbacks}
    feed = open_imbalance_feed(load_settings(write_site(tmp_path, prices=prices, **changes)))
    assert (feed and feed.name) == name


def test_bad_settings_name_their_key(tmp_path, server):
    with pytest.raises(InputError, match=r"imbalance\.zone"):
        open_imbalance_feed(load_settings(write_site(tmp_path, imbalance={"kind": "entsoe", "url": server.url})))
    write_site(tmp_path, imbalance={"kind": "tennet"})
    assert "imbalance.kind: 'tennet' is not one of" in refusal("check")


@pytest.mark.parametrize(
    ("imbalance", "is_ok", "words"),
    [("prices", True, "from -5.00 to 80.00"), (NO_DATA, True, "stays provisional"), (Answer(status=401), False, "401")],
)
def test_check_tries_the_feed_at_the_address_of_the_price_feed(tmp_path, server, imbalance, is_ok, words):
    two_days_ago = int(time.time()) // DAY * DAY - 2 * DAY
    if imbalance == "prices":
        imbalance = zipped(balancing(two_days_ago, short=[80] * 4, long=[-5] * 4))
    day_ahead = entsoe((two_days_ago, DAY_OF_PRICES * 5, 60))
    server.script(lambda request: imbalance if request.query["documentType"] == "A85" else day_ahead)
    write_site(tmp_path, prices={"kind": "entsoe", "zone": "NL", "url": server.url}, **BIDS)
    checks = {each["part"]: each for each in json.loads(run("check", "--json").out)["checks"]}
    assert checks["prices"]["ok"] is True
    assert checks["imbalance prices"]["ok"] == is_ok
    assert words in checks["imbalance prices"]["text"]
