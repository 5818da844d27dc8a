import pytest

from adapters.errors import FeedError
from adapters.prices import EnergyChartsSettings
from tests.adapters.prices.replies import DAY, TIMEZONE, energy_charts, utc
from tests.support.web_server import Answer

START = utc("2022-12-31T23:00")
A_DAY = (START, [50] * 24, 60)


def fetch(server, answer, zone="NL", start=START, days=1):
    server.script(answer)
    return EnergyChartsSettings(zone=zone, url=server.url).open(TIMEZONE).fetch(start, start + days * DAY, start)


def test_a_year_takes_one_request(server):
    expected = [hour % 1000 for hour in range(8760)]
    assert list(fetch(server, energy_charts((START, expected, 60)), days=365).values) == expected
    (request,) = server.requests
    assert request.path == "/price"
    assert request.query == {"bzn": "NL", "start": "2023-01-01", "end": "2023-12-31"}


@pytest.mark.parametrize(
    ("zone", "start", "dates"),
    [
        ("FI", "2023-01-09T22:00", ("2023-01-09", "2023-01-10")),
        ("PT", "2023-01-10T00:00", ("2023-01-10", "2023-01-11")),
    ],
)
def test_a_day_on_another_clock_asks_for_both_market_days(server, zone, start, dates):
    assert fetch(server, Answer("no content available", 404), zone, utc(start)) is None
    first_date, last_date = dates
    assert server.requests[0].query["start"] == first_date
    assert server.requests[0].query["end"] == last_date


def test_a_day_of_nulls_is_not_published(server):
    assert fetch(server, energy_charts(A_DAY, price=[None] * 24)) is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"price": [50, None, *[50] * 22]}, "hole at 2023-01-01T00:00"),
        ({"price": [50] * 23}, "unreadable"),
        ({"price": [True] * 24}, "unreadable"),
        ({"price": [float("inf")] * 24}, "outside"),
        ({"unit": "GBP / MWh"}, "GBP"),
        ({"unit": "EUR / kWh"}, "kWh"),
        ({"unix_seconds": [START + 60 * minute for minute in range(24)]}, "grid"),
        ({"unix_seconds": [1000 * START] * 24}, "unreadable"),
    ],
)
def test_a_doubtful_reply_is_refused(server, changes, message):
    with pytest.raises(FeedError, match=message):
        fetch(server, energy_charts(A_DAY, **changes))


def test_the_credit_takes_the_licence_that_the_reply_states(server):
    server.script(energy_charts(A_DAY, license_info="For private use"))
    feed = EnergyChartsSettings(zone="FI", url=server.url).open(TIMEZONE)
    feed.fetch(START, START + DAY, START)
    assert feed.credit.endswith("For private use")
