"""What every price feed on the web must do."""

import subprocess
import sys
from dataclasses import replace

import pytest
from pydantic import TypeAdapter, ValidationError

from adapters.errors import FeedError
from adapters.links.pace import pace_of
from adapters.prices import PriceFeedSettings
from adapters.web import RateLimitedError, UnreachableError
from tests.adapters.prices import replies
from tests.adapters.prices.replies import DAY, FIRST_QUARTER_DAY, HOUR, LAST_HOURLY_DAY, TIMEZONE, utc
from tests.support.web_server import WEB_PAGE, Answer

FORMATS = {"entsoe": replies.entsoe, "energy-charts": replies.energy_charts, "energyzero": replies.energyzero}
HOURLY = [10.0 * hour - 35.5 for hour in range(24)]
QUARTERS = [100.25 + quarter for quarter in range(96)]
SETTINGS = TypeAdapter(PriceFeedSettings)


class Site:
    def __init__(self, kind, server):
        self.kind, self.server, self.reply = kind, server, FORMATS[kind]

    def fetch(self, answer, start=FIRST_QUARTER_DAY, length_s=DAY, **settings):
        self.server.script(answer)
        table = {"kind": self.kind, "zone": "nl", "url": self.server.url, **settings}
        return SETTINGS.validate_python(table).open(TIMEZONE).fetch(start, start + length_s, start)


@pytest.fixture(params=FORMATS)
def site(request, server):
    return Site(request.param, server)


@pytest.fixture
def both_days(site):
    return site.reply((LAST_HOURLY_DAY, HOURLY, 60), (FIRST_QUARTER_DAY, QUARTERS, 15))


def test_a_day_comes_at_its_own_step(site, both_days):
    hourly, quarters = site.fetch(both_days, LAST_HOURLY_DAY), site.fetch(both_days, FIRST_QUARTER_DAY)
    assert hourly.start == LAST_HOURLY_DAY
    assert hourly.step_s == 3600
    assert list(hourly.values) == HOURLY
    assert quarters.start == FIRST_QUARTER_DAY
    assert quarters.step_s == 900
    assert list(quarters.values) == QUARTERS


def test_a_finnish_day_spans_two_auctions_and_their_two_steps(site, both_days):
    prices = site.fetch(both_days, FIRST_QUARTER_DAY - HOUR)
    assert prices.start == FIRST_QUARTER_DAY - HOUR
    assert prices.step_s == 900
    assert list(prices.values) == [194.5] * 4 + QUARTERS[:92]


@pytest.mark.parametrize(("start", "count"), [("2025-10-25T22:00", 100), ("2026-03-28T23:00", 92)])
def test_the_days_when_the_clocks_change(site, start, count):
    prices = site.fetch(site.reply((utc(start), range(count), 15)), utc(start), count * 900)
    assert list(prices.values) == list(range(count))


@pytest.mark.parametrize("hours_known", [0, 1, 23])
def test_a_window_that_reaches_the_next_auction_is_not_published(site, both_days, hours_known):
    assert site.fetch(both_days, FIRST_QUARTER_DAY + DAY - hours_known * HOUR) is None


@pytest.mark.parametrize(
    ("missing", "when"), [([0], "09-30T22:00"), ([5], "09-30T23:15"), ([1, 2, 3], "09-30T22:15"), ([95], "10-01T21:45")]
)
def test_a_hole_is_refused(site, missing, when):
    prices = [None if index in missing else price for index, price in enumerate(QUARTERS)]
    with pytest.raises(FeedError, match=f"hole at 2025-{when}"):
        site.fetch(site.reply((FIRST_QUARTER_DAY, prices, 15)))


def test_a_bad_day_outside_the_window_does_no_harm(site):
    answer = site.reply((LAST_HOURLY_DAY, [9999, None, *HOURLY[2:]], 60), (FIRST_QUARTER_DAY, QUARTERS, 15))
    assert list(site.fetch(answer).values) == QUARTERS


def test_a_day_may_come_twice_but_not_differ(site):
    day = (FIRST_QUARTER_DAY, QUARTERS, 15)
    assert list(site.fetch(site.reply(day, day)).values) == QUARTERS
    with pytest.raises(FeedError, match="two prices for 2025-10-01T21:45"):
        site.fetch(site.reply(day, (FIRST_QUARTER_DAY, [*QUARTERS[:95], 1], 15)))


