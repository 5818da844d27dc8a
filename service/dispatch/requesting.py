"""Works out what each partition asks of the battery at a tick."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf

from adapters.gateways.gateway import BatteryStatus
from schedules.books.ledger import Ledger
from schedules.setpoint.fcr import FcrDuty, fcr_duty
from schedules.setpoint.full_charge import filling_kw, is_time_to_fill
from schedules.setpoint.ramping import INSTANT, leading_power_kw
from schedules.setpoint.requests import community_request_kw
from schedules.site.battery import MARKET
from schedules.site.maintenance import Outage
from schedules.site.site import Site
from schedules.time.series import HOUR_S, Instant
from service.dispatch.inputs import Override, Rules
from service.dispatch.planner import Planner
from service.dispatch.plant.watch import PlantWatch

Readings = Mapping[str, tuple[float, float]]
"""Each community's demand and generation in kW, for those whose meter can be trusted."""


@dataclass(slots=True)
class Requests:
    """What the partitions ask for at one tick."""

    time: Instant
    valid_until: Instant
    asked_kw: dict[str, float]
    planned_kw: dict[str, float]
    must_stop: bool
    is_override: bool = False
    """Whether the market's request is the operator's override. The communities then ask for nothing."""
    peak_cap_kw: float = inf
    fcr: FcrDuty | None = None
    filling_kw: float | None = None
    """The power of the whole battery while it is being filled for maintenance."""
    serves_communities: bool = True


class Requesting:
    """Reads each partition's request off its plan, or takes the operator's override or maintenance in its place."""

    def __init__(self, site: Site, rules: Rules, planner: Planner, ledger: Ledger, plant: PlantWatch) -> None:
        self._site, self._rules, self._planner, self._ledger, self._plant = site, rules, planner, ledger, plant
        self._filling_for: Outage | None = None

    def gather(
        self,
        now: Instant,
        status: BatteryStatus | None,
        readings_kw: Readings,
        override: Override | None,
        must_stop: bool,
        maintenance: Sequence[Outage],
    ) -> Requests:
        """Every partition's request at this tick."""
        site, rules = self._site, self._rules
        requests = Requests(now, now + rules.setpoint_ttl_s, asked_kw={}, planned_kw={}, must_stop=must_stop)
        serves_communities = override is None and status is not None and self._planner.has_run
        hours, schedules = rules.tick_s / HOUR_S, self._planner.schedules
        for community in site.communities:
            name = community.name
            if plan := schedules[name].at(now):
                requests.planned_kw[name] = plan.power_at_kw(now)
            requests.asked_kw[name] = 0.0
            if serves_communities and name in readings_kw:
                at = self._ledger.state_of(name)
                requests.asked_kw[name] = community_request_kw(
                    community, site.partitions[name], plan, now, hours, at, *readings_kw[name]
                )
        self._request_for_market(requests, override)
        if maintenance and status and override is None:
            self._request_full_charge(requests, status, maintenance)
        return requests

    def _request_for_market(self, requests: Requests, override: Override | None) -> None:
        schedule, now, response = self._planner.schedules[MARKET], requests.time, self._plant.ramp.response
        plan, power_kw = schedule.at(now), 0.0
        if plan is not None:
            power_kw = requests.planned_kw[MARKET] = plan.power_at_kw(now)
        if override is not None:
            power_kw, requests.is_override = override.power_kw, True
            requests.valid_until = min(requests.valid_until, override.until)
        else:
            requests.peak_cap_kw = plan.peak_cap_kw if plan else inf
            if response != INSTANT:
                power_kw = leading_power_kw(schedule, now, response)
            if self._site.operator.fcr:
                sold, hz = self._planner.market.sold_fcr, self._plant.fcr.frequency_hz
                requests.fcr = fcr_duty(sold, plan, self._site.pool, now, self._rules.tick_s, hz)
        requests.asked_kw[MARKET] = power_kw

    def _request_full_charge(self, requests: Requests, status: BatteryStatus, maintenance: Sequence[Outage]) -> None:
        """Ahead of a full charge the market fills the whole battery, and once it begins no community is served."""
        site, now = self._site, requests.time
        for outage in sorted(maintenance):
            if not outage.is_full_charge or now >= outage.end:
                continue
            if outage == self._filling_for or is_time_to_fill(
                site, outage, now, status.soc_kwh, site.highest_import_kw
            ):
                self._filling_for, requests.fcr = outage, None
                requests.filling_kw = filling_kw(site, outage, now, status.soc_kwh)
                requests.serves_communities = now < outage.start
                return
