"""Replay a history through the dispatcher, with a simulated battery."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from adapters.gateways.gateway import GatewayContext
from adapters.gateways.simulated import SimulatedGatewaySettings
from adapters.meters.simulated import SimulatedMeter
from adapters.prices.replay import ReplayPrices
from adapters.weather.replay import BidWeather
from schedules.books.balances import Balances
from schedules.books.entries import Books, Entries, Entry, Transfer, row_of
from schedules.market.prices import PriceOutlook
from schedules.site.battery import BATTERY, MARKET, Battery
from schedules.site.fcr import FcrSale, SoldFcr
from schedules.site.plan import Planned
from schedules.site.site import Site
from schedules.time.auction import auction_day_at, next_auction_day
from schedules.time.series import DAY_S, Floats, Instant, Series
from service.dispatch.dispatcher import Dispatcher
from service.dispatch.health import FaultRecord
from service.dispatch.inputs import Feeds, Opening, Rules
from service.dispatch.journal import Tick
from service.dispatch.metering import Tenant
from service.replay.history import Foresight, History


@dataclass(frozen=True)
class SimulatedPlant:
    """The battery that a backtest drives, and how often. By default it is perfect, and gets one tick a step."""

    gateway: SimulatedGatewaySettings = field(default_factory=SimulatedGatewaySettings)
    rules: Rules | None = None


PERFECT_PLANT = SimulatedPlant()


@dataclass(frozen=True)
class Backtest:
    """All that happened in one replay."""

    site: Site
    history: History
    foresight: Foresight
    plant: SimulatedPlant
    books: Mapping[str, Books]
    """For the battery, the market and each community, by the site's step."""
    operator_books: Mapping[str, Books]
    """For the battery and the market, on the steps that they are settled by."""
    forecasts_kw: Mapping[str, Floats]
    """For each community that plans: two rows, demand and generation, as forecast at each midnight."""
    planned_soc_kwh: Mapping[str, Floats]
    """At each step's end, by the last plan that was made for it."""
    bid_kw: Series
    """0 on a day with no bid, and NaN throughout on published prices."""
    peak_cap_kw: Floats
    """The most that the market let the battery import, in each step."""
    bid_bases: frozenset[str]
    """What the bids and offers rested on."""
    faults: Mapping[str, FaultRecord]
    sold_fcr: SoldFcr | None = None

    def partition(self, name: str) -> Battery:
        return {BATTERY: self.site.battery, MARKET: self.site.market, **self.site.partitions}[name]

    def soc_path_kwh(self, name: str) -> Floats:
        """At the start, and at the end of each step."""
        return np.concatenate([[self.site.initial_soc * self.partition(name).capacity_kwh], self.books[name].soc_kwh])


class ReplayJournal:
    """Keeps what the dispatcher tells of a replay, in arrays."""

    def __init__(self, site: Site, history: History) -> None:
        self._history = history
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        self._rows: dict[str, list[Floats]] = defaultdict(list)
        self.forecasts_kw: dict[str, Floats] = defaultdict(lambda: np.full((2, history.steps), np.nan))
        self.planned_soc_kwh: dict[str, Floats] = defaultdict(lambda: np.full(history.steps, np.nan))
        self.bid_kw = np.full(history.steps, 0.0 if site.operator.bids else np.nan)
        self.peak_cap_kw = np.full(history.steps, float(site.highest_import_kw))
        self.bid_bases: set[str] = set()

    def ticked(self, tick: Tick, entries: Entries, transfers: Sequence[Transfer]) -> None:
        for (partition, start), entry in entries.items():
            own = self._entries[partition]
            if own and own[-1].start == start:
                own[-1].add(entry)
            else:
                own.append(entry)

    def end_day(self) -> None:
        """Pack the entries so far, which keeps many years small."""
        for partition, entries in self._entries.items():
            values = np.fromiter(chain.from_iterable(map(row_of, entries)), float)
            self._rows[partition].append(values.reshape(len(entries), -1))
        self._entries.clear()

    def planned(self, planned: Planned) -> None:
        history, plan = self._history, planned.plan
        plan.copy_into(plan.soc_kwh, history.start, into=self.planned_soc_kwh[planned.partition])
        if plan.peak_cap_kw < np.inf:
            plan.copy_into(np.full(len(plan.power_kw), plan.peak_cap_kw), history.start, into=self.peak_cap_kw)
        if planned.is_bid and plan.start < history.end:
            plan.copy_into(plan.power_kw, history.start, into=self.bid_kw)
            self.bid_bases.add(planned.basis)
        day = history.calendar.day_at(planned.made_at)
        if planned.forecast_kw and planned.made_at == plan.start == day.start:
            first, count = (day.start - history.start) // history.calendar.step_s, history.calendar.steps_of(day)
            both_kw = np.array(planned.forecast_kw)[:, :count]
            self.forecasts_kw[planned.partition][:, first : first + both_kw.shape[1]] = both_kw

    def offered(self, sale: FcrSale) -> None:
        self.bid_bases.add(sale.basis)

    def noted(self, now: Instant, kind: str, text: str) -> None:
        """Ignore an event. A result takes its warnings from the dispatcher's health, with their durations."""

    def books(self, partition: str, step_s: int) -> Books:
        return Books.from_rows(self._history.start, self._history.end, step_s, np.vstack(self._rows.pop(partition)))


