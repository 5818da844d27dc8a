"""Generation from the weather forecast, corrected by what the meter has shown of its errors.

On the logit scale, the measured generation is regressed on the modelled one, on its mean over the hours around (weather
comes early or late), on recent days and on the time of day. Steps beyond the weather forecast use only the last two.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from schedules.forecasts.forecast import Uncertainty, from_logit, to_logit
from schedules.forecasts.recent import mean_of_earlier_days
from schedules.series import DAY_S, HOUR_S, Floats

_PERSISTENCE_DAYS = 10
_CEILING_DAYS = 21
_HEADROOM = 1.05
_SMOOTHING_HOURS = (1.0, 3.0)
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
    """The median and the uncertainty from `now_index` on. The arrays run from `start`, and are NaN where unknown."""
    measured = np.where(ceiling_kw > 0.02 * ceiling_kw.max(), to_logit(measured_kw, ceiling_kw), np.nan)
    modelled = to_logit(modelled_kw, ceiling_kw)
    usual = mean_of_earlier_days(measured, DAY_S // step_s, _PERSISTENCE_DAYS)
    angle = (start + np.arange(0, DAY_S, step_s)) % DAY_S * (2 * np.pi / DAY_S)
    time_of_day = (np.resize(wave, len(measured)) for wave in (np.sin(angle), np.cos(angle)))
    features = [np.ones(len(measured)), *time_of_day, np.nan_to_num(usual)]

    seen = np.isfinite(measured).nonzero()[0]
    last = seen[-1] if len(seen) else now_index - 1
    fit = np.full((3, len(measured)), np.nan)
    if np.isfinite(modelled[now_index]):
        smoothed = (_smoothed(modelled, round(hours * HOUR_S / step_s)) for hours in _SMOOTHING_HOURS)
        fit = _fit(measured, [*features, modelled, *smoothed], _WITH_WEATHER, step_s)
    if (beyond := np.isnan(fit[0]))[last:].any():
        fit = np.where(beyond, _fit(measured, features, _WITHOUT_WEATHER, step_s), fit)
    centre, spread, persistence = fit

    ahead = slice(now_index, None)
    fading = persistence[last + 1 :].cumprod()[now_index - last - 1 :]
    error = np.nan_to_num(measured[last] - centre[last]) / spread[last] * fading
    uncertainty = Uncertainty(ceiling_kw[ahead], centre[ahead], spread[ahead], persistence[ahead])
    return from_logit(uncertainty.centre + uncertainty.spread * error, uncertainty.ceiling_kw), uncertainty


def learnt_ceiling_kw(generation_kw: Floats, step_s: int) -> Floats:
    """A little above the most that each time of day has given on the days around, for plant that follows the sun."""
    steps_per_day = DAY_S // step_s
    days = -(-len(generation_kw) // steps_per_day)
    table = np.zeros((days + _CEILING_DAYS, steps_per_day))
    table[_CEILING_DAYS:].flat[: len(generation_kw)] = np.nan_to_num(generation_kw)
    highest: Floats = np.lib.stride_tricks.sliding_window_view(table, _CEILING_DAYS + 1, axis=0).max(axis=2)
    return _HEADROOM * highest.ravel()[: len(generation_kw)]


def _smoothed(values: Floats, steps_each_side: int) -> Floats:
    known, window = np.isfinite(values), np.ones(2 * steps_each_side + 1)
    sums: Floats = np.convolve(np.where(known, values, 0.0), window, "same")
    return sums / np.maximum(np.convolve(known, window, "same"), 1.0)


def _fit(measured: Floats, features: list[Floats], belief: _Belief, step_s: int) -> Floats:
    """Three rows: the centre by ridge regression, the errors' size as a line in the centre, and their correlation."""
    matrix = np.array(features)
    seen = np.isfinite(measured + matrix.sum(axis=0))
    prior_steps = _PRIOR_HOURS * HOUR_S / step_s
    centre = _ridge(matrix, measured, seen, np.array(belief.coefficients), prior_steps)
    error = measured - centre
    size = np.abs(error) * np.sqrt(np.pi / 2)
    spread = _ridge(np.array([features[0], centre]), size, seen, np.array([belief.spread, 0.0]), prior_steps)
    spread = np.maximum(spread, 0.25 * belief.spread)

    lag = max(1, HOUR_S // step_s)  # over an hour, since hourly data held on a finer grid only looks persistent
    score = error / spread
    pairs = seen[lag:] & seen[:-lag]
    later, earlier = score[lag:][pairs], score[:-lag][pairs]
    hourly = (later @ earlier + prior_steps * belief.hourly_persistence) / (earlier @ earlier + prior_steps)
    return np.array([centre, spread, np.full(len(centre), np.clip(hourly, 0.05, 0.99) ** (1 / lag))])


def _ridge(matrix: Floats, target: Floats, seen: NDArray[np.bool_], prior: Floats, prior_steps: float) -> Floats:
    rows = matrix.compress(seen, axis=1)
    normal = rows @ rows.T + prior_steps * np.eye(len(prior))
    fitted: Floats = np.linalg.solve(normal, rows @ target[seen] + prior_steps * prior) @ matrix
    return fitted
