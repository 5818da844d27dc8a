"""The market's baseline while FCR is sold: trading gives way first, and the spare power steers the SoC."""

from typing import NamedTuple

from schedules.site.battery import Battery
from schedules.site.connection import Limit
from schedules.site.fcr import NOMINAL_HZ, REQUIRED_HOURS, FcrTerms, SoldFcr
from schedules.site.plan import Plan
from schedules.time.series import HOUR_S, Instant

_STEERING_HOURS = 4.0
_STEERS_WITHIN_HZ = 0.05
_FLOAT_NOISE = 1e-6


class FcrDuty(NamedTuple):
    """What FCR asks of the market at one tick."""

    sold_kw: float
    next_kw: float
    """The power that is sold at the next tick."""
    coming_kw: float
    """The most that is sold from now until the SoC could be steered back."""
    planned_soc_kwh: float | None
    frequency_hz: float | None

    @property
    def may_steer(self) -> bool:
        """Whether the frequency is close enough to 50 Hz for the SoC to be steered."""
        return self.frequency_hz is None or abs(self.frequency_hz - NOMINAL_HZ) <= _STEERS_WITHIN_HZ + _FLOAT_NOISE


class FcrGrant(NamedTuple):
    """How the market's power is divided at one tick."""

    fcr_kw: float
    """What the plant is to answer the frequency with. It is less than was sold where no more is safe."""
    is_held: bool
    """Whether all the power and energy that the rules ask for is free."""
    trading_kw: float
    steering_kw: float


def fcr_duty(
    sold: SoldFcr, plan: Plan | None, pool: Battery, now: Instant, tick_s: float, hz: float | None
) -> FcrDuty | None:
    """The duty at this moment, or None if no FCR is sold now or soon."""
    sold_kw = sold.at_kw(now)
    if not (coming_kw := max(sold_kw, sold.at_kw(now + _STEERING_HOURS * HOUR_S))):
        return None
    return FcrDuty(sold_kw, sold.at_kw(now + tick_s), coming_kw, plan.soc_at_kwh(pool, now) if plan else None, hz)


def grant_fcr(
    terms: FcrTerms,
    duty: FcrDuty,
    pool: Battery,
    soc_kwh: float,
    room: Limit,
    trading_kw: float,
    hours: tuple[float, float],
) -> FcrGrant:
    """Divide the `room` that the communities leave, and the pool's energy, between FCR, steering and trading.

    `hours` are those until the next tick, and until the setpoint expires.
    """
    tick_hours, valid_hours = hours
    lowest_kwh, highest_kwh = pool.soc_range_kwh(duty.sold_kw, REQUIRED_HOURS)
    has_energy = lowest_kwh - _FLOAT_NOISE <= soc_kwh <= highest_kwh + _FLOAT_NOISE
    needed_kw = terms.power_factor * duty.sold_kw
    # A full response until the setpoint expires must not reach a community's energy or room.
    safe_hours = min(valid_hours, REQUIRED_HOURS)
    fcr_kw = max(
        min(*room, *(abs(pool.within_room_kw(way * duty.sold_kw, soc_kwh, safe_hours)) for way in (-1, 1))), 0.0
    )

    # Trading stops halfway between the energy that plans keep free and the energy that is required.
    lowest_kwh, highest_kwh = pool.soc_range_kwh(
        max(duty.sold_kw, duty.next_kw), (REQUIRED_HOURS + terms.energy_hours) / 2
    )
    most_in_kw = min(room.import_kw - needed_kw, pool.power_to_store_kw(highest_kwh - soc_kwh, tick_hours))
    most_out_kw = min(room.export_kw - needed_kw, -pool.power_to_store_kw(lowest_kwh - soc_kwh, tick_hours))
    if duty.sold_kw or duty.next_kw:
        trading_kw = min(max(trading_kw, -max(most_out_kw, 0.0)), max(most_in_kw, 0.0))

    steering_kw = 0.0
    if duty.may_steer:
        is_urgent = not lowest_kwh <= soc_kwh + pool.stored_kwh(trading_kw, tick_hours) <= highest_kwh
        steering_kw = _steering_kw(terms, duty, pool, soc_kwh, REQUIRED_HOURS if is_urgent else _STEERING_HOURS)
    return FcrGrant(fcr_kw, has_energy and needed_kw <= min(room) + _FLOAT_NOISE, trading_kw, steering_kw)


def _steering_kw(terms: FcrTerms, duty: FcrDuty, pool: Battery, soc_kwh: float, hours: float) -> float:
    """The power that would bring the SoC back to its plan in so many hours, within the spare power."""
    lowest_kwh, highest_kwh = pool.soc_range_kwh(duty.sold_kw, terms.energy_hours)
    if (target_kwh := duty.planned_soc_kwh) is None:
        target_kwh, (lowest_kwh, highest_kwh) = soc_kwh, pool.soc_range_kwh(duty.coming_kw, terms.energy_hours)
    off_kwh = min(max(target_kwh, lowest_kwh), highest_kwh) - soc_kwh
    spare_kw = (terms.power_factor - 1) * (duty.sold_kw or duty.coming_kw)
    return min(max(pool.power_to_store_kw(off_kwh, hours), -spare_kw), spare_kw) if abs(off_kwh) > _FLOAT_NOISE else 0.0
