"""What one more stored kWh is worth, by step, forecast error and SoC: a stochastic dynamic programme.

A step's cost is convex and piecewise linear in the energy stored. So the marginal value before a step is a sum of
layers, one for each breakpoint: the value after the step, shifted by that breakpoint and clipped between the slopes on
either side of it. No search over actions is needed.

A hurdle is a charge on each kWh into or out of storage: the wear cost, plus a shadow price of the day's cycle budget.
Several hurdles are worked out at once. Values run by boundary between steps, then error state, SoC cell and hurdle.

The arrays are small, so the time goes to NumPy's calls. All that can be is prepared for every step at once, in single
precision, which leaves only a few calls in the loop.
"""

from math import ceil

import numpy as np

from schedules.community.controllers.step_costs import SOC_CELLS, StepCosts, Values
from schedules.time.series import Floats

_BEYOND_ANY_PRICE = 1e3
_WINDOW_CELLS = SOC_CELLS + 1  # a shift ends between two cells, so a layer needs one cell more than the partition has


def marginal_values(costs: StepCosts, hurdles: Floats, end_values: Values | float) -> Values:
    """EUR per kWh held at each boundary between steps, the first and last included, given the error just before it."""
    steps, layers, states = costs.breakpoints.shape
    per_cell = len(hurdles)
    # Below empty a kWh is worth anything, and above full nothing: the outermost slopes then hold.
    margin = ceil(np.abs(costs.breakpoints).max(initial=0.0)) + 1
    padded = np.empty((steps + 1, states, margin + SOC_CELLS + margin, per_cell), np.float32)
    padded[:, :, :margin], padded[:, :, -margin:] = _BEYOND_ANY_PRICE, -_BEYOND_ANY_PRICE
    values = padded[:, :, margin:-margin]
    values[-1] = end_values

    # Each layer is a window on the values after its step. Window n starts at the nth cell of `padded`.
    width, cell_bytes = _WINDOW_CELLS * per_cell, per_cell * padded.itemsize
    window_count = padded.size // per_cell - SOC_CELLS
    windows = np.ndarray((window_count, width), np.float32, padded, strides=(cell_bytes, padded.itemsize))
    whole_cells = np.floor(costs.breakpoints)
    rows_after = np.arange(states, (steps + 1) * states).reshape(steps, 1, states)
    starts = (rows_after * padded.shape[2] + margin + whole_cells.astype(np.intp)).reshape(steps, layers * states)

    # One product adds each hurdle to each bound and repeats it for every cell, which is quicker than broadcasting.
    factors = np.array([[1.0] * width, hurdles.tolist() * _WINDOW_CELLS], np.float32)
    bounds = np.empty(((layers + 1) * states, width), np.float32)
    floors, caps, slopes = bounds[:-states], bounds[states:], bounds[states:-states]

    # A cell's value is its own place in the first half of `sums`, plus the next cell's place in the second half.
    sums = np.empty((2 * states, width), np.float32)
    from_this_cell, from_next_cell = sums[:states].ravel()[:-per_cell], sums[states:].ravel()[per_cell:]
    result = sums[:states].reshape(states, _WINDOW_CELLS, per_cell)[:, :SOC_CELLS]

    by_step = (starts, _bound_terms(costs), _weights(costs, costs.breakpoints - whole_cells), values[:-1])
    for start, terms, weights, before in zip(*(each[::-1] for each in by_step), strict=True):
        terms.dot(factors, bounds)
        shifted = windows[start]
        np.maximum(shifted, floors, out=shifted)
        np.minimum(shifted, caps, out=shifted)
        above_first = shifted[states:]
        above_first -= slopes  # two neighbouring layers both count the slope between them
        weights.dot(shifted, sums)
        from_this_cell += from_next_cell
        before[...] = result
    return values


def _bound_terms(costs: StepCosts) -> Values:
    """By step, the bounds between and around the layers: for each state a price, and the share of the hurdle to add."""
    steps, pieces, states = costs.slopes.shape
    terms = np.zeros((steps, pieces + 2, states, 2), np.float32)
    terms[:, 0, :, 0], terms[:, -1, :, 0] = -_BEYOND_ANY_PRICE, _BEYOND_ANY_PRICE
    terms[:, 1:-1, :, 0], terms[:, 1:-1, :, 1] = costs.slopes, costs.directions
    return terms.reshape(steps, (pieces + 2) * states, 2)


def _weights(costs: StepCosts, upper_shares: Floats) -> Values:
    """By step, the matrix that sums the layers and takes the expectation: for the lower cells, then for the upper."""
    steps, layers, states = upper_shares.shape
    shares = np.empty((steps, 2, 1, layers * states), np.float32)
    shares[:, 1, 0] = upper_shares.reshape(steps, layers * states)
    shares[:, 0] = 1 - shares[:, 1]
    chances = np.concatenate([costs.transitions] * layers, axis=2)
    weights: Values = shares * chances[:, None]
    return weights.reshape(steps, 2 * states, layers * states)


def worth_when_empty(costs: StepCosts, hurdles: Floats, values: Values) -> Values:
    """What an empty partition can still gain from each boundary on, in EUR per kWh times cells, by state and hurdle.

    With the marginal values of the cells below a SoC, it adds up to the whole value at that SoC.
    """
    steps, _, states = costs.slopes.shape
    reach = ceil(costs.breakpoints.max(initial=0.0))
    # By piece, hurdle, cell, step and state: the long axes go last, where NumPy is quickest.
    breakpoints, slopes, directions = (
        each[:, 1:].transpose(1, 0, 2).astype(np.float32, order="C")[:, None, None]
        for each in (costs.breakpoints, costs.slopes, costs.directions)
    )
    filled = np.minimum(np.maximum(breakpoints - np.arange(reach, dtype=np.float32)[:, None, None], 0), 1)
    prices = slopes + directions * hurdles.astype(np.float32)[:, None, None, None]
    value_after = values[1:, :, :reach].transpose(3, 2, 0, 1).copy()
    gains = (np.maximum(value_after - prices, 0) * (filled[1:] - filled[:-1])).sum(axis=(0, 2))

    worth = np.zeros((steps + 1, states, len(hurdles)), np.float32)
    worth[:-1] = gains.transpose(1, 2, 0)
    after = worth[-1]
    for chances, before in zip(costs.transitions[::-1], worth[-2::-1], strict=True):
        after = chances.dot(before + after, before)
    return worth
