"""The metrics that are read off the service at each scrape. An unknown value is absent, never 0."""

from collections.abc import Callable, Iterator, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from schedules.time.series import Instant
from service.dispatch.health import FaultKind
from service.json_values import without_noise
from service.live.snapshot import Snapshot

_FAULT_GAUGES = {
    "battery_astray": ("1 while there is a lasting tracking error.", FaultKind.TRACKING, FaultKind.OWN_PROGRAM),
    "grid_limit_passed": ("1 while the measured power is beyond a grid limit.", FaultKind.LIMIT),
    "stop_not_obeyed": ("1 while the battery runs on through a stop.", FaultKind.STOP_NOT_OBEYED),
    "fcr_not_held": ("1 while FCR is sold and not held.", FaultKind.FCR_NOT_HELD),
    "soc_doubtful": (
        "1 while the SoC jumps, or disagrees with the power.",
        FaultKind.SOC_UNSTEADY,
        FaultKind.SOC_DISAGREES,
    ),
}


def _gauge(name: str, text: str, value: float | None) -> Iterator[Metric]:
    if value is not None:
        yield GaugeMetricFamily(f"stackwatt_{name}", text, value=float(value))


def _gauges(name: str, text: str, label: str, values: Mapping[str, float | None]) -> Iterator[Metric]:
    family = GaugeMetricFamily(f"stackwatt_{name}", text, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], float(value))
    if family.samples:
        yield family


class StateCollector(Collector):
    """Gives Prometheus the state of the battery, the market, the feeds and the service."""

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterator[Metric]:
        snapshot = self._snapshot()
        for metrics in (_battery, _market, _reach_and_age, _service):
            yield from metrics(snapshot)


def _battery(snapshot: Snapshot) -> Iterator[Metric]:
    yield from _gauge("battery_rated_power_kw", "The battery's rated power.", snapshot.site.battery.power_kw)
    if (tick := snapshot.tick) is None or tick.status is None or tick.delivered_kw is None:
        return
    yield from _gauge("battery_soc_kwh", "The measured state of charge.", tick.status.soc_kwh)
    yield from _gauge("battery_power_kw", "The measured power, positive when charging.", tick.status.power_kw)
    yield from _gauge("battery_available", "1 while the battery says that it is available.", tick.status.available)
    yield from _gauge("battery_setpoint_kw", "The last setpoint.", tick.setpoint_kw)
    yield from _gauge("tracking_error_kw", "The measured power less the setpoint.", snapshot.tracking_error_kw)
    soc_kwh = {name: without_noise(tick.balances.soc_kwh(name)) for name in tick.delivered_kw}
    text = "A partition's state of charge. The market's may be below 0 or above its share."
    yield from _gauges("partition_soc_kwh", text, "partition", soc_kwh)
    pool_soc_kwh = without_noise(tick.balances.pool_soc_kwh(snapshot.site))
    yield from _gauge("pool_soc_kwh", "The SoC that the market trades with, pooled ledgers included.", pool_soc_kwh)
    yield from _gauges("partition_power_kw", "A partition's part of the power.", "partition", tick.delivered_kw)


def _market(snapshot: Snapshot) -> Iterator[Metric]:
    yield from _gauge("grid_peak_kw", "This month's highest mean import over a quarter-hour.", snapshot.peak_kw)
    yield from _gauge("grid_peak_cap_kw", "The most that the market lets the battery import.", snapshot.peak_cap_kw)
    yield from _gauge("bid_missing", "1 while tomorrow's bid is overdue, or cannot be made.", snapshot.is_bid_missing)
    yield from _gauge("fcr_sold_kw", "The FCR power that is sold for this block.", snapshot.sold_fcr_kw)


def _reach_and_age(snapshot: Snapshot) -> Iterator[Metric]:
    now = snapshot.time

    def age_s(time: Instant | None) -> float | None:
        return None if time is None else max(now - time, 0.0)

    yield from _gauge("prices_ahead_seconds", "How far ahead the prices reach.", snapshot.prices_until - now)
    ahead_s = {name: max(0.0, *(plan.end - now for plan in each)) for name, each in snapshot.plans.items() if each}
    yield from _gauges("plan_ahead_seconds", "How far ahead a partition's plans reach.", "partition", ahead_s)
    feeds = {name: age_s(time) for name, time in snapshot.feed_times.items()}
    yield from _gauges("feed_age_seconds", "The time since a feed last gave something new.", "feed", feeds)
    yield from _gauge("gateway_age_seconds", "The age of the last trusted status.", age_s(snapshot.status_time))
    meters = {name: age_s(time) for name, time in snapshot.reading_times.items()}
    yield from _gauges("meter_age_seconds", "The age of the last trusted reading.", "partition", meters)


def _service(snapshot: Snapshot) -> Iterator[Metric]:
    has = snapshot.has
    yield from _gauge("ready", "1 while /readyz says so.", snapshot.is_ready)
    yield from _gauge("warnings", "How many warnings stand.", len(snapshot.faults))
    is_up = not (has(FaultKind.GATEWAY) or has(FaultKind.SETPOINT))
    yield from _gauge("gateway_up", "1 while the gateway gives a trusted status and takes setpoints.", is_up)
    meters_up = {name: not has(FaultKind.METER, name) for name in snapshot.site.partitions}
    yield from _gauges("meter_up", "1 while a meter gives trusted readings.", "partition", meters_up)
    yield from _gauge("dispatch_halted", "1 while dispatch is stopped for a wrong sign.", snapshot.is_halted)
    yield from _gauge("override_active", "1 while an override holds.", snapshot.override is not None)
    for name, (text, *kinds) in _FAULT_GAUGES.items():
        yield from _gauge(name, text, any(has(FaultKind(kind)) for kind in kinds))
    if influx := snapshot.influx:
        yield from _gauge("influx_backlog_points", "Points that wait for InfluxDB.", influx.backlog)
        yield CounterMetricFamily(
            "stackwatt_influx_dropped_points", "Points beyond the backlog's limit.", influx.dropped
        )
        yield CounterMetricFamily("stackwatt_influx_refused_points", "Points that InfluxDB refused.", influx.refused)
