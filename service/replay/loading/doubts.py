"""Warnings about inputs that look wrong: negative demand, and a forecast that is a copy of the measurements."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from schedules.site.site import Community
from schedules.time.series import DAY_S, HOUR_S, Floats, Series
from service.replay.history import CommunityHistory

_TOO_CLOSE = 0.97
_TOO_CLOSE_FOR_A_FEW_DAYS = 0.995
_ENOUGH_HOURS = 14 * 24
_SHIFTS_S = range(-6 * HOUR_S, 6 * HOUR_S + 1, HOUR_S // 2)
_NEGATIVE_SHARE = 0.01


def doubts_about(community: Community, past: CommunityHistory, start: int, end: int) -> Iterator[str]:
    """The warnings about a community's history from `start` to `end`."""
    name, generation = community.name, past.generation_kw
    if hours := _negative_hours(past.demand_kw.between(start, end)):
        yield (
            f"{name}'s demand is negative for {hours:,g} hours, so it is net of some generation. If that generation is "
            f"also given, it counts twice: set communities.{name}.history.demand_is_net = true."
        )
    if (forecast := past.weather_forecast) is None:
        return
    pairs: dict[str, tuple[Series | None, Series | None]]
    if past.weather is None:
        window = (generation.start, generation.step_s, len(generation.values))
        pairs = {"weather": (replace(generation, values=community.generators.power_kw(forecast, *window)), generation)}
    else:
        pairs = {
            "wind": (forecast.wind_m_per_s, past.weather.wind_m_per_s),
            "irradiance": (forecast.ghi_w_per_m2, past.weather.ghi_w_per_m2),
        }
    for what, (foreseen, measured) in pairs.items():
        if foreseen and measured and is_too_good(foreseen, measured, start, end):
            yield (
                f"{name}'s {what} forecast is too good to be one: it follows the measured weather almost exactly. "
                "Plans made on it know the future, so savings labelled forecast are too high. "
                "Give --wind-forecast what was forecast a day ahead, or leave it out."
            )


def is_too_good(forecast: Series, measured: Series, start: int, end: int) -> bool:
    """Whether a forecast follows the measurements more closely than one made a day ahead can.

    It correlates their changes since the same hour a day earlier, so that the sun's daily pattern does not count.
    That also finds a copy that was scaled, and several shifts in time are tried.
    """
    margin_s = max(0, _ENOUGH_HOURS * HOUR_S - (end - start))
    first, count = start - margin_s - DAY_S, (end - start + 2 * margin_s + DAY_S) // HOUR_S
    real = _daily_changes(measured, first, count)
    for shift_s in _SHIFTS_S:
        both = np.array([real, _daily_changes(forecast, first + shift_s, count)])
        both = both[:, np.isfinite(both).all(axis=0)]
        limit = _TOO_CLOSE if both.shape[1] >= _ENOUGH_HOURS else _TOO_CLOSE_FOR_A_FEW_DAYS
        if both.shape[1] >= 12 and (both.std(axis=1) > 1e-9).all() and np.corrcoef(both)[0, 1] > limit:
            return True
    values = np.array([each.resampled(start, HOUR_S, (end - start) // HOUR_S) for each in (forecast, measured)])
    return bool(np.ptp(values[1]) > 0 and np.allclose(*values))  # an exact copy with too little to correlate


def _daily_changes(series: Series, start: int, hours: int) -> Floats:
    values = series.resampled(start, HOUR_S, hours)
    return values[24:] - values[:-24]


def _negative_hours(demand_kw: Series) -> float:
    """For how long demand is below zero by more than rounding, or meters read at different moments, can explain."""
    values = demand_kw.values
    return float((values < -_NEGATIVE_SHARE * abs(values).mean()).sum() * demand_kw.step_s / HOUR_S)
