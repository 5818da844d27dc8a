"""The metrics that are read off the service at each scrape. An unknown value is absent, never 0."""

from collections.abc import Iterator, Mapping

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from schedules.time.series import Instant
from service.json_values import without_noise
from service.live.runtime import Runtime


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

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def collect(self) -> Iterator[Metric]:
        now = self._runtime.clock()
        yield from self._battery()
        yield from self._market(now)
        yield from self._reach_and_age(now)
        yield from self._service(now)

    def _battery(self) -> Iterator[Metric]:
        dispatcher = self._runtime.dispatcher
        yield from _gauge("battery_rated_power_kw", "The battery's rated power.", dispatcher.site.battery.power_kw)
        if (tick := dispatcher.last_tick) is None or tick.status is None or tick.delivered_kw is None:
            return
        yield from _gauge("battery_soc_kwh", "The measured state of charge.", tick.status.soc_kwh)
        yield from _gauge("battery_power_kw", "The measured power, positive when charging.", tick.status.power_kw)
        yield from _gauge("battery_available", "1 while the battery says that it is available.", tick.status.available)
        yield from _gauge("battery_setpoint_kw", "The last setpoint.", tick.setpoint_kw)
        yield from _gauge(
            "tracking_error_kw",
            "The measured power less the setpoint that was in force.",
            dispatcher.tracking.error_kw,
        )
        soc_kwh = {name: without_noise(tick.balances.soc_kwh(name)) for name in tick.delivered_kw}
        text = "A partition's state of charge. The market's may be below 0 or above its share."
        yield from _gauges("partition_soc_kwh", text, "partition", soc_kwh)
        pool_soc_kwh = without_noise(tick.balances.pool_soc_kwh(dispatcher.site))
        yield from _gauge("pool_soc_kwh", "The SoC that the market trades with, pooled ledgers included.", pool_soc_kwh)
        yield from _gauges(
            "partition_power_kw", "A partition's part of the measured power.", "partition", tick.delivered_kw
        )

    def _market(self, now: Instant) -> Iterator[Metric]:
        dispatcher = self._runtime.dispatcher
        peak_kw, cap_kw = dispatcher.peak_and_cap_kw(now)
        yield from _gauge("grid_peak_kw", "This month's highest mean import over a step.", peak_kw)
        yield from _gauge("grid_peak_cap_kw", "The most that the market lets the battery import today.", cap_kw)
        is_missing = "bid" in dispatcher.health.faults()
        if bidding := dispatcher.planner.bidding:  # also where planning is stuck, and so cannot say it
            tomorrow = bidding.tomorrow(now)
            is_missing |= now >= bidding.bid_time(tomorrow) and not bidding.has_bid(tomorrow)
        yield from _gauge("bid_missing", "1 while tomorrow's bid is overdue, or cannot be made.", is_missing)

    def _reach_and_age(self, now: Instant) -> Iterator[Metric]:
        wiring, dispatcher = self._runtime.wiring, self._runtime.dispatcher

        def age_s(time: Instant | None) -> float | None:
            return None if time is None else max(now - time, 0.0)

        yield from _gauge(
            "prices_ahead_seconds", "How far ahead the prices reach.", wiring.prices.known_until(now) - now
        )
        plans = {name: schedule.plans for name, schedule in dispatcher.planner.schedules.items()}
        ahead_s = {name: max(0.0, *(plan.end - now for plan in each)) for name, each in plans.items() if each}
        yield from _gauges("plan_ahead_seconds", "How far ahead a partition's plans reach.", "partition", ahead_s)
        weather_at = min((cache.arrived_at for cache in wiring.weather.values() if cache.arrived_at), default=None)
        feeds = {"prices": age_s(wiring.prices.arrived_at), "weather": age_s(weather_at)}
        yield from _gauges("feed_age_seconds", "The time since a feed last gave something new.", "feed", feeds)
        yield from _gauge(
            "gateway_age_seconds", "The age of the last trusted status.", age_s(dispatcher.plant.status_time)
        )
        meters = {name: age_s(dispatcher.metering.reading_times.get(name)) for name in wiring.tenants}
        yield from _gauges("meter_age_seconds", "The age of the last trusted reading.", "partition", meters)

    def _service(self, now: Instant) -> Iterator[Metric]:
        runtime, faults = self._runtime, self._runtime.faults()
        yield from _gauge("ready", "1 while /readyz says so.", not any(fault.blocks for fault in faults.values()))
        yield from _gauge("warnings", "How many warnings stand.", len(faults))
        yield from _gauge(
            "gateway_up",
            "1 while the gateway gives a trusted status and takes setpoints.",
            not {"gateway", "setpoint"} & set(faults),
        )
        meters_up = {name: f"meter:{name}" not in faults for name in runtime.wiring.tenants}
        yield from _gauges("meter_up", "1 while a meter gives trusted readings.", "partition", meters_up)
        yield from _gauge(
            "dispatch_halted", "1 while dispatch is stopped for a wrong sign.", runtime.dispatcher.tracking.halted
        )
        is_astray = "tracking" in faults
        yield from _gauge("battery_astray", "1 while the power has lastingly been off its setpoint.", is_astray)
        yield from _gauge("grid_limit_passed", "1 while the measured power is beyond a grid limit.", "limit" in faults)
        override = runtime.dispatcher.override
        yield from _gauge(
            "override_active", "1 while an override holds.", override is not None and now < override.until
        )
        if writer := runtime.influx.writer:
            yield from _gauge("influx_backlog_points", "Points that wait for InfluxDB.", writer.backlog)
            yield CounterMetricFamily(
                "stackwatt_influx_dropped_points", "Points dropped beyond the backlog's limit.", writer.dropped
            )
            yield CounterMetricFamily(
                "stackwatt_influx_refused_points", "Points that InfluxDB refused.", writer.refused
            )
