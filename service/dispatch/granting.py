"""Turns the partitions' requests into one order that this plant and its connection can follow."""

from collections.abc import Mapping
from dataclasses import replace
from math import inf

from adapters.gateways.gateway import BatteryStatus
from schedules.books.balances import Order
from schedules.books.ledger import Ledger
from schedules.setpoint.fcr import FcrDuty, grant_fcr
from schedules.setpoint.merge import covered_kw, merge_requests
from schedules.setpoint.ramping import INSTANT, limit_in_reach, stoppable_kw
from schedules.setpoint.requests import is_held_back
from schedules.site.battery import MARKET
from schedules.site.connection import Connection, Limit
from schedules.site.site import Site
from schedules.time.series import HOUR_S, Instant
from service.dispatch.health import FaultKind, Health
from service.dispatch.plant.watch import PlantWatch
from service.dispatch.requesting import Requests


class Granting:
    """Decides what each partition gets. The market gives way first, to the plant, the peak cap and every limit."""

    def __init__(self, site: Site, tick_s: float, ledger: Ledger, plant: PlantWatch, health: Health) -> None:
        self._site, self._tick_s, self._ledger, self._plant, self._health = site, tick_s, ledger, plant, health

    def idle(self, requests: Requests) -> Order:
        """An order of 0 kW that serves nobody."""
        self._plant.deadband.expect(requests.time, 0.0)
        self._health.report(requests.time, FaultKind.OVERRIDE_CUT, None)
        nothing_kw = dict.fromkeys(requests.asked_kw, 0.0)
        return Order(requests.time, requests.valid_until, nothing_kw, requests.planned_kw, serves_communities=False)

    def grant(
        self,
        requests: Requests,
        status: BatteryStatus,
        connection: Connection,
        readings_kw: Mapping[str, tuple[float, float]],
    ) -> Order:
        """The order for an available battery."""
        if (unavailable_kwh := self._plant.derating.unavailable_kwh) != self._site.unavailable_kwh:
            self._site = replace(self._site, unavailable_kwh=unavailable_kwh)
        site, now, deadband = self._site, requests.time, self._plant.deadband
        limit = self._limit(requests, status, connection)
        if requests.filling_kw is not None:
            return self._filling(requests, requests.filling_kw, status, limit)
        asked_kw = requests.asked_kw
        if asked_kw[MARKET]:
            asked_kw = asked_kw | {MARKET: self._market_request_kw(requests, status, limit)}
        baseline_limit, fcr_kw, fcr_held_kw = limit, 0.0, 0.0
        if requests.fcr:
            market_kw, baseline_limit, fcr_kw, fcr_held_kw = self._beside_fcr(requests, requests.fcr, asked_kw, limit)
            asked_kw = asked_kw | {MARKET: market_kw}
        granted_kw = self._merged(asked_kw, status, baseline_limit)
        if requests.is_override:
            granted_kw[MARKET] = self._within_override_kw(requests, granted_kw[MARKET])
            deadband.expect(now, 0.0)
            return Order(now, requests.valid_until, granted_kw, requests.planned_kw, serves_communities=False)
        self._health.report(now, FaultKind.OVERRIDE_CUT, None)
        covered = (
            covered_kw(site, (asked_kw if requests.fcr else requests.asked_kw)[MARKET], granted_kw)
            if site.pooled
            else {}
        )
        unserved = self._unserved(asked_kw, granted_kw, readings_kw, limit)
        self._fit_to_deadband(now, granted_kw, status, baseline_limit)
        return Order(
            now,
            requests.valid_until,
            granted_kw,
            requests.planned_kw,
            True,
            unserved,
            covered,
            fcr_kw,
            fcr_held_kw,
            may_steer=requests.fcr is None or requests.fcr.may_steer,
        )

    def _filling(self, requests: Requests, power_kw: float, status: BatteryStatus, limit: Limit) -> Order:
        """The market borrows the communities' room, and covers whatever they ask for."""
        battery, hours = self._site.available_battery, self._tick_s / HOUR_S
        power_kw = battery.within_room_kw(min(power_kw, limit.import_kw), status.soc_kwh, hours)
        granted_kw = {name: requests.serves_communities * requests.asked_kw[name] for name in self._site.partitions}
        granted_kw[MARKET] = power_kw - sum(granted_kw.values())
        self._plant.deadband.expect(requests.time, 0.0)
        return Order(requests.time, requests.valid_until, granted_kw, requests.planned_kw, requests.serves_communities)

    def _beside_fcr(
        self, requests: Requests, duty: FcrDuty, asked_kw: Mapping[str, float], limit: Limit
    ) -> tuple[float, Limit, float, float]:
        """Give the market's baseline, the limit on the whole baseline, and the FCR power that is sent and held."""
        site, now, terms = self._site, requests.time, self._site.operator.fcr
        assert terms is not None
        limit = limit.tightened(Limit(site.battery.max_charge_kw, site.battery.power_kw))
        charging_kw = sum(max(asked_kw[name], 0.0) for name in site.partitions)
        discharging_kw = sum(max(-asked_kw[name], 0.0) for name in site.partitions)
        room = Limit(limit.import_kw - charging_kw, limit.export_kw - discharging_kw)
        hours = (self._tick_s / HOUR_S, (requests.valid_until - now) / HOUR_S)
        grant = grant_fcr(terms, duty, site.pool, self._ledger.pool_soc_kwh, room, asked_kw[MARKET], hours)
        market_kw = grant.trading_kw + grant.steering_kw
        if grant.steering_kw > 0 and requests.peak_cap_kw < inf:
            # Steering is not capped, but it waits rather than add to trading at the cap.
            under_cap_kw = self._ledger.import_room_kw(now, requests.peak_cap_kw) - charging_kw + discharging_kw
            market_kw = min(market_kw, max(under_cap_kw, grant.trading_kw, grant.steering_kw))
        left = Limit(limit.import_kw - grant.fcr_kw, limit.export_kw - grant.fcr_kw)
        return market_kw, left, grant.fcr_kw, duty.sold_kw if grant.is_held else 0.0

    def _limit(self, requests: Requests, status: BatteryStatus, connection: Connection) -> Limit:
        site, response = self._site, self._plant.ramp.response
        if response == INSTANT:
            limit = connection.during(site.calendar, requests.time, requests.valid_until)
        else:
            rated_kw = site.battery.highest_kw
            limit = limit_in_reach(connection, site.calendar, requests.time, requests.valid_until, rated_kw, response)
        if status.max_charge_kw is not None or status.max_discharge_kw is not None:
            limit = limit.tightened(Limit.of(status.max_charge_kw, status.max_discharge_kw))
        return limit

    def _market_request_kw(self, requests: Requests, status: BatteryStatus, limit: Limit) -> float:
        """The market's request, less what it yields so that the plant can stop in time and the peak cap holds."""
        site, ledger, response = self._site, self._ledger, self._plant.ramp.response
        market_kw = requests.asked_kw[MARKET]
        if response != INSTANT:
            market_kw = stoppable_kw(market_kw, site.pool, ledger.pool_soc_kwh, status.power_kw, response, self._tick_s)
        if market_kw > 0:
            import_kw = limit.import_kw
            if requests.peak_cap_kw < inf:
                import_kw = min(import_kw, ledger.import_room_kw(requests.time, requests.peak_cap_kw))
            communities_kw = sum(requests.asked_kw.values()) - requests.asked_kw[MARKET]
            market_kw = min(market_kw, max(import_kw - self._plant.tracking.offset_kw - communities_kw, 0.0))
        return market_kw

    def _merged(self, asked_kw: Mapping[str, float], status: BatteryStatus, limit: Limit) -> dict[str, float]:
        pool_soc_kwh, hours = self._ledger.pool_soc_kwh, self._tick_s / HOUR_S
        return merge_requests(self._site, asked_kw, pool_soc_kwh, status.soc_kwh, limit, hours)

    def _fit_to_deadband(self, now: Instant, granted_kw: dict[str, float], status: BatteryStatus, limit: Limit) -> None:
        """Change the market's power so that the plant is asked only for what it follows."""
        total_kw, deadband = sum(granted_kw.values()), self._plant.deadband
        deadband.expect(now, total_kw)
        if make_up_kw := deadband.make_up_kw(total_kw):
            with_burst_kw = self._merged(granted_kw | {MARKET: granted_kw[MARKET] + make_up_kw}, status, limit)
            granted_kw[MARKET] += sum(with_burst_kw.values()) - total_kw
            total_kw = sum(granted_kw.values())
        if abs(total_kw) < self._site.battery.min_power_kw:
            granted_kw[MARKET] -= total_kw

    def _unserved(
        self,
        asked_kw: Mapping[str, float],
        granted_kw: Mapping[str, float],
        readings_kw: Mapping[str, tuple[float, float]],
        limit: Limit,
    ) -> tuple[str, ...]:
        site = self._site
        if min(limit) >= site.battery.power_kw and granted_kw == asked_kw:
            return ()
        unserved = []
        for name, partition in site.partitions.items():
            demand_kw, generation_kw = readings_kw.get(name, (0.0, 0.0))
            surplus_kw = generation_kw - demand_kw
            if name not in site.pooled and is_held_back(partition, asked_kw[name], granted_kw[name], surplus_kw, limit):
                unserved.append(name)
        return tuple(unserved)

    def _within_override_kw(self, requests: Requests, granted_kw: float) -> float:
        """An override may be cut, but never grown or turned round."""
        override_kw = requests.asked_kw[MARKET]
        power_kw = sorted((0.0, granted_kw, override_kw))[1]
        cut = f"The override is cut to {power_kw:.0f} kW by a limit, or because the market's share is full or empty."
        self._health.report(requests.time, FaultKind.OVERRIDE_CUT, cut if abs(power_kw - override_kw) > 0.5 else None)
        return power_kw