def replay_prices(history: History, foresight: Foresight) -> ReplayPrices:
    return ReplayPrices(history.price_eur_per_mwh, history.calendar.zone if foresight == "forecast" else None)


def replay_outlook(history: History, foresight: Foresight) -> PriceOutlook:
    """What a replay's market may know beside past day-ahead prices."""
    weather = BidWeather(history.market_weather).fetch if history.market_weather and foresight == "forecast" else None
    return PriceOutlook(weather, has_foresight=foresight == "perfect", fcr_prices=lambda: history.fcr_eur_per_mw)


def run_backtest(
    site: Site,
    history: History,
    foresight: Foresight,
    day_done: Callable[[], None] = lambda: None,
    plant: SimulatedPlant = PERFECT_PLANT,
) -> Backtest:
    """Call the dispatcher's `plan` and `tick` through the whole period, as the live service would."""
    journal = ReplayJournal(site, history)
    dispatcher = _dispatcher(site, history, foresight, plant, journal)
    auctions, tick_s = dispatcher.planner.market.auctions, dispatcher.rules.tick_s
    for auction in auctions:  # those for the first day closed before the period, while the battery stood still
        dispatcher.meet_auctions(auction.time_for(auction_day_at(history.start + DAY_S / 2)), Balances.initial(site))
    dispatcher.tick(history.start)  # as live: the first plan starts from a measurement
    for day in site.calendar.days(history.start, history.end):
        deadlines = [auction.time_for(next_auction_day((day.start + day.end) / 2)) for auction in auctions]
        for tick in range(round((day.end - day.start) / tick_s)):
            now = day.start + tick * tick_s
            dispatcher.plan(now)
            dispatcher.tick(now)
            for deadline in deadlines:
                if now < deadline < now + tick_s and dispatcher.last_tick:
                    dispatcher.meet_auctions(deadline, dispatcher.last_tick.balances)
        journal.end_day()
        day_done()
    faults = dispatcher.health.records(history.end)
    dispatcher.close(history.end)
    journal.end_day()
    step_s, operator_step_s = site.calendar.step_s, dispatcher.rules.operator_step_s(site.calendar)
    operator_books = {name: journal.books(name, operator_step_s) for name in (BATTERY, MARKET)}
    books = {name: each.in_steps_of(step_s) for name, each in operator_books.items()}
    return Backtest(
        site,
        history,
        foresight,
        plant,
        books=books | {name: journal.books(name, step_s) for name in site.partitions},
        operator_books=operator_books,
        forecasts_kw=dict(journal.forecasts_kw),
        planned_soc_kwh=dict(journal.planned_soc_kwh),
        bid_kw=Series(history.start, step_s, journal.bid_kw),
        peak_cap_kw=journal.peak_cap_kw,
        bid_bases=frozenset(journal.bid_bases),
        faults=faults,
        sold_fcr=dispatcher.planner.market.sold_fcr if site.operator.fcr else None,
    )


def _dispatcher(
    site: Site, history: History, foresight: Foresight, plant: SimulatedPlant, journal: ReplayJournal
) -> Dispatcher:
    tenants = {
        each.name: Tenant(
            SimulatedMeter(history.communities[each.name].demand_kw, history.communities[each.name].generation_kw),
            history.forecaster(each, foresight),
        )
        for each in site.communities
    }
    gateway = plant.gateway.open(
        GatewayContext(
            site.battery,
            site.initial_soc * site.battery.capacity_kwh,
            0.0,
            frequency_hz=history.frequency_hz if site.operator.fcr else None,
        )
    )
    rules = plant.rules or Rules(
        tick_s=site.calendar.step_s, setpoint_ttl_s=site.calendar.step_s, is_plant_perfect=True
    )
    feeds = Feeds(replay_prices(history, foresight), replay_outlook(history, foresight))
    return Dispatcher(site, rules, feeds, gateway, tenants, journal, Opening(Balances.initial(site)))
