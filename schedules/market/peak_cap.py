"""The cap that the market sets on the month's peak.

One more kW of peak earns little in a day and is charged for the whole month, so no daily plan can choose it. Each day
the cap is raised if that day, and the days left in the month, are expected to pay for it. Past days stand in for those.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from schedules.books.peak import Peak
from schedules.lp.fcr import FcrOptimiser, FcrProblem
from schedules.lp.optimiser import Optimiser
from schedules.market.prices import MarketPrices
from schedules.market.problem import earnings_eur, fcr_problem, fcr_room_kw, market_problem, most_fcr_kw
from schedules.site.connection import Connection
from schedules.site.plan import PartitionState
from schedules.site.site import Site
from schedules.time.auction import auction_day_at
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, HOUR_S, Floats

PAST_DAYS = 60
_RUNG_RATIO, _RUNGS = 2**-0.25, 24
_DOUBT_DAYS = 3  # a cap can rise but never fall, so a short history counts for less
_FORECAST_SHARE = 0.8  # of what more power earns on published prices: the part that a bid keeps, without FCR
_RESPONSE_SHARE = 0.15  # of the FCR power: what the response adds to trading in a month's worst quarter-hour
_REACHED_SHARE = 0.98  # a real plant overshoots a little, which must not lift the cap day after day


def trading_peak(site: Site, peak: Peak, baseline_peak: Peak | None) -> Peak:
    """The import that trading can have without raising the month's peak, allowing for what an FCR response adds."""
    if baseline_peak is None:
        return peak
    free_kw = peak.reached_kw - _RESPONSE_SHARE * most_fcr_kw(site)
    return baseline_peak._replace(reached_kw=max(baseline_peak.reached_kw, free_kw))


