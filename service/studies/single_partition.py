"""One community by itself, through the dispatcher's own planner and requests but with no devices or books.

This is several times faster than a backtest, and a test holds the two equal. `shortcuts.py` names what it supports.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import joblib
import numpy as np

from schedules.community.planner import CommunityPlanner
from schedules.forecasts.forecast import Forecast, Forecaster
from schedules.forecasts.published_prices import PublishedPrices
from schedules.setpoint.requests import community_request_kw
from schedules.site.plan import PartitionState
from schedules.site.site import Community, Site
from schedules.time.series import Floats, Instant
from service.replay.backtest import replay_prices
from service.replay.history import Foresight, History


@lru_cache(maxsize=2)
def _forecasts_made_from(digest: str) -> dict[tuple[int, int], Forecast | None]:
    """This process's forecasts from the inputs with this digest, by first step and count. They outlast a job."""
    return {}


class SharedForecasts:
    """A forecaster that makes each forecast once. They depend on neither capacity nor tariff, so runs share them."""

    def __init__(self, history: History, community: Community, foresight: Foresight) -> None:
        self._forecaster: Forecaster = history.forecaster(community, foresight)
        past = history.communities[community.name]
        times = range(history.start, history.end, history.calendar.step_s)
        self._unread = zip(times, history.values(past.demand_kw), history.values(past.generation_kw), strict=True)
        self._step_s, self._read_until = history.calendar.step_s, history.start
        inputs = (past, community.generators, foresight, history.calendar, history.start, history.end)
        self._made = _forecasts_made_from(joblib.hash(inputs))

    def observe(self, now: Instant, demand_kw: float, generation_kw: float) -> None:
        """Ignore a reading, since it reads the history by itself up to the moment of each forecast."""

    def forecast(self, now: Instant, start: int, count: int) -> Forecast | None:
        if (start, count) not in self._made:
            while self._read_until < now:
                self._forecaster.observe(*next(self._unread))
                self._read_until += self._step_s
            self._made[start, count] = self._forecaster.forecast(now, start, count)
        return self._made[start, count]


def community_alone_kw(
    site: Site, community: Community, history: History, foresight: Foresight, forecasts: Forecaster
) -> Floats:
    """The power of the community's partition in each step of the history."""
    site = replace(site, communities=(community,))
    calendar, partition, hours = site.calendar, site.partitions[community.name], site.calendar.step_hours
    published_prices, past = PublishedPrices(calendar), history.communities[community.name]
    planner = CommunityPlanner(site, community, forecasts, published_prices)
    steps = zip(history.values(past.demand_kw).tolist(), history.values(past.generation_kw).tolist(), strict=True)
    soc_kwh, used_kwh, plan, powers_kw = site.initial_soc * partition.capacity_kwh, 0.0, None, []
    for start, end in _spans_between_news(history, foresight, published_prices if planner.plans_ahead else None):
        if calendar.day_at(start).start == start:
            used_kwh = 0.0
        planner.take_notice(start)
        for now, (demand_kw, generation_kw) in zip(range(start, end, calendar.step_s), steps, strict=False):
            at = PartitionState(soc_kwh, used_kwh)
            if planner.is_due(now):
                plan = next((planned.plan for planned in planner.plan(now, at, site.connection)), None)
            power_kw = community_request_kw(community, partition, plan, now, hours, at, demand_kw, generation_kw)
            if power_kw:
                stored_kwh = partition.stored_kwh(power_kw, hours)
                soc_kwh, used_kwh = soc_kwh + stored_kwh, used_kwh + abs(stored_kwh)
            powers_kw.append(power_kw)
    return np.array(powers_kw)


def _spans_between_news(
    history: History, foresight: Foresight, published_prices: PublishedPrices | None
) -> Iterator[tuple[int, int]]:
    """Days, split where the next day's prices come out. Each day is published at its time."""
    calendar, feed = history.calendar, replay_prices(history, foresight)
    for day in calendar.days(history.start, history.end):
        tomorrow = calendar.day_at(day.end)
        news_at = int(max(day.start, feed.known_from(tomorrow.start)))
        for start, end, published in ((day.start, news_at, day), (news_at, day.end, tomorrow)):
            if (
                published_prices
                and not published_prices.knows(published)
                and (prices := feed.fetch(published.start, published.end, start))
            ):
                published_prices.publish(published, prices)
            if start < end:
                yield start, end
