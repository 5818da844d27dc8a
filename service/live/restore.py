"""What a restart takes from the store."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path

import numpy as np

from adapters.errors import InputError
from adapters.store.database import has_store
from adapters.store.encoding import decode_balances
from adapters.store.reader import StoreReader, read_store
from adapters.store.records import BID, FCR_PRICES, IMBALANCE_LONG, IMBALANCE_SHORT, PRICES, Arrival
from schedules.books.balances import Balances
from schedules.books.entries import Books
from schedules.books.operator import OperatorTenancy
from schedules.books.peak import Peak, peak_import_kw
from schedules.forecasts.fcr_prices import FCR_HISTORY_DAYS
from schedules.forecasts.learner import MEMORY_S
from schedules.market.planner import Positions
from schedules.site.battery import BATTERY, MARKET
from schedules.site.plan import Plan, Planned
from schedules.site.site import Site
from schedules.time.auction import auction_day_at
from schedules.time.calendar import Calendar, Day
from schedules.time.series import DAY_S, HOUR_S, NO_VALUES, QUARTER_S, Instant, Series
from service.billing.figures import communities, operator_tenancies
from service.billing.tenancies import priced_books
from service.dispatch.inputs import Override
from service.json_values import Json
from service.live.feeds.price_history import days_kept
from service.live.feeds.weather import subjects
from service.live.positions import stored_override, stored_positions
from service.live.windows import LIMITS, MAINTENANCE
from service.settings.model import Settings

_UNPRICED_DAYS_SOUGHT = 400


@dataclass(frozen=True)
class Commitments:
    """The bids, FCR, prices and peak that the store holds. A running site reads them again after each edit."""

    positions: Positions = field(default_factory=Positions)
    peak: Peak = field(default_factory=Peak)
    baseline_peak: Peak = field(default_factory=Peak)
    fcr_prices: Series = NO_VALUES
    """Those of the last weeks, from which offers are made."""
    fcr_days: list[Day] = field(default_factory=list)
    """The auction days on which FCR was sold."""
    billed_days: list[Day] = field(default_factory=list)
    """The days on which a bid or replaced readings need prices, whether or not the service ran."""
    unpriced_days: list[Day] = field(default_factory=list)
    """The past ones among them that have no day-ahead prices."""
    has_bids: bool = False


@dataclass(frozen=True)
class Restored:
    """All that a run carries over from those before it. The defaults are those of a site's first start."""

    balances: Balances | None = None
    was_simulated: bool | None = None
    override: Override | None = None
    windows: dict[str, list[Json]] = field(default_factory=dict)
    market_plans: list[Planned] = field(default_factory=list)
    arrivals: list[Arrival] = field(default_factory=list)
    readings_kw: dict[str, list[tuple[Series, Series]]] = field(default_factory=dict)
    """For each community, its demand and generation under each of its tenancies."""
    unpriced_days: list[Day] = field(default_factory=list)
    booked_days: list[Day] = field(default_factory=list)
    """The past days that a statement needs prices for."""
    halted: bool = False
    commitments: Commitments = field(default_factory=Commitments)


def restore(state_dir: Path, settings: Settings, now: Instant) -> Restored:
    """Read what a run starts from. A dry run starts from the real ledger too, and never from another dry run's."""
    if not has_store(state_dir):
        return Restored()
    site = settings.as_site
    today = site.calendar.day_at(now)
    tomorrow = site.calendar.day_at(today.end)
    memory_start = site.calendar.day_at(now - MEMORY_S).start
    prices_start = today.start - days_kept(settings) * DAY_S - HOUR_S
    with read_store(state_dir, settings.gateway.dry_run) as store:
        market_plans = [_market_plan(store, site, day, now) for day in (today, tomorrow)]
        booked_since = today.start - _UNPRICED_DAYS_SOUGHT * DAY_S
        booked_steps = store.booked_steps(booked_since, today.start)
        prices = store.prices(booked_since, today.start)
        late_subjects = (IMBALANCE_SHORT, IMBALANCE_LONG, FCR_PRICES)
        late_prices = [
            each for subject in late_subjects for each in store.arrivals(subject, booked_since - DAY_S, np.inf)
        ]
        balances = store.side(dry_run=False).state("balances")
        return Restored(
            balances=balances and decode_balances(balances),
            was_simulated=_was_simulated(store),
            override=stored_override(store),
            windows={key: store.state(key) or [] for key in (LIMITS, MAINTENANCE)},
            market_plans=[plan for plan in market_plans if plan],
            arrivals=store.arrivals(PRICES, prices_start, np.inf) + late_prices + _weather(store, settings, now),
            readings_kw={name: _readings_kw(store, name, memory_start, today.end) for name in site.partitions},
            unpriced_days=_days_of(site, [step for step in booked_steps if np.isnan(prices.at(step))]),
            booked_days=_days_of(site, booked_steps),
            halted=bool(store.state("halted")),
            commitments=stored_commitments(store, site, now),
        )


