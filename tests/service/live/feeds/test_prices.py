import json
from contextlib import ExitStack
from datetime import date, datetime, timedelta
from threading import Thread
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import stamina

from adapters.errors import InputError
from adapters.links import pace
from adapters.prices.file import FilePriceSettings
from adapters.store.records import BID, PRICES, Arrival
from schedules.time.series import Series
from service.live.feeds.prices import PriceCache
from service.live.preview import preview
from service.settings.load import load_settings
from tests.support.price_services import PriceService, midnight
from tests.support.processes import wait_for
from tests.support.rig import Rig
from tests.support.sites import DAY, DAY_OF_PRICES, HOUR, run, write_prices, write_series, write_site
from tests.support.web_server import Answer, WebServer

TODAY = date(2026, 1, 12)
TOMORROW, YESTERDAY = TODAY + timedelta(days=1), TODAY - timedelta(days=1)
MORNING = midnight(TODAY) + 8 * HOUR
QUARTERS = [price + offset for price in DAY_OF_PRICES for offset in (-3, -1, 1, 3)]
BIDS = {"market": {"trading": "bid"}}
KINDS = ("entsoe", "energy-charts", "energyzero")


def before(count):
    return TODAY - timedelta(days=count)


def last_days(count):
    """Each day's first price tells how long ago it was."""
    return {before(back): [back, *DAY_OF_PRICES[1:]] for back in range(count + 1)}


def at_eight(price):
    return [*DAY_OF_PRICES[:8], price, *DAY_OF_PRICES[9:]]


