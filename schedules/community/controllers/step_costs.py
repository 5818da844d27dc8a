"""What it costs to store energy in each step, for each error that the generation forecast may have.

A step's cost is convex and piecewise linear in the energy stored. From full discharge to full charge its pieces are

    export | cover the load | store what would be spilt | store the surplus | import

Load and surplus never occur together, so one piece stands for both. The piece for spilling exists only behind an export
limit. Energy is counted in cells, which are equal parts of the partition.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import inf

import numpy as np
from numpy.typing import NDArray

from schedules.forecasts.forecast import Forecast, from_logit
from schedules.lp.problem import Problem
from schedules.time.series import Floats

Values = NDArray[np.float32]
"""The dynamic programme works in single precision, which is ample and quicker."""

SOC_CELLS = 20
ERROR_STATES = 7
WIDEST_ERROR = 2.2  # standard deviations
_ERRORS = np.linspace(-WIDEST_ERROR, WIDEST_ERROR, ERROR_STATES)


@dataclass(frozen=True, eq=False)
class StepCosts:
    """The pieces of each step's cost. The arrays run by step, then breakpoint or piece, then error state."""

    breakpoints: Floats
    """The cells stored at each end of each piece."""
    slopes: Floats
    """EUR for each kWh stored."""
    directions: Floats
    """+1 for a piece that charges, −1 for one that discharges."""
    persistence: Floats
    """The correlation of each step's error with the one before."""

    @cached_property
    def transitions(self) -> Values:
        """By step, the chance of each error state in it (columns), given the state in the step before (rows)."""
        steps, _, states = self.slopes.shape
        if states == 1:
            return np.ones((steps, 1, 1), np.float32)
        return _transitions_by_percent().take(np.rint(100 * self.persistence).astype(np.intp), axis=0)

    def __getitem__(self, steps: slice) -> "StepCosts":
        return StepCosts(self.breakpoints[steps], self.slopes[steps], self.directions[steps], self.persistence[steps])

    def in_blocks(self, sizes: tuple[int, ...]) -> "StepCosts":
        """Consecutive steps merged in blocks of these sizes. A block stores what its steps do, at their mean price."""
        steps = len(self.slopes)
        if len(sizes) == steps:
            return self
        sums, means = _block_matrices(sizes)

        def merged(matrix: Floats, values: Floats) -> Floats:
            by_block: Floats = matrix.dot(values.reshape(steps, -1))
            return by_block.reshape(-1, *values.shape[1:])

        return StepCosts(
            merged(sums, self.breakpoints).clip(-SOC_CELLS, SOC_CELLS),
            merged(means, self.slopes),
            merged(means, self.directions),
            merged(means, self.persistence) ** sizes,
        )


@lru_cache(maxsize=16)
def _block_matrices(sizes: tuple[int, ...]) -> tuple[Floats, Floats]:
    """The matrices that take the sum and the mean over each block."""
    sums = np.eye(len(sizes)).repeat(sizes, axis=1)
    return sums, sums / sums.sum(axis=1, keepdims=True)


def storage_prices(problem: Problem) -> Floats:
    """Four rows, by step: what a stored kWh earns as export, saves as load, costs as surplus, and costs as import.

    Sell is held within 0..buy, which keeps the costs convex.
    """
    buy = problem.buy_eur_per_kwh
    sell = np.minimum(np.maximum(problem.sell_eur_per_kwh, 0.0), buy)
    charge, discharge = problem.partition.charge_efficiency, problem.partition.discharge_efficiency
    return np.array([sell * discharge, buy * discharge, sell / charge, buy / charge])


def step_costs(problem: Problem, forecast: Forecast, prices: Floats) -> StepCosts:
    """The costs of all steps, from their `storage_prices`. A forecast that is certain has one error state."""
    if unsure := forecast.uncertainty:
        logit = unsure.centre[:, None] + unsure.spread[:, None] * _ERRORS
        net_kw = forecast.demand_kw[:, None] - from_logit(logit, unsure.ceiling_kw[:, None])
        persistence = unsure.persistence
    else:
        net_kw, persistence = problem.net_load_kw[:, None], np.ones(problem.steps)
    cell_kwh = problem.partition.capacity_kwh / SOC_CELLS
    gain, loss = (kwh / cell_kwh for kwh in problem.stored_kwh_per_kw)
    most_in_kw, most_out_kw = problem.charge_limit_kw[:, None], problem.discharge_limit_kw[:, None]
    export, load, surplus, imported = prices[:, :, None]
    short, can_spill = net_kw > 0, problem.export_limit_kw < inf

    def charging(power_kw: Floats) -> Floats:
        return gain * np.minimum(np.maximum(power_kw, 0.0), most_in_kw)

    def discharging(power_kw: Floats) -> Floats:
        return loss * np.minimum(np.maximum(power_kw, 0.0), most_out_kw)

    breakpoints = [loss * most_out_kw, discharging(net_kw), charging(-net_kw), gain * most_in_kw]
    slopes = [export, np.where(short, load, surplus), imported]
    if can_spill:
        spilt_kw = -net_kw - problem.export_limit_kw
        breakpoints[0] = discharging(-spilt_kw)
        breakpoints.insert(2, charging(spilt_kw))
        # Where nothing is spilt the new piece has no width. It takes its neighbour's slope, so that slopes always rise.
        slopes[:1] = (np.where(spilt_kw > 0, 0.0, slope) for slope in slopes[:2])
    middle = np.where(short, -1.0, 1.0)
    directions: list[Floats | float] = [-1.0, middle, middle, 1.0] if can_spill else [-1.0, middle, 1.0]
    return StepCosts(
        _stacked(breakpoints, net_kw.shape).clip(-SOC_CELLS, SOC_CELLS),
        _stacked(slopes, net_kw.shape),
        _stacked(directions, net_kw.shape),
        persistence,
    )


def _stacked(pieces: Sequence[Floats | float], shape: tuple[int, ...]) -> Floats:
    steps, states = shape
    stack = np.empty((steps, len(pieces), states))
    for place, piece in enumerate(pieces):
        stack[:, place] = piece
    return stack


@lru_cache(maxsize=1)
def _transitions_by_percent() -> Values:
    return np.array([_transitions(percent / 100) for percent in range(101)], np.float32)


def _transitions(persistence: float) -> Floats:
    """The chance of each next error state, given each present one, with the AR(1) process's mean and variance."""
    gap, variance = _ERRORS[1] - _ERRORS[0], 1 - persistence**2
    # Sharing a draw between its two nearest states adds gap²/6 of variance by itself.
    spread, draws = np.sqrt(max(variance - gap**2 / 6, variance / 4)), np.linspace(-3, 3, 25)
    distance = (_ERRORS - persistence * _ERRORS[:, None])[..., None] - spread * draws
    shares = np.maximum(0.0, 1 - np.abs(distance) / gap) @ np.exp(-(draws**2) / 2)
    chances: Floats = shares / shares.sum(axis=1, keepdims=True)
    return chances
