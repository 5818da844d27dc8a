"""How a community's partition is run. To add a controller, add a file and a line in this table."""

from collections.abc import Callable

from schedules.community.controllers.adaptive import Adaptive
from schedules.community.controllers.controller import Controller
from schedules.community.controllers.daily import Daily
from schedules.community.controllers.rolling import Rolling
from schedules.site.site import GREEDY, Community

CONTROLLERS: dict[str, Callable[[Community], Controller | None]] = {
    GREEDY: lambda community: None,
    "lp": lambda community: Daily(),
    "lp-l1": lambda community: Daily(l1_eur_per_kw=community.l1_eur_per_kw),
    "lp-l2": lambda community: Daily(l2_eur_per_kwh=community.l2_eur_per_kwh),
    "regularised": lambda community: Daily(community.l1_eur_per_kw, community.l2_eur_per_kwh),
    "end-50": lambda community: Daily(end_soc=0.5),
    "end-100": lambda community: Daily(end_soc=1.0),
    "rolling": lambda community: Rolling(),
    "adaptive": lambda community: Adaptive(),
}