def stored_commitments(store: StoreReader, site: Site, now: Instant) -> Commitments:
    """Read the positions, the month's peak, and the days whose statements need prices although nothing was booked."""
    today = site.calendar.day_at(now)
    since = today.start - _UNPRICED_DAYS_SOUGHT * DAY_S
    stretches = [(bid.series.start, bid.series.end) for bid in store.arrivals(BID, since, np.inf)]
    has_bids = bool(stretches)
    stretches += [(each.start, each.end) for name in communities(store) for each in store.amendments(name)]
    days = {day for start, end in stretches if end > since for day in site.calendar.days(max(start, since), end)}
    past_days, prices = [day for day in days if day.end <= today.start], store.prices(since, today.start)
    month_start, quarter_end = site.calendar.month_at(now)[0], (int(now // QUARTER_S) + 1) * QUARTER_S
    battery = operator_tenancies(store.side(dry_run=False), site.calendar, BATTERY, month_start, quarter_end, now)
    return Commitments(
        positions=stored_positions(store, now),
        peak=_peak(battery, site.calendar, now),
        baseline_peak=_peak(
            [replace(each, books=_without_response(each.books)) for each in battery], site.calendar, now
        ),
        fcr_prices=store.fcr_prices(now - (FCR_HISTORY_DAYS + 1) * DAY_S, inf),
        fcr_days=list({auction_day_at(each.power_kw.start) for each in store.fcr_sales(since, inf)}),
        billed_days=past_days,
        unpriced_days=[day for day in past_days if np.isnan(prices.at(day.start))],
        has_bids=has_bids,
    )


def require_same_kind(restored: Restored, settings: Settings) -> None:
    """Refuse to let a simulation open a real battery's books, or the other way round."""
    if restored.was_simulated not in (None, settings.is_simulated):
        kind = "a simulated" if restored.was_simulated else "a real"
        raise InputError(
            f"{settings.service.state_dir} holds the books of {kind} battery: give this one its own service.state_dir"
        )


def _without_response(books: Books) -> Books:
    return replace(
        books,
        charge_kwh=np.where(
            books.fcr_response_kwh != 0, (books.net_kwh - books.fcr_response_kwh).clip(min=0), books.charge_kwh
        ),
    )


def _peak(tenancies: Sequence[OperatorTenancy], calendar: Calendar, now: Instant) -> Peak:
    """The month's peak as its statement has it, with what the running quarter-hour has imported so far."""
    start, end = calendar.month_at(now)
    quarter = int(now // QUARTER_S) * QUARTER_S
    if not tenancies:
        return Peak()
    all_books = [each.books for each in tenancies]
    running_kwh = sum(float(books.between(quarter, inf).charge_kwh.sum()) for books in all_books)
    since = max(start, calendar.step_start(tenancies[0].since))
    return Peak(since, end, peak_import_kw(all_books), quarter, running_kwh)


def _was_simulated(store: StoreReader) -> bool | None:
    past = store.side(dry_run=False).tenancies(BATTERY) or store.side(dry_run=True).tenancies(BATTERY)
    return bool(past[-1].agreement.synthetic) if past else None


def _weather(store: StoreReader, settings: Settings, now: Instant) -> list[Arrival]:
    places = set(filter(None, (settings.site.place, *map(settings.place_of, settings.communities))))
    wanted = [subject for place in places for subject in subjects(place)]
    return [arrival for subject in wanted for arrival in store.arrivals(subject, now - MEMORY_S, np.inf)]


def _market_plan(store: StoreReader, site: Site, day: Day, now: Instant) -> Planned | None:
    """What is left of a day's plan, if it is one plan on the site's present steps."""
    start = max(day.start, site.calendar.step_start(now))
    steps = [
        step
        for step in store.plan_steps(start, day.end)
        if step.partition == MARKET and step.step_s == site.calendar.step_s
    ]
    covers_the_day = len(steps) == (day.end - start) // site.calendar.step_s
    is_one_plan = len({step.made_at for step in steps}) == 1
    if not (covers_the_day and is_one_plan):
        return None
    first = steps[0]
    start_soc_kwh = first.soc_kwh - site.battery.stored_kwh(first.power_kw, first.step_s / HOUR_S)
    power_kw, soc_kwh = np.array([(step.power_kw, step.soc_kwh) for step in steps]).T
    plan = Plan(start, first.step_s, start_soc_kwh, power_kw, soc_kwh)
    return Planned(MARKET, MARKET, first.made_at, plan, basis=first.basis)


def _readings_kw(store: StoreReader, name: str, start: int, end: int) -> list[tuple[Series, Series]]:
    """A community's stored meter readings, those of a dry run included."""
    sides = (store.side(dry_run=True), store.side(dry_run=False))
    all_books = [books for side in sides for _, books, _ in priced_books(side, name, start, end)]
    return [
        (
            Series(start, books.step_s, books.metered_kw(books.demand_kwh)),
            Series(start, books.step_s, books.metered_kw(books.generation_kwh)),
        )
        for books in all_books
    ]


def _days_of(site: Site, steps: list[int]) -> list[Day]:
    return list(dict.fromkeys(map(site.calendar.day_at, steps)))
