"""The cap that the market sets on the month's peak.

One more kW of peak earns little in a day and is charged for the whole month, so no daily plan can choose it. Each day
the cap is raised if that day, and the days left in the month, are expected to pay for it. Past days stand in for those.
"""

from collections.abc import Callable
from datetime import timedelta
from functools import cache

import numpy as np

from schedules.books.peak import Peak
from schedules.forecasts.published_prices import PublishedPrices
from schedules.lp.optimiser import Optimiser
from schedules.market.problem import earnings_eur, market_problem
from schedules.site.connection import Connection
from schedules.site.plan import PartitionState
from schedules.site.site import Site
from schedules.time.calendar import Day
from schedules.time.series import DAY_S, Floats

PAST_DAYS = 60
_RUNG_RATIO, _RUNGS = 2**-0.25, 24
_DOUBT_DAYS = 3  # a cap can rise but never fall, so a short history counts for less
_FORECAST_SHARE = 0.8  # of what more power earns on published prices: the part that a bid keeps
_REACHED_SHARE = 0.98  # a real plant overshoots a little, which must not lift the cap day after day


class DayEarnings:
    """What past days would have earned under a cap. Sites that differ only in their import limit may share one."""

    def __init__(self, site: Site) -> None:
        self._site, self._optimiser = site, Optimiser()
        standing = site.connection.standing._replace(import_kw=np.inf)
        self._connection = Connection(standing, site.connection.recurring)
        self._known_eur: dict[tuple[int, bytes], dict[float, float]] = {}

    def of(self, day: Day, price_eur_per_mwh: Floats) -> Callable[[float], float]:
        """The day's earnings as a function of the cap. Each is worked out once."""
        known_eur = self._known_eur.setdefault((day.start, price_eur_per_mwh.tobytes()), {})

        def under(cap_kw: float) -> float:
            if cap_kw not in known_eur:
                known_eur[cap_kw] = self._earnings_eur(day, price_eur_per_mwh, cap_kw)
            return known_eur[cap_kw]

        return under

    def forget_before(self, instant: float) -> None:
        self._known_eur = {key: known for key, known in self._known_eur.items() if key[0] >= instant}

    def _earnings_eur(self, day: Day, price_eur_per_mwh: Floats, cap_kw: float) -> float:
        site = self._site
        import_kw, export_kw = self._connection.per_step(site.calendar, day.start, len(price_eur_per_mwh))
        at = PartitionState(site.market_end_soc[0] * site.pool.capacity_kwh)
        problem = market_problem(site, day.start, at, price_eur_per_mwh, import_kw.clip(max=cap_kw), export_kw)
        return earnings_eur(problem, self._optimiser.plan(problem).power_kw)


class PeakCap:
    """Chooses each day's cap from the peak already reached and from the prices that are known."""

    def __init__(self, site: Site, history: PublishedPrices, shared: DayEarnings | None = None) -> None:
        assert site.operator.grid_tariff is not None
        self._site, self._history = site, history
        self._eur_per_kw = site.operator.grid_tariff.peak_eur_per_kw_month
        self._earnings, self._is_shared = shared or DayEarnings(site), shared is not None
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
        share = _FORECAST_SHARE if self._site.operator.bids else 1.0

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
        days = [calendar.day(before.date - timedelta(days=back)) for back in range(1, PAST_DAYS + 1)]
        self._past = {
            day: self._past.get(day)
            or self._earnings.of(day, self._history.published(day.start, calendar.steps_of(day)))
            for day in days
            if self._history.knows(day)
        }
        if not self._is_shared:
            self._earnings.forget_before(days[-1].start)
        return list(self._past.values())
