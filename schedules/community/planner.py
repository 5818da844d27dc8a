"""Plans for one community. Without one, its partition falls back to greedy."""

from collections.abc import Iterator
from math import inf

import numpy as np

from schedules.community.controllers import CONTROLLERS
from schedules.community.controllers.controller import Controller
from schedules.forecasts.forecast import Forecaster
from schedules.forecasts.published_prices import PublishedPrices
from schedules.lp.checks import checked_plan
from schedules.lp.problem import Problem
from schedules.site.connection import Connection
from schedules.site.plan import RETRY_S, PartitionState, Planned, Schedule
from schedules.site.site import Community, Site
from schedules.time.series import Floats, Instant


class CommunityPlanner:
    """Keeps one community's plan up to date, by running its controller on the latest forecast and prices."""

    def __init__(self, site: Site, community: Community, forecaster: Forecaster, prices: PublishedPrices) -> None:
        self.schedule = Schedule()
        self.fallback: str | None = None
        """Why there is no plan to follow."""
        self._site, self._community, self._forecaster, self._prices = site, community, forecaster, prices
        make = CONTROLLERS[community.controller]
        self._controller = make(community) if community.terms.capacity_kwh > 0 else None
        # A solver starts from its last answer. Drafts get their own, so that they never decide a tie in a real plan.
        self._drafter = make(community)
        self._made_at, self._due_at = -inf, -inf
        self._drafted = False

    @property
    def plans_ahead(self) -> bool:
        """Whether it makes plans at all. A greedy or empty partition needs none."""
        return self._controller is not None

    def is_due(self, now: Instant) -> bool:
        return self._controller is not None and not self._made_at <= now < self._due_at

    def invalidate(self) -> None:
        """Make a new plan due at once."""
        self._due_at = -inf

    def take_notice(self, now: Instant) -> None:
        """Make a plan due because of new prices or weather, unless the controller plans only once a day."""
        plan = self.schedule.at(now)
        if plan is None or plan.end > self._site.calendar.day_at(now).end:
            self.invalidate()

    def plan(self, now: Instant, at: PartitionState, connection: Connection) -> Iterator[Planned]:
        """Make and keep a plan from now on. If this raises, the last good plan stands and the next try is soon."""
        if self._controller is None:
            return
        calendar = self._site.calendar
        start = calendar.step_start(now)
        self._made_at, self._due_at, self._drafted = now, now + RETRY_S, False
        has_prices = self._prices.knows(calendar.day_at(now))
        planned = self._solve(self._controller, now, start, at, connection) if has_prices else None
        if planned is None:
            self.fallback = "there is no weather forecast or no history yet" if has_prices else "today has no prices"
            self.schedule.plans = ()
            return
        self.fallback, self.schedule.plans = None, (planned.plan,)
        self._due_at = self._controller.horizon(calendar, start).replan_at
        yield planned

    def draft_tomorrow(self, now: Instant, connection: Connection) -> Iterator[Planned]:
        """Draft tomorrow's plan where today's ends at midnight, to show and to stand in should the solver fail."""
        if self._drafted or self._drafter is None or (today := self.schedule.at(now)) is None:
            return
        if today.end == self._site.calendar.day_at(now).end and self._prices.knows(
            self._site.calendar.day_at(today.end)
        ):
            self._drafted = True
            if draft := self._solve(self._drafter, now, today.end, PartitionState(today.soc_kwh[-1]), connection):
                self.schedule.add(draft.plan, now)
                yield draft

    def _solve(
        self, controller: Controller, now: Instant, start: int, at: PartitionState, connection: Connection
    ) -> Planned | None:
        calendar, community = self._site.calendar, self._community
        forecast = self._forecaster.forecast(
            now, start, (controller.horizon(calendar, start).end - start) // calendar.step_s
        )
        if forecast is None:
            return None
        net_kw = forecast.demand_kw - forecast.generation_kw
        prices = self._prices.expected(start, len(net_kw))
        problem = community_problem(self._site, community, start, at, net_kw, prices, connection)
        plan = checked_plan(lambda problem: controller.plan(problem, forecast), problem, now)
        return Planned(community.name, community.controller, now, plan, (forecast.demand_kw, forecast.generation_kw))


def community_problem(
    site: Site,
    community: Community,
    start: int,
    at: PartitionState,
    net_kw: Floats,
    price_eur_per_mwh: Floats,
    connection: Connection,
) -> Problem:
    """The planning problem for a community with this net load, under its tariff and its share of the connection."""
    calendar, terms, partition = site.calendar, community.terms, site.partitions[community.name]
    end = start + len(net_kw) * calendar.step_s
    # The communities come before the market on the connection, and share it as they share the battery.
    share = terms.capacity_kwh / site.reserved_kwh if terms.capacity_kwh and not terms.is_pooled else 1.0
    if terms.is_pooled:
        connection = Connection()  # the market takes whatever a limit would deny it
    import_kw, export_kw = connection.per_step(calendar, start, len(net_kw))
    export_kw = np.minimum(share * export_kw, np.maximum(net_kw + terms.export_limit_kw, 0.0))
    return Problem(
        partition,
        start,
        calendar.step_s,
        round(at.soc_kwh, 6),  # rounding noise must not decide a tie
        net_kw,
        *terms.tariff.rates(calendar, start, price_eur_per_mwh),
        charge_limit_kw=np.minimum(share * import_kw, partition.max_charge_kw),
        discharge_limit_kw=np.minimum(export_kw, partition.power_kw),
        day_steps=tuple(
            (min(day.end, end) - max(day.start, start)) // calendar.step_s for day in calendar.days(start, end)
        ),
        used_throughput_kwh=round(at.used_throughput_kwh, 6),
        export_limit_kw=terms.export_limit_kw,
        may_curtail=terms.curtails_at_negative_price,
        wear_eur_per_kwh=site.wear_eur_per_kwh,
    )