class World:
    """A price cache and its feeds, on one clock."""

    def __init__(self, folder, stack):
        self.folder, self._stack, self.now = folder, stack, MORNING
        self.arrivals, self.events = [], []

    def service(self, kind, days):
        clock = (lambda: self.now) if kind == "energy-charts" else None
        return self._stack.enter_context(PriceService(kind, days, clock))

    def start(self, first, *fallbacks, unpriced=(), **changes):
        prices = getattr(first, "table", first) | {"fallbacks": [each.table for each in fallbacks]}
        settings = load_settings(write_site(self.folder, prices=prices, **changes))
        self.grid = settings.as_site.calendar
        stored, days = list(self.arrivals), map(self.grid.day, unpriced)
        self.cache = PriceCache(settings, stored, days, self.arrivals.append, lambda *event: self.events.append(event))
        self.run(0)

    def run(self, seconds, step_s=60):
        for each in [step_s] * (seconds // step_s) or [0]:
            self.now += each
            self.cache.refresh_coming(self.now)
            self.cache.refresh_past(self.now)

    def prices(self, day):
        series = self.cache.fetch(self.grid.day(day).start, self.grid.day(day).end, self.now)
        return series and list(series.values)

    def texts(self, kind="price_correction"):
        return [text for _, its_kind, text in self.events if its_kind == kind]


@pytest.fixture
def world(tmp_path, monkeypatch):
    monkeypatch.setenv("STACKWATT_ENTSOE_TOKEN", "token-of-the-test")
    with ExitStack() as stack, stamina.set_testing(True, attempts=3):
        world = World(tmp_path, stack)
        monkeypatch.setattr(pace, "time", SimpleNamespace(time=lambda: world.now))
        yield world


@pytest.mark.parametrize(("kind", "most_requests"), [("energy-charts", 2), ("entsoe", 3), ("energyzero", 22)])
def test_one_refresh_brings_sixty_days_in_few_requests_and_today_first(world, kind, most_requests):
    service = world.service(kind, last_days(70))
    world.start(service, **BIDS)
    assert [world.prices(before(back))[0] for back in range(61)] == list(range(61))
    assert world.arrivals[0].series.start == midnight(TODAY)
    assert len(service.requests) <= most_requests


@pytest.mark.parametrize(("peak_eur", "has_history"), [(4.06, True), (0, False)])
def test_history_is_fetched_only_where_plans_need_it(world, peak_eur, has_history):
    world.start(world.service("entsoe", last_days(70)), grid={"tariff": {"peak_eur_per_kw_month": peak_eur}})
    assert (world.prices(YESTERDAY) is not None) == has_history


def test_a_history_file_serves_only_past_days_and_is_never_stored(world):
    write_series(world.folder / "past.csv", "price_eur_per_mwh", midnight(before(70)), HOUR, [7] * 24 * 72)
    service = world.service("energy-charts", {})
    world.start(service, history={"prices": "past.csv"}, **BIDS)
    assert world.prices(before(70)) == world.prices(YESTERDAY) == [7] * 24
    assert world.prices(TODAY) is None
    assert world.arrivals == []
    assert len(service.requests) == 1


def test_a_booked_day_is_sought_at_the_feed_although_the_history_file_has_it(world):
    write_series(world.folder / "past.csv", "price_eur_per_mwh", midnight(before(70)), HOUR, [7] * 24 * 70)
    world.start(world.service("entsoe", last_days(70)), unpriced=[before(50)], history={"prices": "past.csv"}, **BIDS)
    assert [each.series.values[0] for each in world.arrivals] == [0, 50]
    assert world.prices(before(50))[0] == 50


def test_a_bad_history_file_stops_the_start_but_a_feed_file_may_come_later(world):
    with pytest.raises(InputError, match=r"gone\.csv"):
        world.start({"kind": "file", "path": "prices.csv"}, history={"prices": "gone.csv"}, **BIDS)
    world.start({"kind": "file", "path": "prices.csv"}, **BIDS)
    write_prices(world.folder, midnight(before(3)), 4)
    world.run(0)
    assert world.prices(before(3)) == DAY_OF_PRICES


def test_days_that_a_feed_lacks_spoil_no_others_and_are_given_up(world):
    days = last_days(45) | {before(40): [None, *DAY_OF_PRICES[1:]], before(41): [0] * 24}
    service = world.service("energy-charts", days)
    world.start(service, **BIDS)
    assert [back for back in range(61) if world.prices(before(back))] == [*range(40), 42, 43, 44, 45]
    world.run(8 * HOUR, step_s=1800)
    assert sum(request.query["start"] < before(31).isoformat() for request in service.requests) == 3
    assert world.cache.past_fault is None


def test_history_comes_once_a_failing_feed_is_back(world):
    service = world.service("entsoe", last_days(60))
    service.failure = Answer(status=401)
    world.start(service, **BIDS)
    world.run(HOUR, step_s=600)
    assert "HTTP 401" in world.cache.past_fault
    service.failure = None
    world.run(600, step_s=600)
    assert world.prices(before(60))[0] == 60
    assert world.cache.past_fault is None


def test_a_hanging_search_for_past_days_does_not_hold_up_tomorrow(world):
    service = world.service("entsoe", last_days(1))
    world.start(service, **BIDS)
    service.failure = Answer(fault="hang")
    asked = len(service.requests)
    search = Thread(target=world.cache.refresh_past, args=(world.now + HOUR,), daemon=True)
    search.start()
    wait_for(lambda: len(service.requests) > asked)
    service.failure, service.days[TOMORROW] = None, DAY_OF_PRICES
    world.cache.refresh_coming(world.now + HOUR)
    assert world.prices(TOMORROW) == DAY_OF_PRICES
    assert search.is_alive() is True


@pytest.mark.parametrize("kind", KINDS)
def test_a_correction_is_found_within_five_minutes_and_recorded_once(world, kind):
    service = world.service(kind, {TODAY: at_eight(-400)})
    world.start(service)
    service.days[TODAY] = at_eight(400)
    world.run(300)
    assert world.prices(TODAY) == at_eight(400)
    world.run(600, step_s=300)
    assert world.texts() == [
        f"{kind} NL corrected the prices for 2026-01-12: 1 of 24 changed, the most at 08:00, "
        "from -400.00 to 400.00 EUR/MWh."
    ]
    assert len(world.arrivals) == 2


def test_a_recent_past_day_is_corrected_within_the_hour_and_at_a_start(world):
    service = world.service("entsoe", last_days(3))
    world.start(service, unpriced=[before(3)])
    service.days[before(3)] = at_eight(1)
    world.run(HOUR, step_s=HOUR)
    assert list(world.arrivals[-1].series.values) == at_eight(1)
    service.days[before(3)] = at_eight(2)
    world.start(service)
    assert list(world.arrivals[-1].series.values) == at_eight(2)


def test_a_corrected_file_is_followed_at_once_for_past_days_too(world):
    write_prices(world.folder, midnight(YESTERDAY), 2)
    world.start({"kind": "file", "path": "prices.csv"}, unpriced=[YESTERDAY])
    write_series(world.folder / "prices.csv", "price_eur_per_mwh", midnight(YESTERDAY), HOUR, at_eight(9) * 2)
    world.run(0)
    assert world.prices(YESTERDAY) == world.prices(TODAY) == at_eight(9)


def test_two_feeds_that_disagree_do_not_take_turns(world):
    first, second = world.service("entsoe", {TODAY: at_eight(1)}), world.service("energyzero", {TODAY: at_eight(2)})
    for failure in (Answer(status=401), None) * 3:
        first.failure = failure
        world.start(first, second)
    assert [each.series.values[8] for each in world.arrivals] == [2, 1]
    assert len(world.texts()) == 1


@pytest.mark.parametrize(
    ("first_prices", "kept"),
    [(DAY_OF_PRICES, QUARTERS), ([price + 0.005 for price in QUARTERS], QUARTERS)],
    ids=["hours", "rounding"],
)
def test_another_resolution_or_rounding_is_no_correction(world, first_prices, kept):
    first = world.service("entsoe", {})
    world.start(first, world.service("energyzero", {TODAY: QUARTERS}))
    first.days[TODAY] = first_prices
    world.run(900, step_s=300)
    assert world.prices(TODAY) == kept
    assert len(world.arrivals) == 1
    assert world.texts() == []


def test_quarters_replace_their_hours_without_a_correction_but_not_on_a_past_day(world):
    service = world.service("entsoe", {YESTERDAY: DAY_OF_PRICES, TODAY: DAY_OF_PRICES})
    world.start(service, unpriced=[YESTERDAY])
    service.days = {YESTERDAY: QUARTERS, TODAY: QUARTERS}
    world.run(HOUR, step_s=HOUR)
    assert world.prices(YESTERDAY) == DAY_OF_PRICES
    assert world.prices(TODAY) == QUARTERS
    assert world.texts() == []


def test_another_zone_replaces_today_but_never_a_billed_day(world):
    service = world.service("energy-charts", last_days(1))
    world.start(service, unpriced=[YESTERDAY])
    service.days, world.now = {YESTERDAY: at_eight(1), TODAY: at_eight(1)}, world.now + 120
    world.start(service.table | {"zone": "BE"}, **BIDS)
    assert world.prices(YESTERDAY)[8] == 171
    assert world.prices(TODAY)[8] == 1


def test_a_day_of_zeros_waits_for_its_prices_and_never_replaces_them(world):
    service = world.service("entsoe", {TODAY: [0] * 24})
    world.start(service)
    assert world.prices(TODAY) is None
    assert world.cache.fault is None
    for prices in (DAY_OF_PRICES, [0] * 24):
        service.days[TODAY] = prices
        world.run(300, step_s=300)
        assert world.prices(TODAY) == DAY_OF_PRICES


def test_held_prices_raise_a_warning_only_once_their_feed_has_failed_for_a_while(world):
    service = world.service("entsoe", {TODAY: DAY_OF_PRICES, TOMORROW: DAY_OF_PRICES})
    world.start(service)
    service.failure = Answer(status=401)
    world.run(600, step_s=300)
    assert world.cache.fault is None
    world.run(300, step_s=300)
    assert "HTTP 401" in world.cache.fault


@pytest.mark.parametrize("failure", [None, Answer(status=502)], ids=["well", "failing"])
@pytest.mark.parametrize("hour", [13, 23.9])
def test_energy_charts_never_gets_a_third_request_in_a_minute(world, hour, failure):
    service = world.service("energy-charts", last_days(60) | {TOMORROW: DAY_OF_PRICES} if hour > 20 else {})
    service.failure, world.now = failure, midnight(TODAY) + int(hour * HOUR)
    world.start(service, **BIDS)
    for _ in range(4):
        world.run(130, step_s=5)
        for _ in range(3):
            world.cache.ask_again(world.now)
    assert service.refused_count == 0
    assert len(service.requests) > 8
    assert (world.cache.fault is None) == (failure is None)


def test_the_licence_is_logged_once_and_closed_terms_are_a_warning(world):
    service = world.service("energy-charts", {TODAY: DAY_OF_PRICES})
    service.terms = {"license_info": "For private and internal use only", "deprecated": True}
    world.start(service)
    world.run(600, step_s=300)
    (licence,) = world.texts("licence")
    assert licence.endswith("For private and internal use only")
    commercial, deprecated = world.cache.warnings
    assert "forbids commercial use" in commercial
    assert "deprecated" in deprecated


@pytest.mark.parametrize("act", [lambda rig: rig.runtime.replan(), Rig.restart], ids=["replan", "restart"])
def test_the_battery_and_the_bill_follow_a_corrected_price(world, act):
    service = world.service("energy-charts", {TODAY: at_eight(-400)})
    rig = Rig(world.folder, MORNING, prices=service.table)
    rig.step(10)
    assert rig.setpoint_kw > 300
    service.days[TODAY] = at_eight(400)
    act(rig)
    rig.runtime.tick()
    assert rig.setpoint_kw < -300
    with rig.store() as store:
        assert store.prices(MORNING, MORNING + HOUR).at(MORNING) == 400
    assert "from -400.00 to 400.00" in rig.events("price_correction")[0].text


def test_a_restart_has_its_history_without_the_network(world):
    service = world.service("entsoe", last_days(60))
    rig = Rig(world.folder, MORNING, prices=service.table, grid={"tariff": {"peak_eur_per_kw_month": 4}})
    service.failure = Answer(status=401)
    rig.restart()
    oldest = rig.runtime.wiring.prices.fetch(midnight(before(60)), midnight(before(60)) + DAY, MORNING)
    assert np.array_equal(oldest.values, service.days[before(60)])


@pytest.mark.parametrize(
    ("licence", "is_closed"),
    [("CC BY 4.0 (creativecommons.org/licenses/by/4.0)", False), ("CC BY-NC 4.0", True), ("Private use only", True)],
)
def test_check_shows_the_licence(world, licence, is_closed):
    today = datetime.now(ZoneInfo("Europe/Amsterdam")).date()
    service = world.service("energy-charts", {today + timedelta(days=ahead): [1] * 25 for ahead in (0, 1)})
    service.terms = {"license_info": licence}
    write_site(world.folder, prices=service.table)
    (check,) = (each for each in json.loads(run("check", "--json").out)["checks"] if each["part"] == "prices")
    assert check["ok"] is True
    assert licence in check["text"]
    assert ("forbids commercial use" in check["text"]) == is_closed


def test_a_plan_without_its_battery_makes_do_with_the_requests_already_made(world):
    service = world.service("energy-charts", last_days(60))
    with WebServer(Answer(status=404)) as battery:
        changes = {"gateway": {"kind": "http", "url": battery.url}, "grid": {"tariff": {"peak_eur_per_kw_month": 4}}}
        plan = preview(load_settings(write_site(world.folder, prices=service.table, **changes)), None, MORNING)
    assert plan["price_eur_per_mwh"][16] == 171
    assert len(service.requests) == 2


def test_a_file_that_fills_days_to_come_with_zeros_has_not_published_them(world):
    write_series(world.folder / "prices.csv", "price_eur_per_mwh", midnight(TODAY), HOUR, DAY_OF_PRICES + [0] * 24)
    world.start({"kind": "file", "path": "prices.csv"})
    assert world.prices(TODAY) == DAY_OF_PRICES
    assert world.cache.fault is None
    feed = FilePriceSettings(path=world.folder / "prices.csv").open("Europe/Amsterdam")
    assert feed.fetch(midnight(TOMORROW), midnight(TOMORROW) + DAY, MORNING) is None


def test_a_stored_day_of_zeros_is_fetched_again(world):
    world.arrivals.append(Arrival(PRICES, "entsoe NL", 0, Series(midnight(YESTERDAY), HOUR, np.zeros(24))))
    world.start(world.service("entsoe", last_days(1)))
    assert world.arrivals[-1].series.values[0] == 1


def test_a_first_start_after_bid_time_bids_once_its_history_has_come(world):
    service = world.service("entsoe", {TODAY: DAY_OF_PRICES})
    service.failure = Answer(status=503)
    rig = Rig(world.folder, midnight(TODAY) + 11 * HOUR + 2400, prices=service.table, **BIDS)

    def bids():
        with rig.store() as store:
            return store.arrivals(BID, midnight(TOMORROW), midnight(TOMORROW) + DAY)

    assert bids() == []
    service.failure, service.days = None, last_days(60)
    rig.run(120)
    assert bids()[0].series.values.min() < -300
