import pytest

from adapters.errors import FeedError, InputError
from adapters.imbalance import EntsoeImbalanceSettings
from adapters.prices import EntsoeSettings
from tests.adapters.prices.replies import (
    DAY,
    FIRST_QUARTER_DAY,
    LAST_HOURLY_DAY,
    NL,
    TIMEZONE,
    acknowledgement,
    publication,
    time_series,
    utc,
)
from tests.support.web_server import Answer

START = LAST_HOURLY_DAY
GOOD = time_series(START, [50] * 24)


def fetch(server, answer, start=START, days=1):
    server.script(answer)
    return EntsoeSettings(zone="NL", url=server.url).open(TIMEZONE).fetch(start, start + days * DAY, start)


def test_the_request_is_in_utc_with_the_token_in_a_header(server):
    fetch(server, publication(GOOD))
    (request,) = server.requests
    assert request.path == "/api"
    assert request.headers["SECURITY_TOKEN"] == "token-of-the-test"
    assert request.query == {
        "documentType": "A44",
        "in_Domain": NL,
        "out_Domain": NL,
        "contract_MarketAgreement.type": "A01",
        "periodStart": "202509292200",
        "periodEnd": "202509302200",
    }


def test_a_missing_token_is_found_at_once(server, monkeypatch):
    monkeypatch.delenv("STACKWATT_ENTSOE_TOKEN")
    with pytest.raises(InputError, match="STACKWATT_ENTSOE_TOKEN"):
        EntsoeSettings(zone="NL", url=server.url).open(TIMEZONE)


def test_left_out_repeats_are_filled_to_the_end(server):
    series = time_series(START, [5, None, None, -7, *[None] * 20], curve="A03")
    assert list(fetch(server, publication(series)).values) == [5] * 3 + [-7] * 21


def test_a_repeat_is_filled_from_before_the_window(server):
    series = time_series(START - DAY, [5, *[None] * 47], curve="A03")
    assert list(fetch(server, publication(series)).values) == [5] * 24


def test_the_unit_is_checked_under_its_name_in_schema_4_5_too(server):
    renamed = GOOD.replace("price_Measure_Unit", "price_Measurement_Unit")
    assert list(fetch(server, publication(renamed)).values) == [50] * 24
    with pytest.raises(FeedError, match="EUR/KWH"):
        fetch(server, publication(renamed.replace("MWH", "KWH")))


@pytest.mark.parametrize("settings", [EntsoeSettings, EntsoeImbalanceSettings])
def test_the_default_timeout_outlasts_a_slow_spell_of_90_seconds(settings):
    assert settings(zone="NL").timeout_seconds > 90


def test_series_may_come_out_of_order(server):
    answer = publication(GOOD, time_series(START - DAY, [1] * 24))
    assert list(fetch(server, answer, START - DAY, days=2).values) == [1] * 24 + [50] * 24


@pytest.mark.parametrize("label", [{"sequence": 2}, {"contract": "A07"}])
def test_another_auction_is_never_used(server, label):
    other = time_series(START, [99] * 24, **label)
    assert list(fetch(server, publication(other, GOOD, other)).values) == [50] * 24
    assert fetch(server, publication(other)) is None


@pytest.mark.parametrize(("start", "expected"), [(LAST_HOURLY_DAY, [60] * 24), (FIRST_QUARTER_DAY, [15] * 96)])
def test_of_two_resolutions_the_auctions_own_holds(server, start, expected):
    answer = publication(time_series(start, [60] * 24), time_series(start, [15] * 96, 15))
    assert list(fetch(server, answer, start).values) == expected


def test_the_other_resolution_does_not_mend_a_hole(server):
    answer = publication(time_series(START, [60, None, *[60] * 22]), time_series(START, [15] * 96, 15))
    with pytest.raises(FeedError, match="hole"):
        fetch(server, answer)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (time_series(START, [50] * 24, currency="GBP"), "GBP/MWH"),
        (time_series(START, [50] * 24, unit="KWH"), "EUR/KWH"),
        (time_series(START, [50] * 24, zone="10YBE----------2"), "for the zone 10YBE"),
        (time_series(START, [None, *[50] * 23], curve="A03"), "hole"),
        (time_series(START, [None] * 24, curve="A03"), "do not fit"),
        (time_series(START, [50, "NaN", *[50] * 22], curve="A03"), "not a number"),
        (time_series(START, [50, "", *[50] * 22], curve="A03"), "unreadable"),
        (time_series(START, [50] * 72, 20), "grid"),
        (GOOD.replace(">24<", ">25<"), "do not fit"),
        (GOOD.replace(">1<", ">0<"), "do not fit"),
        (time_series(START, range(24), curve="A03").replace("<position>3<", "<position>2<"), "do not fit"),
        (GOOD.replace("Z<", "<"), "without a zone"),
    ],
    ids=lambda value: value[:12],
)
def test_a_doubtful_series_is_refused(server, series, message):
    with pytest.raises(FeedError, match=message):
        fetch(server, publication(series))


def test_only_its_text_makes_an_acknowledgement_mean_not_published(server):
    assert fetch(server, acknowledgement("No matching data found for the day")) is None
    with pytest.raises(FeedError, match=r"HTTP 400: Unknown token \*\*\*$"):
        fetch(server, acknowledgement("Unknown token token-of-the-test", 400))


def test_a_404_is_a_wrong_address(server):
    with pytest.raises(FeedError, match="HTTP 404"):
        fetch(server, Answer(status=404))


def test_entities_are_not_expanded(server):
    document = publication(time_series(START, ["&price;"] * 24)).body
    with pytest.raises(FeedError, match="unreadable"):
        fetch(server, Answer(f'<!DOCTYPE d [<!ENTITY price "50">]>{document}'))


@pytest.mark.parametrize("auctions", [1, 4])
def test_a_year_comes_whole_though_a_reply_stops_at_100_series(server, auctions):
    new_year = utc("2022-12-31T23:00")

    def first_100(request):
        since, until = (utc(f"{q[:8]}T{q[8:]}") for q in (request.query["periodStart"], request.query["periodEnd"]))
        days = [day for day in range(365) if since - DAY < new_year + day * DAY < until]
        series = [
            time_series(new_year + day * DAY, [day + 1, *[None] * 23], curve="A03", sequence=sequence + 1)
            for day in days
            for sequence in range(auctions)
        ]
        return publication(*series[:100])

    assert list(fetch(server, first_100, new_year, days=365).values) == [hour // 24 + 1 for hour in range(8760)]
