"""How a day will differ from the blend of recent days, learnt from how past days did.

A day's surprise is its hourly prices less that blend, in units of the blend's spread. Only the shape is corrected:
the level of a day's prices hardly changes what a battery should do.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from schedules.forecasts.prices.blends import LEAST_DAYS, RecentBlend
from schedules.forecasts.prices.days import HOURS, DayFacts, smoothing
from schedules.time.series import Floats

# For each signal: its effect on the surprise before anything is learnt, and how far that may be out in another market.
_PRIOR_EFFECT, _PRIOR_DOUBT = np.array(
    [
        (0.2, 0.15),  # yesterday's surprise at about this hour
        (0.3, 0.15),  # the surprise in yesterday's last hour, against the rest of that day
        (0.15, 0.15),  # the surprise in yesterday's last hour, level and all
        (-3.5, 1.5),  # a higher sun than on the blended days
        (-1.8, 0.45),  # more wind
        (-2.0, 0.75),  # a clearer sky
    ]
).T
_PRIOR_EQUATIONS = np.column_stack([np.diag(1 / _PRIOR_DOUBT**2), _PRIOR_EFFECT / _PRIOR_DOUBT**2])
_LARGEST_SURPRISE = 2  # a spike says little more of tomorrow than a high price does
_FADING = np.exp(-HOURS / 6)  # how the last hour of one day carries into the next
_TYPICAL_SQUARED_SURPRISE = 0.6
_WEEKDAY_SHARE = 0.8
_WEEKDAY_PRIOR_DAYS = 8  # as if this many such weekdays had brought no surprise
_SMOOTH_YESTERDAY, _SMOOTH_WEATHER, _SMOOTH_WEEKDAY = smoothing(1.0), smoothing(1.5), smoothing(0.7)
_NO_WEATHER = np.full((2, len(HOURS)), np.nan)


@dataclass(frozen=True, eq=False)
class Signals:
    """What was known at bid time of how a day would differ from its blend."""

    hourly: Floats
    """A row for each signal, about its own mean."""
    uses_weather: bool


@dataclass(frozen=True, eq=False)
class Lesson:
    """What one past day teaches: its surprise, and its terms in the regression's normal equations."""

    weekday: int
    surprise: Floats
    equations: Floats
    """A row for each signal: its products with every signal, and last with the surprise."""


def signals(day: DayFacts, blend: RecentBlend, yesterday: Floats | None, weather: Mapping[int, Floats]) -> Signals:
    """Gather a day's signals from yesterday's surprise, and from `hourly_weather` by day number. Unknown is zero."""
    if yesterday is None:
        yesterday = np.zeros(len(HOURS))
    shape = _limited(yesterday - yesterday.mean())
    sun = day.sun_height - blend.weights @ np.array([each.facts.sun_height for each in blend.days])
    wind_and_sky = _weather_against_blend(day, blend, weather)
    rows = [shape @ _SMOOTH_YESTERDAY, shape[-1] * _FADING, _limited(yesterday)[-1] * _FADING, sun]
    hourly = np.vstack([rows, np.zeros_like(_NO_WEATHER) if wind_and_sky is None else wind_and_sky])
    return Signals(hourly - hourly.mean(axis=1, keepdims=True), uses_weather=wind_and_sky is not None)


def lesson(day: DayFacts, known: Signals, surprise: Floats) -> Lesson:
    """Sum up a past day. The wilder it was, the less it counts."""
    shape = surprise - surprise.mean()
    weighted = known.hourly * (1 + _TYPICAL_SQUARED_SURPRISE) / (1 + shape @ shape / len(HOURS))
    return Lesson(day.weekday, _limited(shape), weighted @ np.vstack([known.hourly, shape]).T)


def expected_surprise(day: DayFacts, known: Signals, lessons: Sequence[Lesson]) -> Floats:
    """The signals' effects, by a ridge regression that is drawn to the priors, plus this weekday's usual surprise."""
    equations = np.sum([_PRIOR_EQUATIONS, *(each.equations for each in lessons)], axis=0)
    effects = np.linalg.solve(equations[:, :-1], equations[:, -1])
    same_weekday = [each.surprise for each in lessons if each.weekday == day.weekday]
    usual = sum(same_weekday, np.zeros(len(HOURS))) / (len(same_weekday) + _WEEKDAY_PRIOR_DAYS)
    return np.asarray(effects @ known.hourly + _WEEKDAY_SHARE * usual @ _SMOOTH_WEEKDAY)


def _weather_against_blend(day: DayFacts, blend: RecentBlend, weather: Mapping[int, Floats]) -> Floats | None:
    """The day's wind and sky less those of the blended days, or None if no hour can be compared."""
    if day.number not in weather:
        return None
    past = np.array([weather.get(each.facts.number, _NO_WEATHER) for each in blend.days])
    past_known = ~np.isnan(past)
    known = ~np.isnan(weather[day.number]) & (past_known.sum(axis=0) >= LEAST_DAYS)
    if not known.any():
        return None
    weights = blend.weights[:, None, None] * past_known
    usual = (weights * np.where(past_known, past, 0)).sum(axis=0) / np.where(known, weights.sum(axis=0), 1)
    difference = np.where(known, weather[day.number] - usual, 0)
    # Unknown hours take the mean of the known ones, so that the edge of a gap does not look like a change of weather.
    mean = difference.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    return np.where(known, difference, mean) @ _SMOOTH_WEATHER


def _limited(surprise: Floats) -> Floats:
    return surprise.clip(-_LARGEST_SURPRISE, _LARGEST_SURPRISE)
