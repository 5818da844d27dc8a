"""The market beside one pooled community whose power is known, through the dispatcher's own planner but no books.

It holds for a perfect battery on published prices, behind a connection that never limits it and costs nothing, and
for a community that makes no plans. It is several times faster than a backtest, and a test holds the two equal.
"""

import numpy as np

from schedules.books.balances import Balances, Order
from schedules.market.bidding import PriceOutlook
from schedules.market.day_planner import PlanningStart
from schedules.market.planner import MarketPlanner
from schedules.site.plan import PartitionState, Schedule
from schedules.site.site import Site
from schedules.time.series import Floats
from service.replay.backtest import replay_prices
from service.replay.history import Foresight, History


def market_beside_kw(site: Site, history: History, foresight: Foresight, pooled_kw: Floats) -> tuple[Floats, Floats]:
    """The market's power in each step, and the part of the community's that it covered."""
    battery, calendar, feed = site.battery, site.calendar, replay_prices(history, foresight)
    planner, hours = (
        MarketPlanner(site, dict.fromkeys(site.pooled, Schedule()), (), PriceOutlook()),
        calendar.step_hours,
    )
    soc_kwh = site.initial_soc * battery.capacity_kwh
    measured, community_kw, planned_kw, total_kw = Balances(soc_kwh), iter(pooled_kw.tolist()), [], []
    unknown = calendar.days(history.start, history.end)
    for day in calendar.days(history.start, history.end):
        used_kwh = 0.0
        for now in range(day.start, day.end, calendar.step_s):
            while unknown and unknown[0].start <= day.end and now >= feed.known_from(unknown[0].start):
                planner.learn(unknown.pop(0), history.price_eur_per_mwh)
            if planner.trading.is_due(now, measured):
                list(planner.trading.plan(now, PlanningStart(PartitionState(soc_kwh, used_kwh), site.connection)))
            measured = Balances(soc_kwh, order=Order(now, now + calendar.step_s, {}, {}, serves_communities=True))
            planned_kw.append(planner.schedule.power_at_kw(now))
            total_kw.append(battery.feasible_kw(planned_kw[-1] + next(community_kw), soc_kwh, hours))
            stored_kwh = battery.stored_kwh(total_kw[-1], hours)
            soc_kwh, used_kwh = soc_kwh + stored_kwh, used_kwh + abs(stored_kwh)
    market_kw = np.array(total_kw) - pooled_kw
    against_kw = (np.array(planned_kw) - market_kw) * np.sign(pooled_kw)
    return market_kw, against_kw.clip(0.0, np.abs(pooled_kw))