def test_the_market_limits_themselves_are_prices(site):
    assert list(site.fetch(site.reply((FIRST_QUARTER_DAY, [-600, 4000] * 48, 15))).values) == [-600, 4000] * 48


@pytest.mark.parametrize(("price", "setting"), [(-600.01, "min_price_eur_per_mwh"), (4000.01, "max_price_eur_per_mwh")])
def test_a_price_past_a_limit_is_refused_until_the_setting_moves(site, price, setting):
    answer = site.reply((FIRST_QUARTER_DAY, [*QUARTERS[:95], price], 15))
    with pytest.raises(FeedError, match=setting):
        site.fetch(answer)
    assert site.fetch(answer, **{setting: 2 * price}).values[-1] == price


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(status=401), "HTTP 401"),
        (Answer("bad request", 400), "HTTP 400"),
        (replace(WEB_PAGE, status=404), "HTTP 404.*a web page"),
        (WEB_PAGE, "a web page"),
        (Answer(status=503), "HTTP 503"),
        (Answer(b""), "unreadable"),
        (Answer(b"\xff\xfe\x00"), "unreadable"),
        (Answer([]), "unreadable"),
        (Answer({}), "unreadable"),
        (Answer("[" * 100_000), "unreadable"),
    ],
)
def test_a_reply_without_prices_is_an_error(site, answer, message):
    with pytest.raises(FeedError, match=message):
        site.fetch(answer)


def test_a_cut_off_reply_is_an_error(site, both_days):
    with pytest.raises(FeedError, match="cut off"):
        site.fetch(replace(both_days, fault="cut"))
    pace_of.cache_clear()
    with pytest.raises(FeedError, match="unreadable"):
        site.fetch(Answer(both_days.content[:-40]))


def test_a_hang_is_an_error(site):
    with pytest.raises(FeedError, match=r"within 0\.3 s"):
        site.fetch(Answer(fault="hang"), timeout_seconds=0.3)


def test_a_rate_limit_and_a_dead_server_can_be_told_apart(site):
    with pytest.raises(RateLimitedError):
        site.fetch(Answer(status=429))
    site.server.close()
    pace_of.cache_clear()
    with pytest.raises(UnreachableError):
        site.fetch(Answer())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"kind": "energyzero", "zone": "BE"}, "NL alone"),
        ({"kind": "entsoe", "zone": "NLD"}, "nearest: NL"),
        ({"kind": "entsoe", "zone": "NL", "min_price_eur_per_mwh": 5000}, "must be below"),
    ],
)
def test_bad_settings_say_what_is_wrong(table, message):
    with pytest.raises(ValidationError, match=message):
        SETTINGS.validate_python(table)


def test_the_settings_import_no_heavy_library():
    code = "import sys, adapters.prices, adapters.influx, adapters.weather.open_meteo; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"httpx", "stamina", "defusedxml", "influxdb_client", "pandas"} & set(loaded)


@pytest.mark.parametrize("shift_s", [0, -HOUR], ids=["Dutch day", "Finnish day"])
def test_a_day_of_zeros_is_not_published(site, shift_s):
    answer = site.reply((FIRST_QUARTER_DAY, QUARTERS, 15), (FIRST_QUARTER_DAY + DAY, [0] * 96, 15))
    assert site.fetch(answer, FIRST_QUARTER_DAY + DAY + shift_s) is None


def test_a_day_with_one_price_that_is_not_zero_stands(site):
    prices = [*[0] * 95, 0.01]
    assert list(site.fetch(site.reply((FIRST_QUARTER_DAY, prices, 15))).values) == prices


def test_a_portuguese_day_may_end_in_a_real_zero_but_not_in_a_day_of_them(site):
    def fetch(next_day):
        answer = site.reply((FIRST_QUARTER_DAY, QUARTERS, 15), (FIRST_QUARTER_DAY + DAY, next_day, 15))
        return site.fetch(answer, FIRST_QUARTER_DAY + HOUR)

    assert list(fetch([0] * 4 + QUARTERS[4:]).values) == QUARTERS[4:] + [0] * 4
    assert fetch([0] * 96) is None
