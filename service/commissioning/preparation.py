"""What must hold before a trial may move the battery, and the powers that it then uses."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from filelock import Timeout

from adapters.errors import InputError
from adapters.gateways.gateway import BatteryStatus, Gateway, GatewayContext
from adapters.store.database import site_lock, store_errors
from schedules.site.connection import Limit
from schedules.time.series import HOUR_S, Instant
from service.commissioning.device_checks import available_status
from service.live.restore import restore
from service.live.windows import LIMITS, MAINTENANCE, limited, outages_of
from service.settings.model import Settings

_POWER_SHARE = 0.05
_ROOM_S = 300  # the battery must be able to keep up the power this long
_LONGEST_TRIAL_S = 1800


@dataclass(frozen=True)
class Prepared:
    """An open gateway to which nothing has been written, its first status, and the setpoints for its trial."""

    gateway: Gateway
    status: BatteryStatus
    powers_kw: list[float]
    notes: list[str]


@contextmanager
def prepared(settings: Settings, power_kw: float | None, now: Instant) -> Iterator[Prepared]:
    """Check that a trial may run, and open the gateway. Raises InputError or DeviceError.

    The site's lock is held throughout, so that no service runs or starts meanwhile.
    """
    site, section, state_dir = settings.as_site, settings.gateway, settings.service.state_dir
    battery = site.battery
    if section.dry_run:
        raise InputError(
            "gateway.dry_run is true, and the trial writes to the battery: add --set gateway.dry_run=false"
        )
    if power_kw is None:
        power_kw = min(max(_POWER_SHARE * battery.power_kw, 2 * battery.min_power_kw), battery.power_kw)
    elif not 0 < power_kw <= battery.power_kw:
        raise InputError(
            f"--power-kw {power_kw:g}: expected more than 0, up to battery.power_kw ({battery.power_kw:g})"
        )
    with ExitStack() as stack:
        with store_errors(state_dir):
            state_dir.mkdir(parents=True, exist_ok=True)
            try:
                stack.enter_context(site_lock(state_dir))
            except Timeout:
                raise InputError(f"a Stackwatt service is already running on {state_dir}: stop it first") from None
        restored = restore(state_dir, settings, now)
        if (override := restored.override) and override.power_kw == 0 and now < override.until:
            raise InputError("the operator has stopped the battery: start the service, and press Resume first")
        limits, maintenance = (restored.windows.get(key, []) for key in (LIMITS, MAINTENANCE))
        limit = limited(site.connection, limits, outages_of(maintenance)).during(
            site.calendar, now, now + _LONGEST_TRIAL_S
        )
        context = GatewayContext(battery, battery.capacity_kwh / 2, section.timeout_seconds)
        gateway = stack.enter_context(closing(section.open(context)))
        status = available_status(gateway, settings)
        obstacles = _obstacles(settings, status, limit, power_kw)
        if all(obstacles.values()):
            reasons = " and ".join(dict.fromkeys(obstacles.values()))
            raise InputError(f"the battery can take {power_kw:,.4g} kW neither way: {reasons}; lower --power-kw")
        yield Prepared(
            gateway,
            status,
            [each for each, obstacle in obstacles.items() if not obstacle],
            [f"{each:,.4g} kW is not tried, because {obstacle}." for each, obstacle in obstacles.items() if obstacle],
        )


def _obstacles(settings: Settings, status: BatteryStatus, limit: Limit, power_kw: float) -> dict[float, str]:
    """For each setpoint, why it cannot be tried, or "". Charging is first, to leave the stored energy untouched."""
    battery, energy_kwh = settings.as_site.battery, power_kw * _ROOM_S / HOUR_S
    limit = limit.tightened(Limit.of(status.max_charge_kw, status.max_discharge_kw))
    soc_kwh = status.soc_kwh - battery.reserve_kwh
    full_kwh = battery.capacity_kwh
    if status.capacity_kwh is not None:
        full_kwh = min(full_kwh, status.capacity_kwh - battery.reserve_kwh)
    ways = (
        (power_kw, min(limit.import_kw, battery.max_charge_kw), full_kwh - soc_kwh, "full"),
        (-power_kw, limit.export_kw, soc_kwh, "empty"),
    )
    obstacles = dict.fromkeys((power_kw, -power_kw), "")
    for setpoint_kw, limit_kw, room_kwh, end in ways:
        if limit_kw < power_kw:
            obstacles[setpoint_kw] = f"a limit of {limit_kw:g} kW holds"
        elif room_kwh < energy_kwh:
            obstacles[setpoint_kw] = f"the battery is {end}"
    return obstacles
