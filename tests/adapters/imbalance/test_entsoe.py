import tracemalloc
from datetime import date
from zipfile import ZIP_BZIP2
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from adapters.errors import AccessRefusedError, FeedError
from adapters.imbalance import EntsoeImbalanceSettings
from schedules.time.calendar import Calendar
from tests.adapters.prices.replies import DAY, HOUR, NL, acknowledgement, balancing, entsoe, utc, zipped
from tests.support.web_server import WEB_PAGE, Answer, WebServer

GRID = Calendar(ZoneInfo("Europe/Amsterdam"), 900)
A_DAY = GRID.day(date(2026, 1, 12))
START = A_DAY.start
RISING = list(range(1, 97))
MIB = 2**20


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("STACKWATT_ENTSOE_TOKEN", "token-of-the-test")
    with WebServer() as server:
        yield server


def answers(server, answer, days=(A_DAY,), now=START + 9 * DAY, **settings):
    server.script(answer)
    feed = EntsoeImbalanceSettings(**{"zone": "NL", "url": server.url, **settings}).open("Europe/Amsterdam")
    return dict(feed.fetch_days(days, now))


def short_and_long(server, answer, **options):
    prices = answers(server, answer, **options)[A_DAY]
    both = (prices.short_eur_per_mwh, prices.long_eur_per_mwh)
    return [[None if np.isnan(price) else price for price in each.resampled(START, 900, 96)] for each in both]


def test_a_real_austrian_reply(server, reference_dir):
    days = Calendar(ZoneInfo("UTC"), 900).days(utc("2024-01-01"), utc("2024-01-05"))
    reply = Answer((reference_dir / "samples/entsoe_imbalance_at_2024_01.zip").read_bytes())
    found = answers(server, reply, days, zone="AT")
    for side in ("short_eur_per_mwh", "long_eur_per_mwh"):
        values = np.concatenate([getattr(found[day], side).values for day in days])
        assert len(values) == 384
        assert round(values.mean(), 3) == 7.507
        assert values.min() == -4646.92


@pytest.mark.parametrize(("settings", "area"), [({}, NL), ({"control_area": "10YDE-EON------1"}, "10YDE-EON------1")])
def test_the_request(server, settings, area):
    assert answers(server, acknowledgement("No matching data found for Data item"), **settings) == {A_DAY: None}
    (request,) = server.requests
    period = {"periodStart": "202601112300", "periodEnd": "202601122300"}
    assert request.query == {"documentType": "A85", "controlArea_Domain": area, **period}
    assert request.headers["SECURITY_TOKEN"] == "token-of-the-test"


def test_a05_is_short_and_a04_is_long_and_repeats_are_filled(server):
    reply = zipped(balancing(START, short=[9000, *[None] * 95], long=RISING))
    assert short_and_long(server, reply) == [[9000] * 96, RISING]


def test_one_price_serves_both_sides_and_needs_no_zip(server):
    assert short_and_long(server, Answer(balancing(START, both=RISING))) == [RISING, RISING]


def test_a_gap_stays_a_gap(server):
    gapped = [None, 5, None, 7]
    assert short_and_long(server, zipped(balancing(START, short=gapped, curve="A01"))) == [
        gapped + [None] * 92,
        [None] * 96,
    ]
    between = zipped(balancing(START, both=[1, None]), balancing(START + HOUR, both=[2]))
    assert short_and_long(server, between)[0] == [1, 1, None, None, 2, *[None] * 91]


def test_the_last_point_is_not_repeated_into_the_future(server):
    reply = zipped(balancing(START, both=[5, *[None] * 95]))
    assert short_and_long(server, reply, now=START + HOUR - 1)[0] == [5] * 4 + [None] * 92


def test_a_day_of_zeros_is_not_published(server):
    assert answers(server, zipped(balancing(START, both=[0] * 96))) == {A_DAY: None}


def test_a_final_document_wins_and_then_the_later_revision_and_a_withdrawn_one_never(server):
    documents = [
        balancing(START, both=[1, None], revision=2),
        balancing(START, both=[2] * 3, revision=1),
        balancing(START, both=[3] * 4, status="A01", revision=9),
        balancing(START, both=[4] * 5, status="A13", revision=9),
    ]
    assert short_and_long(server, zipped(*documents))[0][:5] == [1, 1, 2, 3, None]


def test_an_impossible_price_spoils_only_its_day(server):
    next_day = GRID.day_at(A_DAY.end)
    found = answers(server, zipped(balancing(START, both=[*RISING, 1e6])), [A_DAY, next_day])
    assert list(found[A_DAY].long_eur_per_mwh.values) == RISING
    assert "beyond any market's limit" in str(found[next_day])


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (zipped(balancing(START, both=RISING, currency="CZK")), "CZK"),
        (zipped(balancing(START, both=RISING, area="10YBE----------2")), "area 10YBE"),
        (zipped(balancing(START, both=["NaN"])), "not a number"),
        (zipped(entsoe((START, RISING, 15)).body), "unreadable"),
        (zipped('<!DOCTYPE x [<!ENTITY a "b">]><x>&a;</x>'), "unreadable"),
        (zipped("<x/>", compression=ZIP_BZIP2), "compression"),
        (zipped(*["<x/>"] * 1001), "more than 1000 files"),
        (Answer(zipped(balancing(START, both=RISING)).body[:-30]), "damaged zip"),
        (acknowledgement("The combination is not valid", 400), "HTTP 400: The combination"),
        (WEB_PAGE, "a web page"),
    ],
)
def test_a_doubtful_reply_is_refused(server, answer, message):
    with pytest.raises(FeedError, match=message):
        answers(server, answer)


def test_a_refused_token_is_named_and_not_worth_another_try(server):
    with pytest.raises(AccessRefusedError, match="STACKWATT_ENTSOE_TOKEN"):
        answers(server, acknowledgement("Authentication failed", 401))


@pytest.mark.parametrize(("count", "size_mib"), [(1, 100), (20, 5)])
def test_a_zip_that_unpacks_past_the_cap_never_fills_memory(server, count, size_mib):
    reply = zipped(*[bytes(size_mib * MIB)] * count)
    tracemalloc.start()
    try:
        with pytest.raises(FeedError, match="more than 16 MiB"):
            answers(server, reply)
        assert tracemalloc.get_traced_memory()[1] < 70 * MIB
    finally:
        tracemalloc.stop()
