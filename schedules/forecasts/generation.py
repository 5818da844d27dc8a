"""Generation from the weather forecast, corrected by what the meter has shown of its errors.

On the logit scale, the measured generation is regressed on the modelled one, on its mean over the hours around (weather
comes early or late), on recent days and on the time of day. Steps beyond the weather forecast use only the last two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, isfinite, pi, sqrt

import numpy as np
from numpy.typing import NDArray

from schedules.forecasts.forecast import Uncertainty, from_logit, to_logit
from schedules.forecasts.recent import mean_of_earlier_days
from schedules.time.series import DAY_S, HOUR_S, Floats

_PERSISTENCE_DAYS = 10
_CEILING_DAYS = 21
_HEADROOM = 1.05
_SMOOTHING_HOURS = (1.0, 3.0)
_SPREAD_PER_MEAN_ERROR = sqrt(pi / 2)  # of a normal distribution
_LEAST_SPREAD_SHARE = 0.25  # of the belief's
_PRIOR_HOURS = 96.0  # the weight of the beliefs below, against hours of evidence


@dataclass(frozen=True)
class _Belief:
    """Where a fit starts from: one coefficient for each feature, a spread, and the error's correlation over an hour."""

    coefficients: tuple[float, ...]
    spread: float
    hourly_persistence: float


_WITH_WEATHER = _Belief((0.0, 0.0, 0.0, 0.0, 0.3, 0.4, 0.3), spread=1.3, hourly_persistence=0.77)
_WITHOUT_WEATHER = _Belief((0.0, 0.0, 0.0, 1.0), spread=2.3, hourly_persistence=0.93)


def forecast_generation(
    measured_kw: Floats, modelled_kw: Floats, ceiling_kw: Floats, now_index: int, start: int, step_s: int
) -> tuple[Floats, Uncertainty]:
    """Forecast the median generation and its uncertainty, from step `now_index` on.

    The arrays run from `start` over the past and the coming steps, and are NaN where nothing is known.
    """
    measured = np.where(ceiling_kw > 0.02 * ceiling_kw.max(), to_logit(measured_kw, ceiling_kw), np.nan)
    modelled = to_logit(modelled_kw, ceiling_kw)
    usual = mean_of_earlier_days(measured, DAY_S // step_s, _PERSISTENCE_DAYS)
    features = [*_daily_features(start % DAY_S, step_s, len(measured)), np.where(np.isnan(usual), 0.0, usual)]

    seen = np.isfinite(measured).nonzero()[0]
    last = seen[-1] if len(seen) else now_index - 1
    fit = np.full((3, len(measured) - last), np.nan)  # from the last measured step on
    if isfinite(modelled[now_index]):
        smoothed = _smoothed(modelled, [round(hours * HOUR_S / step_s) for hours in _SMOOTHING_HOURS])
        fit = _fit(measured, [*features, modelled, *smoothed], _WITH_WEATHER, step_s, last)
    if (beyond := np.isnan(fit[0])).any():
        fit = np.where(beyond, _fit(measured, features, _WITHOUT_WEATHER, step_s, last), fit)
    centre, spread, persistence = fit

    ahead = slice(now_index - last, None)
    last_error = (measured[last] - centre[0]) / spread[0] if len(seen) else 0.0
    error = last_error * persistence[1:].cumprod()[now_index - last - 1 :]
    uncertainty = Uncertainty(ceiling_kw[now_index:].copy(), centre[ahead], spread[ahead], persistence[ahead])
    return from_logit(uncertainty.centre + uncertainty.spread * error, uncertainty.ceiling_kw), uncertainty


def learnt_ceiling_kw(generation_kw: Floats, step_s: int) -> Floats:
    """A ceiling for solar generation: a little above the most that each time of day gave on nearby days."""
    steps_per_day = DAY_S // step_s
    days = ceil(len(generation_kw) / steps_per_day)
    table = np.zeros((days + _CEILING_DAYS, steps_per_day))
    table[_CEILING_DAYS:].flat[: len(generation_kw)] = np.nan_to_num(generation_kw)
    highest: Floats = np.lib.stride_tricks.sliding_window_view(table, _CEILING_DAYS + 1, axis=0).max(axis=2)
    return _HEADROOM * highest.ravel()[: len(generation_kw)]


@lru_cache(maxsize=16)
def _daily_features(time_of_day_s: int, step_s: int, count: int) -> Floats:
    """Three rows for consecutive steps: a constant, and the sine and cosine of the time of day."""
    angle = (time_of_day_s + np.arange(0, DAY_S, step_s)) % DAY_S * (2 * np.pi / DAY_S)
    return np.array([np.ones(count), np.resize(np.sin(angle), count), np.resize(np.cos(angle), count)])


def _smoothed(values: Floats, reaches: list[int]) -> list[Floats]:
    """For each reach, the mean of what is known within that many steps on either side."""
    known = np.isfinite(values)
    filled, margin = np.where(known, values, 0.0), max(reaches) + 1
    known_so_far = np.concatenate([np.zeros(margin, int), known, np.zeros(margin, int)]).cumsum()
    means = []
    for reach in reaches:
        up_to_last, before_first = known_so_far[margin + reach :], known_so_far[margin - reach - 1 :]
        counts = up_to_last[: len(values)] - before_first[: len(values)]
        means.append(np.convolve(filled, np.ones(2 * reach + 1), "same") / np.maximum(counts, 1))
    return means


def _fit(measured: Floats, features: list[Floats], belief: _Belief, step_s: int, first: int) -> Floats:
    """Three rows from step `first` on: the centre, the errors' size as a line in the centre, and their correlation."""
    matrix = np.array(features)
    seen = np.isfinite(measured + matrix.sum(axis=0))
    seen_steps, prior_steps = seen.nonzero()[0], _PRIOR_HOURS * HOUR_S / step_s
    centre = _ridge(matrix, measured, seen_steps, belief.coefficients, prior_steps)
    error = measured - centre
    size = np.abs(error) * _SPREAD_PER_MEAN_ERROR
    spread = _ridge(np.array([features[0], centre]), size, seen_steps, (belief.spread, 0.0), prior_steps)
    spread = np.maximum(spread, _LEAST_SPREAD_SHARE * belief.spread)

    lag = max(1, HOUR_S // step_s)  # over an hour, since hourly data held on finer steps only looks persistent
    score = error / spread
    pairs = seen[lag:] & seen[:-lag]
    later, earlier = score[lag:][pairs], score[:-lag][pairs]
    hourly = (later @ earlier + prior_steps * belief.hourly_persistence) / (earlier @ earlier + prior_steps)
    persistence = min(max(hourly, 0.05), 0.99) ** (1 / lag)
    return np.array([centre[first:], spread[first:], np.full(len(centre) - first, persistence)])


def _ridge(
    matrix: Floats, target: Floats, steps: NDArray[np.intp], prior: Sequence[float], prior_steps: float
) -> Floats:
    """The fitted value of every step, by a regression over `steps` that is drawn towards the prior coefficients."""
    rows = matrix.take(steps, axis=1)
    normal = rows @ rows.T
    normal.flat[:: len(prior) + 1] += prior_steps  # the diagonal
    fitted: Floats = np.linalg.solve(normal, rows @ target[steps] + prior_steps * np.array(prior)) @ matrix
    return fitted
