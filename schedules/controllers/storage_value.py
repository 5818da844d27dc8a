"""What one more stored kWh is worth, by step, forecast error and SoC: a stochastic dynamic programme.

A step's cost is convex and piecewise linear in the energy stored. From full discharge to full charge its pieces are

    export | cover the load, or store what would be spilt | store the surplus | import

so the marginal value before a step is the one after it, shifted by each breakpoint and clipped between the slopes on
either side. No search over actions is needed.

Arrays run by step, then piece, then hurdle, then error state, then SoC cell. A hurdle is a charge on each kWh into or
out of storage: the wear cost, plus a shadow price of the day's cycle budget.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from schedules.forecasts.forecast import Forecast, from_logit
from schedules.lp.problem import Problem
from schedules.series import Floats

SOC_CELLS = 20
ERROR_STATES = 9
WIDEST_ERROR = 2.6  # standard deviations
_BEYOND_ANY_PRICE = 1e3


@dataclass(frozen=True, eq=False)
class StepCosts:
    breakpoints: Floats
    """In SoC cells, by step, breakpoint and error state."""
    slopes: Floats
    """EUR per stored kWh before any hurdle, by step, piece and error state."""
    directions: Floats
    """+1 for a piece that charges, −1 for one that discharges."""
    transitions: list[Floats]

    def __getitem__(self, steps: slice) -> "StepCosts":
        return StepCosts(self.breakpoints[steps], self.slopes[steps], self.directions[steps], self.transitions[steps])

    def slopes_with(self, hurdles: Floats) -> Floats:
        return self.slopes[:, :, None] + self.directions[:, :, None] * hurdles[:, None]


def storage_prices(problem: Problem) -> Floats:
    """By step: what a stored kWh earns as export, saves as load, costs as surplus, and costs as import.

    Sell is held within 0..buy, which keeps the costs convex.
    """
    buy = problem.buy_eur_per_kwh
    sell = np.clip(problem.sell_eur_per_kwh, 0.0, buy)
    charge, discharge = problem.partition.charge_efficiency, problem.partition.discharge_efficiency
    return np.stack([sell * discharge, buy * discharge, sell / charge, buy / charge], axis=1)


def step_costs(problem: Problem, forecast: Forecast) -> StepCosts:
    if unsure := forecast.uncertainty:
        logit = unsure.centre[:, None] + unsure.spread[:, None] * np.linspace(-WIDEST_ERROR, WIDEST_ERROR, ERROR_STATES)
        net_kw = forecast.demand_kw[:, None] - from_logit(logit, unsure.ceiling_kw[:, None])
        transitions = [_transitions(each) for each in unsure.persistence.round(2).tolist()]
    else:
        net_kw, transitions = problem.net_load_kw[:, None], [np.ones((1, 1))] * problem.steps
    cell_kwh = problem.partition.capacity_kwh / SOC_CELLS
    gain, loss = (kwh / cell_kwh for kwh in problem.stored_kwh_per_kw)
    most_in_kw, most_out_kw = problem.charge_limit_kw[:, None], problem.discharge_limit_kw[:, None]
    beyond_limit_kw = -net_kw - problem.export_limit_kw
    breakpoints = [
        loss * np.clip(-beyond_limit_kw, 0.0, most_out_kw),
        loss * np.clip(net_kw, 0.0, most_out_kw),
        gain * np.clip(beyond_limit_kw, 0.0, most_in_kw),
        gain * np.clip(-net_kw, 0.0, most_in_kw),
        gain * np.broadcast_to(most_in_kw, net_kw.shape),
    ]
    # A piece of no width takes its neighbour's slope, so that the slopes always rise.
    export, load, surplus, imported = storage_prices(problem).T[:, :, None]
    short, spills = net_kw > 0, beyond_limit_kw > 0
    slopes = [
        np.where(spills, 0.0, export),
        np.where(short, load, np.where(spills, 0.0, surplus)),
        np.where(short, load, surplus),
        np.broadcast_to(imported, net_kw.shape),
    ]
    ones, middle = np.ones(net_kw.shape), np.where(short, -1.0, 1.0)
    return StepCosts(
        np.stack(breakpoints, axis=1).clip(-SOC_CELLS, SOC_CELLS),
        np.stack(slopes, axis=1),
        np.stack([-ones, middle, middle, ones], axis=1),
        transitions,
    )


@lru_cache(maxsize=128)
def _transitions(persistence: float) -> Floats:
    """The chance of each next error state, given each present one, with the AR(1) process's mean and variance."""
    states = np.linspace(-WIDEST_ERROR, WIDEST_ERROR, ERROR_STATES)
    gap, variance = states[1] - states[0], 1 - persistence**2
    # Sharing a draw between its two nearest states adds gap²/6 of variance by itself.
    spread, draws = np.sqrt(max(variance - gap**2 / 6, variance / 4)), np.linspace(-3, 3, 25)
    distance = (states - persistence * states[:, None])[..., None] - spread * draws
    shares = np.maximum(0.0, 1 - np.abs(distance) / gap) @ np.exp(-(draws**2) / 2)
    chances: Floats = shares / shares.sum(axis=1, keepdims=True)
    return chances


