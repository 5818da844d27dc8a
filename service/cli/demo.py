"""The live service on a simulated battery, with this month already behind it and a fast clock."""

from collections.abc import Sequence
from pathlib import Path

from adapters.gateways.simulated import SimulatedGatewaySettings
from adapters.prices.synthetic import SyntheticPriceSettings
from adapters.store.database import has_store
from schedules.time.series import DAY_S, Instant
from service.live.runtime import Runtime
from service.settings.load import load_settings
from service.settings.model import Settings

_LEAST_HISTORY_DAYS = 3
_HISTORY_TICK_S = 900
_SHOWCASE = (
    "market.trading=bid",
    "market.fee_eur_per_mwh=0.5",
    "market.look_ahead=true",
    "fcr.max_kw=3000",
    "grid.tariff.fixed_eur_per_year=11016",
    "grid.tariff.contracted_eur_per_kw_year=35.04",
    "grid.tariff.peak_eur_per_kw_month=4.06",
    "communities.village.backing=pooled",
    "communities.village.rent_eur_per_kwh_year=28",
)
"""What the built-in site gains, so that the demo shows net money, FCR, the peak, the bid and a pooled community."""


def demo_settings(config: Path | None, overrides: Sequence[str], state_dir: Path, speed: float) -> Settings:
    """The settings of a site with every device and feed simulated, and with a store of its own."""
    tick_s = min(max(speed, 10.0), 300.0)
    defaults = [
        f"service.state_dir={state_dir}",
        f"service.tick_seconds={tick_s}",
        f"gateway.setpoint_ttl_seconds={min(6 * tick_s, 900)}",
        "battery.initial_soc=0.3",
    ]
    settings = load_settings(config, [*defaults, *(_SHOWCASE if config is None else ()), *overrides])
    simulated = {
        "gateway": SimulatedGatewaySettings(setpoint_ttl_seconds=settings.gateway.setpoint_ttl_seconds),
        "prices": (SyntheticPriceSettings(),),
        "weather": None,
        "imbalance": None,
        "fcr": settings.fcr and settings.fcr.model_copy(update={"prices": None}),
        "communities": {name: each.model_copy(update={"meter": None}) for name, each in settings.communities.items()},
    }
    return settings.model_copy(update=simulated)


def run_up(settings: Settings, end: Instant) -> None:
    """Fill the store by running the service through this month, and at least the last days, at full speed."""
    if has_store(settings.service.state_dir):
        return
    calendar = settings.as_site.calendar
    # It starts two days early, so that the month's first day has its bid and its offer.
    now: Instant = calendar.day_at(min(calendar.month_at(end)[0], end - _LEAST_HISTORY_DAYS * DAY_S) - 2 * DAY_S).start
    service = settings.service.model_copy(update={"tick_seconds": _HISTORY_TICK_S})
    gateway = settings.gateway.model_copy(update={"setpoint_ttl_seconds": _HISTORY_TICK_S})
    runtime = Runtime(settings.model_copy(update={"service": service, "gateway": gateway}), lambda: now)
    runtime.tick()
    while now < end:
        runtime.wiring.refresh_coming_prices(now)
        if now == calendar.day_at(now).start:
            runtime.wiring.refresh_prices(now)
        runtime.plan()
        runtime.tick()
        now = min(now + _HISTORY_TICK_S, end)
    runtime.tick()
    runtime.close()
