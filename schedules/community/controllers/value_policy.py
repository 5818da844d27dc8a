"""From the value of stored energy and a meter reading to a power."""

from bisect import bisect_right
from itertools import islice

import numpy as np

from schedules.community.controllers.cycle_budget import CycleBudget
from schedules.community.controllers.step_costs import ERROR_STATES, SOC_CELLS, WIDEST_ERROR, Values
from schedules.forecasts.forecast import Forecast
from schedules.lp.problem import Problem
from schedules.site.plan import PartitionState
from schedules.time.series import HOUR_S, Floats, Instant

# The five uses: exporting, covering the load, storing what would be spilt, storing the surplus, and importing.
_DIRECTIONS = (-1.0, -1.0, 1.0, 1.0, 1.0)
_PREFERENCE = np.array([-1.0, 1.0, -1.0, -1.0, 1.0])  # a tie goes to following the meter now, and against trading
_FLOAT_NOISE_KWH = 1e-9
_MIDDLE_STATE = (ERROR_STATES - 1) / 2
_STATES_PER_ERROR = _MIDDLE_STATE / WIDEST_ERROR


class ValuePolicy:
    """Turns each meter reading into a power for the `adaptive` controller.

    Each use of the battery has a price, and pays up to the SoC at which a stored kWh is worth that price.
    """

    def __init__(
        self,
        problem: Problem,
        forecast: Forecast,
        storage_prices: Floats,
        budget: CycleBudget,
        today: Values,
        later: Values,
        act_now_eur_per_kwh: float,
    ) -> None:
        """`today` and `later` hold the marginal values at the end of each step."""
        self._problem, self._forecast, self._budget = problem, forecast, budget
        self._today, self._later = today, later
        self._priced_step, self._step_hurdle = -1, 0.0
        self._cell_kwh = problem.partition.capacity_kwh / SOC_CELLS
        export, load, surplus, imported = storage_prices
        self._prices = np.array([export, load, 0 * load, surplus, imported]).T + act_now_eur_per_kwh * _PREFERENCE
        # For each of today's steps: whether filling the first cell or emptying the last can pay at all.
        hurdles, steps = np.array(budget.hurdles, np.float32), len(today)
        self._may_import = ((today[:, :, 0] - hurdles).max(axis=(1, 2)) > self._prices[:steps, -1]).tolist()
        self._may_export = ((today[:, :, -1] + hurdles).min(axis=(1, 2)) <= self._prices[:steps, 0]).tolist()

    def request_kw(
        self, now: Instant, hours: float, at: PartitionState, demand_kw: float, generation_kw: float
    ) -> float:
        """The power for the next `hours`, before the partition's limits are applied."""
        problem, partition = self._problem, self._problem.partition
        step = int((now - problem.start) // problem.step_s)
        surplus_kw = generation_kw - demand_kw
        if self._has_nothing_to_do(step, at.soc_kwh, surplus_kw):
            return 0.0
        state = self._error_state(step, generation_kw)
        hurdle, values = self._hurdle_and_values(step, state, at)
        export, load, spill, surplus, imported = self._prices[step].tolist()
        prices = (export - hurdle, load - hurdle, spill + hurdle, surplus + hurdle, imported + hurdle)
        targets_kwh = [self._cell_kwh * _cells_worth_more(values, price) for price in prices]
        hours_left = max(hours, (problem.start + (step + 1) * problem.step_s - now) / HOUR_S)
        surplus_kwh = partition.stored_kwh(surplus_kw, hours)
        spilt_kwh = partition.stored_kwh(surplus_kw - problem.export_limit_kw, hours)
        stored_kwh = _towards_kwh(targets_kwh, at.soc_kwh, surplus_kwh, spilt_kwh, hours / hours_left)
        return partition.power_to_store_kw(stored_kwh, hours)

    def expected_path(self) -> tuple[Floats, Floats]:
        """Power and SoC for each step, should the forecast come true."""
        problem, (gain, loss) = self._problem, self._problem.stored_kwh_per_kw
        powers_kw = np.array(
            [
                -problem.net_load_kw,
                -problem.net_load_kw - problem.export_limit_kw,
                -problem.discharge_limit_kw,
                problem.charge_limit_kw,
            ]
        )
        energies_kwh = (powers_kw * np.where(powers_kw > 0, gain, -loss)).tolist()
        coming = zip(self._expected_targets_kwh().tolist(), *energies_kwh, strict=True)
        soc_kwh, path_kwh = problem.soc_kwh, []
        for day_steps, budget_kwh in zip(problem.day_steps, problem.day_budgets_kwh, strict=True):
            for targets_kwh, surplus_kwh, spilt_kwh, least_kwh, most_kwh in islice(coming, day_steps):
                stored_kwh = _towards_kwh(targets_kwh, soc_kwh, surplus_kwh, spilt_kwh, 1.0)
                if stored_kwh:
                    stored_kwh = max(min(stored_kwh, most_kwh, budget_kwh), least_kwh, -budget_kwh)
                    soc_kwh, budget_kwh = soc_kwh + stored_kwh, budget_kwh - abs(stored_kwh)
                path_kwh.append(stored_kwh)
        path = np.array(path_kwh)
        return path / np.where(path > 0, gain, -loss), problem.soc_kwh + path.cumsum()

    def _has_nothing_to_do(self, step: int, soc_kwh: float, surplus_kw: float) -> bool:
        """The quick answer for most of a year: empty with no surplus, or full with no load, and no trade pays."""
        if step >= len(self._today):
            return False
        if surplus_kw <= 0:
            return soc_kwh < _FLOAT_NOISE_KWH and not self._may_import[step]
        return soc_kwh > SOC_CELLS * self._cell_kwh - _FLOAT_NOISE_KWH and not self._may_export[step]

    def _expected_targets_kwh(self) -> Floats:
        """For each step and use, to the nearest cell, with today's hurdle held at what it is now."""
        problem, hurdles, today = self._problem, self._budget.hurdles, len(self._today)
        states = np.zeros(problem.steps, np.intp)
        if unsure := self._forecast.uncertainty:
            places = _MIDDLE_STATE + _STATES_PER_ERROR * unsure.errors(self._forecast.generation_kw)
            states[:] = np.rint(np.minimum(np.maximum(places, 0), ERROR_STATES - 1))
        hurdle = self._budget.hurdle(0, states.item(0), PartitionState(problem.soc_kwh, problem.used_throughput_kwh))
        values = np.empty((SOC_CELLS, problem.steps), np.float32)
        values.T[:today] = self._today[np.arange(today), states[:today], :, round(_place(hurdles, hurdle))]
        values.T[today:] = self._later[np.arange(problem.steps - today), states[today:], :, 0]
        step_hurdles = np.repeat([hurdle, hurdles[0]], [today, problem.steps - today])
        prices = (self._prices.T + np.outer(_DIRECTIONS, step_hurdles)).astype(np.float32)
        cells: Floats = (values[:, None] > prices).sum(axis=0, dtype=np.uint8)
        return self._cell_kwh * cells.T

    def _error_state(self, step: int, generation_kw: float) -> float:
        """Where a generation lies among the error states, as a fractional index."""
        if (unsure := self._forecast.uncertainty) is None:
            return 0.0
        return min(max(_MIDDLE_STATE + _STATES_PER_ERROR * unsure.error(step, generation_kw), 0.0), ERROR_STATES - 1.0)

    def _hurdle_and_values(self, step: int, state: float, at: PartitionState) -> tuple[float, list[float]]:
        """The hurdle for this step, and each cell's value at the step's end, from the top cell down."""
        hurdles = self._budget.hurdles
        if step < len(self._today):
            if self._priced_step != step:  # once a step, so that noise in the meter does not move it
                self._priced_step, self._step_hurdle = step, self._budget.hurdle(step, round(state), at)
            hurdle, by_state = self._step_hurdle, self._today[step]
        else:
            hurdle, by_state = hurdles[0], self._later[step - len(self._today)]
        by_hurdle = _blend(by_state, state).T
        values: list[float] = (
            by_hurdle[0] if hurdle == hurdles[0] else _blend(by_hurdle, _place(hurdles, hurdle))
        ).tolist()
        return hurdle, values[::-1]


def _blend(rows: Values, place: float) -> Values:
    """The row at a fractional index."""
    index = int(place)
    row: Values = rows[index]
    return row if index == place else row + (place - index) * (rows[index + 1] - row)


def _cells_worth_more(rising_values: list[float], price: float) -> float:
    """The SoC, in cells, at which a stored kWh is worth this price. A cell's value holds at its middle."""
    cheaper = bisect_right(rising_values, price)
    if cheaper == 0:
        return SOC_CELLS
    if cheaper == SOC_CELLS:
        return 0.0
    below, above = rising_values[cheaper - 1], rising_values[cheaper]
    return SOC_CELLS - cheaper + 0.5 - (price - below) / (above - below)


def _towards_kwh(
    targets_kwh: list[float], soc_kwh: float, surplus_kwh: float, spilt_kwh: float, trade_share: float
) -> float:
    """The energy to store: follow the meter as far as its targets allow, and trade with the grid where that pays.

    `surplus_kwh` would be stored by following the meter, and `spilt_kwh` by exporting at the limit. Only `trade_share`
    of a trade is made now, which spreads it evenly over what is left of the step.
    """
    export_to, cover_to, keep_spill_to, store_to, import_to = targets_kwh
    stored_kwh = 0.0
    if surplus_kwh < 0:
        if cover_to < soc_kwh:
            stored_kwh = max(surplus_kwh, cover_to - soc_kwh)
    elif store_to > soc_kwh:
        stored_kwh = min(surplus_kwh, store_to - soc_kwh)
    if import_to > soc_kwh:
        stored_kwh = max(stored_kwh, (import_to - soc_kwh) * trade_share)
    elif export_to < soc_kwh:
        stored_kwh = min(stored_kwh, max((export_to - soc_kwh) * trade_share, min(spilt_kwh, 0.0)))
    if spilt_kwh > 0 and keep_spill_to > soc_kwh:
        stored_kwh = max(stored_kwh, min(spilt_kwh, keep_spill_to - soc_kwh))
    return stored_kwh


def _place(rising: list[float], value: float) -> float:
    """A value's fractional index in a rising list."""
    index = min(bisect_right(rising, value), len(rising) - 1) - 1
    return index + min((value - rising[index]) / (rising[index + 1] - rising[index]), 1.0)