class DayEarnings:
    """What past days would have earned under a cap. Without FCR, sites with other import limits may share one."""

    def __init__(self, site: Site, fcr_prices: Callable[[Day], Floats | None] = lambda day: None) -> None:
        self._site, self._optimiser = site, Optimiser()
        self._fcr_prices, self._fcr_optimiser = fcr_prices, FcrOptimiser()
        standing = site.connection.standing._replace(import_kw=np.inf)
        self._connection = Connection(standing, site.connection.recurring)
        self._hourly_site = replace(site, calendar=replace(site.calendar, step_s=HOUR_S))
        self._known_eur: dict[tuple[int, bytes], dict[float, float]] = {}

    def of(self, day: Day, price_eur_per_mwh: Floats) -> Callable[[float], float]:
        """The day's earnings as a function of the cap. Each is worked out once."""
        known_eur = self._known_eur.setdefault((day.start, price_eur_per_mwh.tobytes()), {})

        with_fcr = cache(lambda: self._with_fcr(day, price_eur_per_mwh))

        def under(cap_kw: float) -> float:
            if cap_kw not in known_eur and (problem := with_fcr()):
                capped = replace(problem.trading, charge_limit_kw=problem.trading.charge_limit_kw.clip(max=cap_kw))
                known_eur[cap_kw] = self._fcr_optimiser.choose(replace(problem, trading=capped)).earnings_eur
            elif cap_kw not in known_eur:
                known_eur[cap_kw] = self._earnings_eur(day, price_eur_per_mwh, cap_kw)
            return known_eur[cap_kw]

        return under

    def forget_before(self, instant: float) -> None:
        self._known_eur = {key: known for key, known in self._known_eur.items() if key[0] >= instant}

    def _with_fcr(self, day: Day, price_eur_per_mwh: Floats) -> FcrProblem | None:
        """The day with FCR beside its trading, if any can be sold. Hourly steps are close enough to choose a cap by."""
        auction_day, terms = auction_day_at((day.start + day.end) / 2), self._site.operator.fcr
        if terms is None or (fcr_eur_per_mw := self._fcr_prices(auction_day)) is None:
            return None
        site, hours = self._hourly_site, (auction_day.end - auction_day.start) // HOUR_S
        prices = np.resize(price_eur_per_mwh, (hours, HOUR_S // self._site.calendar.step_s)).mean(axis=1)
        import_kw, export_kw = site.connection.per_step(site.calendar, auction_day.start, hours)
        at = PartitionState(site.pool.soc_range_kwh(most_fcr_kw(site), terms.energy_hours)[0])
        trading = market_problem(site, auction_day.start, at, prices, import_kw, export_kw)
        return fcr_problem(site, auction_day, trading, fcr_room_kw(site, import_kw, export_kw), fcr_eur_per_mw)

    def _earnings_eur(self, day: Day, price_eur_per_mwh: Floats, cap_kw: float) -> float:
        site = self._site
        import_kw, export_kw = self._connection.per_step(site.calendar, day.start, len(price_eur_per_mwh))
        at = PartitionState(site.market_end_soc[0] * site.pool.capacity_kwh)
        problem = market_problem(site, day.start, at, price_eur_per_mwh, import_kw.clip(max=cap_kw), export_kw)
        return earnings_eur(problem, self._optimiser.plan(problem).power_kw)


class PeakCap:
    """Chooses each day's cap from the peak already reached and from the prices that are known."""

    def __init__(self, site: Site, history: MarketPrices, shared: DayEarnings | None = None) -> None:
        assert site.operator.grid_tariff is not None
        self._site, self._history = site, history
        self._eur_per_kw = site.operator.grid_tariff.peak_eur_per_kw_month
        self._earnings, self._is_shared = shared or DayEarnings(site, history.fcr_eur_per_mw), shared is not None
        highest_kw = site.highest_import_kw
        rungs_kw = (site.battery.max_charge_kw * _RUNG_RATIO**rung for rung in range(_RUNGS))
        self._caps_kw = sorted({0.0, highest_kw, *(each_kw for each_kw in rungs_kw if each_kw < highest_kw)})
        self._past: dict[Day, Callable[[float], float]] = {}
        self._last_choice = len(self._caps_kw) * 2 // 3

    def learn(self, day: Day) -> None:
        """Take note that a day's prices are new or corrected."""
        self._past.pop(day, None)

    def choose_kw(self, day: Day, price_eur_per_mwh: Floats, peak: Peak) -> float:
        """The cap for a day with these prices, published or forecast. `peak` includes what is planned before it."""
        calendar = self._site.calendar
        midday = (day.start + day.end) / 2
        month_start, month_end = calendar.month_at(midday)
        reached_kw = peak.at_kw(midday)
        # In the month in which the books began, the charge is in proportion to their whole days.
        first_midnight = calendar.day_at(peak.since - 1).end if peak.until else calendar.day_at(midday).start
        charged_since = min(max(first_midnight, month_start), calendar.day_at(midday).start)
        eur_per_kw = self._eur_per_kw * (month_end - charged_since) / (month_end - month_start)
        days_left = round((month_end - day.end) / DAY_S)
        this_day, past = self._earnings.of(day, price_eur_per_mwh), self._past_days(calendar.day_at(midday))
        weight = days_left / (len(past) + 1 + _DOUBT_DAYS)
        terms = self._site.operator
        share = _FORECAST_SHARE if terms.bids and not terms.fcr else 1.0

        @cache
        def worth_eur(choice: int) -> float:
            cap_kw = self._caps_kw[choice]
            later_eur = weight * (this_day(cap_kw) + share * sum(each(cap_kw) for each in past))
            return this_day(cap_kw) + later_eur - eur_per_kw * max(cap_kw - reached_kw, 0.0)

        free = max(choice for choice, cap_kw in enumerate(self._caps_kw) if cap_kw <= reached_kw / _REACHED_SHARE)
        choice = free if reached_kw else self._last_choice
        # Each further kW earns less than the one before, so the first rung that neither neighbour beats is the best.
        while choice + 1 < len(self._caps_kw) and worth_eur(choice + 1) > worth_eur(choice):
            choice += 1
        while choice > free and worth_eur(choice - 1) >= worth_eur(choice):
            choice -= 1
        self._last_choice = choice
        return max(self._caps_kw[choice], _REACHED_SHARE * reached_kw)

    def _past_days(self, before: Day) -> list[Callable[[float], float]]:
        calendar = self._site.calendar
        days = calendar.days_before(before, PAST_DAYS)
        self._past = {
            day: self._past.get(day)
            or self._earnings.of(day, self._history.published(day.start, calendar.steps_of(day)))
            for day in days
            if self._history.knows(day)
        }
        if not self._is_shared:
            self._earnings.forget_before(days[-1].start)
        return list(self._past.values())