def marginal_values(costs: StepCosts, hurdles: Floats, end_values: Floats | float) -> Floats:
    """EUR per kWh held at each boundary between steps, the first and last included, given the error just before it."""
    slopes = costs.slopes_with(hurdles)[..., None]
    steps, _, _, states, _ = slopes.shape
    endless = np.full((steps, 1, *slopes.shape[2:]), np.inf)
    floors, caps = np.concatenate([-endless, slopes], axis=1), np.concatenate([slopes, endless], axis=1)
    counted_twice = slopes.sum(axis=1)

    # Below empty a kWh is worth anything, and above full nothing: the outermost slopes then hold.
    width = 3 * SOC_CELLS + 1
    padded = np.empty((len(hurdles), states, width))
    padded[..., :SOC_CELLS], padded[..., 2 * SOC_CELLS :] = _BEYOND_ANY_PRICE, -_BEYOND_ANY_PRICE
    windows = np.lib.stride_tricks.sliding_window_view(padded.reshape(-1), SOC_CELLS + 1)
    whole = np.floor(costs.breakpoints)[:, :, None]
    row_starts = width * np.arange(len(hurdles) * states).reshape(-1, states)
    first_cells = whole.astype(np.intp) + SOC_CELLS + row_starts
    upper_shares = (costs.breakpoints[:, :, None] - whole)[..., None]

    values = np.empty((steps + 1, len(hurdles), states, SOC_CELLS))
    values[-1] = end_values
    for step in range(steps - 1, -1, -1):
        padded[..., SOC_CELLS : 2 * SOC_CELLS] = values[step + 1]
        layers = windows[first_cells[step]]
        np.minimum(np.maximum(layers, floors[step], out=layers), caps[step], out=layers)
        upper = (layers * upper_shares[step]).sum(axis=0)
        lower = layers.sum(axis=0) - upper
        np.matmul(costs.transitions[step], lower[..., :-1] + upper[..., 1:] - counted_twice[step], out=values[step])
    return values


def expected_throughput(costs: StepCosts, hurdles: Floats, values: Floats) -> Floats:
    """Cells of throughput still to come after each boundary, for hurdles midway between these, at each cell's edge.

    The whole value falls with the hurdle at the rate of the throughput that it is charged on.
    """
    slopes = costs.slopes_with(hurdles)[:, 1:, ..., None]
    filled = (costs.breakpoints[:, 1:, None, :, None] - np.arange(SOC_CELLS)).clip(0.0, 1.0)
    gain_from_empty = (np.maximum(values[1:, None] - slopes, 0.0) * np.diff(filled, axis=1)).sum(axis=(1, 4))
    whole = np.zeros((*values.shape[:3], SOC_CELLS + 1))
    for step in range(len(gain_from_empty) - 1, -1, -1):
        whole[step, ..., 0] = (gain_from_empty[step] + whole[step + 1, ..., 0]) @ costs.transitions[step].T
    whole[..., 1:] = values
    throughput: Floats = -np.diff(whole.cumsum(axis=-1), axis=1) / np.diff(hurdles)[:, None, None]
    return throughput
