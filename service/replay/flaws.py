"""A backtest on an imperfect plant, and what its flaws cost."""

from dataclasses import replace
from math import inf

from adapters.errors import InputError
from adapters.gateways.simulated import SimulatedGatewaySettings
from schedules.site.site import Site
from service.json_values import Json, cents
from service.replay.backtest import PERFECT_PLANT, SimulatedPlant
from service.settings.model import Settings

_TICKS_A_SETPOINT_HOLDS = 1.5


def plant_of(settings: Settings, tick_s: float | None) -> SimulatedPlant:
    """The plant that the settings' simulated gateway describes. One with flaws is driven as the live service would."""
    gateway = settings.gateway if isinstance(settings.gateway, SimulatedGatewaySettings) else SimulatedGatewaySettings()
    if tick_s is None and not gateway.flaws:
        return PERFECT_PLANT
    source = "service.tick_seconds" if tick_s is None else "--tick-seconds"
    tick_s, step_s = tick_s or settings.service.tick_seconds, settings.as_site.calendar.step_s
    if not (step_s / tick_s).is_integer() or tick_s > step_s:
        raise InputError(f"{source} is {tick_s:g}: a backtest needs ticks that divide its step of {step_s} seconds")
    ttl_s = max(settings.gateway.setpoint_ttl_seconds, _TICKS_A_SETPOINT_HOLDS * tick_s)
    rules = replace(settings.rules, tick_s=tick_s, setpoint_ttl_s=ttl_s, watchdog_s=0.0, dry_run=False)
    return SimulatedPlant(gateway, rules)


def on_ideal_plant(site: Site) -> Site:
    """The site without the settings that make setpoints allow for a plant's flaws."""
    return replace(site, battery=replace(site.battery, ramp_kw_per_minute=inf, delay_seconds=0.0, min_power_kw=0.0))


def cost_of_flaws(plant: SimulatedPlant, flawed: Json, perfect: Json) -> Json:
    """Compare the summaries of a backtest on this plant and of one on a perfect plant."""
    assert plant.rules is not None
    return {
        "tick_seconds": plant.rules.tick_s,
        "flaws": plant.gateway.flaws,
        "perfect_net_eur": perfect["operator"]["net_eur"],
        "cost_eur": cents(perfect["operator"]["net_eur"] - flawed["operator"]["net_eur"]),
        "perfect_saving_eur": {name: each["saving_eur"] for name, each in perfect["communities"].items()},
    }
