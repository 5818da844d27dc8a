"""Demand from a community's own past: time of day, kind of day, recent weeks, and today's error."""

import numpy as np
from numpy.typing import NDArray

from schedules.time.series import DAY_S, HOUR_S, Floats
from schedules.time.weekly import EPOCH_WEEKDAY

_PROFILE_HALF_LIFE_S = 4 * DAY_S
_OTHER_KIND_WEIGHT = 0.3  # how much a weekday says about a weekend, and the other way round
_LEVEL_HALF_LIFE_S = 12 * HOUR_S
_LEVEL_TRUST = 0.7
_ERROR_HALF_LIFE_S = 2 * HOUR_S


def forecast_demand_kw(past_kw: Floats, wall_clocks_s: NDArray[np.int64], step_s: int) -> Floats:
    """Forecast the steps of `wall_clocks_s` that follow `past_kw`, of which at least one value is known."""
    known = np.isfinite(past_kw).nonzero()[0]
    values_kw, age_s = past_kw[known], (known[-1] - known) * step_s
    slots = DAY_S // step_s
    weekend = (wall_clocks_s // DAY_S + EPOCH_WEEKDAY) % 7 >= 5
    cell = weekend * slots + wall_clocks_s % DAY_S // step_s

    weight = np.exp2(-age_s / _PROFILE_HALF_LIFE_S)
    sums, weights = (
        np.bincount(cell[known], each, 2 * slots).reshape(2, slots) for each in (weight * values_kw, weight)
    )
    sums, weights = sums + _OTHER_KIND_WEIGHT * sums[::-1], weights + _OTHER_KIND_WEIGHT * weights[::-1]
    unseen_kw = np.full(sums.shape, _weighted_mean(values_kw, weight))
    profile_kw: Floats = np.divide(sums, weights, out=unseen_kw, where=weights > 0).ravel()[cell]

    errors_kw = values_kw - profile_kw[known]
    level_kw = _LEVEL_TRUST * _weighted_mean(errors_kw, np.exp2(-age_s / _LEVEL_HALF_LIFE_S))
    lead_s = (np.arange(len(past_kw), len(cell)) - known[-1]) * step_s
    fading_kw = (errors_kw[-1] - level_kw) * np.exp2(-lead_s / _ERROR_HALF_LIFE_S)
    forecast_kw: Floats = np.maximum(profile_kw[len(past_kw) :] + level_kw + fading_kw, min(0.0, values_kw.min()))
    return forecast_kw


def _weighted_mean(values: Floats, weights: Floats) -> float:
    return float((values * weights).sum() / weights.sum())
