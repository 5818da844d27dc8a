"""A day's plans, as the API and the command line give them."""

from collections.abc import Iterable

import numpy as np

from adapters.store.records import PlanStep
from schedules.site.battery import MARKET
from schedules.site.site import GREEDY, Site
from schedules.time.calendar import Day
from schedules.time.series import Series, iso_utc
from service.json_values import Json, numbers

_FIELDS = ("power_kw", "soc_kwh", "demand_kw", "generation_kw")


def day_plan(site: Site, day: Day, prices: Series, steps: Iterable[PlanStep], is_synthetic: bool) -> Json:
    """A day's prices and plans as JSON. Each step has the last plan made for it, or null."""
    step_s = site.calendar.step_s
    count = (day.end - day.start) // step_s
    own: dict[str, list[PlanStep]] = {name: [] for name in (MARKET, *site.partitions)}
    for step in steps:
        if step.partition in own and step.step_s == step_s and day.start <= step.start < day.end:
            own[step.partition].append(step)
    partitions = {}
    for name, its_steps in own.items():
        columns = np.full((count, len(_FIELDS)), np.nan)
        for step in its_steps:
            columns[(step.start - day.start) // step_s] = [getattr(step, key) for key in _FIELDS]
        latest = max(its_steps, key=lambda step: step.made_at, default=None)
        partitions[name] = {
            "controller": latest.controller if latest else MARKET if name == MARKET else GREEDY,
            "made_at": latest and iso_utc(latest.made_at),
            **{key: numbers(column) for key, column in zip(_FIELDS, columns.T, strict=True)},
        }
    return {
        "date": day.date.isoformat(),
        "timezone": site.calendar.zone.key,
        "step_minutes": step_s // 60,
        "foresight": "forecast",
        "trading": "bid" if site.operator.bids else "published",
        "data": "synthetic" if is_synthetic else "measured",
        "times": [iso_utc(time) for time in range(day.start, day.end, step_s)],
        "price_eur_per_mwh": numbers(prices.resampled(day.start, step_s, count)),
        "partitions": partitions,
    }
