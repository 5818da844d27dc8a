"""From the value of stored energy and a meter reading to a power."""

from bisect import bisect_right
from itertools import pairwise

import numpy as np

from schedules.controllers.storage_value import ERROR_STATES, SOC_CELLS, WIDEST_ERROR, storage_prices
from schedules.forecasts.forecast import Forecast, to_logit
from schedules.lp.problem import Problem
from schedules.plan import Position
from schedules.series import HOUR_S, Floats, Instant

_BUDGET_CAUTION = 0.92  # the cap binds on every day, not just on average, so plan on a little less than is left
# For exporting, covering the load, storing what would be spilt, storing the surplus, and importing:
_DIRECTION = np.array([-1.0, -1.0, 1.0, 1.0, 1.0])
_PREFERENCE = np.array([-1.0, 1.0, -1.0, -1.0, 1.0])  # a tie goes to following the meter now, and against trading


class ValuePolicy:
    """Each use of the battery has a price, and pays up to the SoC at which a stored kWh is worth that price."""

    def __init__(
        self,
        problem: Problem,
        forecast: Forecast,
        hurdles: Floats,
        today: Floats,
        later: Floats,
        throughput_cells: Floats,
        act_now_eur_per_kwh: float,
    ) -> None:
        self._problem, self._forecast = problem, forecast
        self._hurdles: list[float] = hurdles.tolist()
        self._today, self._later = today, later
        self._priced_step, self._step_hurdle = -1, 0.0
        self._cell_kwh = problem.partition.capacity_kwh / SOC_CELLS
        self._cell_middles_kwh = (np.arange(SOC_CELLS) + 0.5) * self._cell_kwh
        self._throughput_kwh = throughput_cells * self._cell_kwh
        self._prices = np.insert(storage_prices(problem), 2, 0.0, axis=1) + act_now_eur_per_kwh * _PREFERENCE

    def request_kw(self, now: Instant, hours: float, at: Position, demand_kw: float, generation_kw: float) -> float:
        problem = self._problem
        step = int((now - problem.start) // problem.step_s)
        state = float(self._error_state(step, np.array(generation_kw)))
        if step < len(self._today):
            if self._priced_step != step:  # once a step, so that noise in the meter does not move it
                self._priced_step, self._step_hurdle = step, self._hurdle(step, round(state), at)
            hurdle = self._step_hurdle
            values = _blend(self._today[step], _place(self._hurdles, hurdle))
        else:
            hurdle, values = self._hurdles[0], self._later[step - len(self._today), 0]
        prices = self._prices[step] + hurdle * _DIRECTION
        targets_kwh = np.interp(
            -prices, -_blend(values, state), self._cell_middles_kwh, left=0.0, right=problem.partition.capacity_kwh
        )
        hours_left = max(hours, (problem.start + (step + 1) * problem.step_s - now) / HOUR_S)
        return self._towards(targets_kwh.tolist(), at.soc_kwh, generation_kw - demand_kw, hours, hours_left)

    def expected_path(self) -> tuple[Floats, Floats]:
        """Power and SoC for each step, should the forecast come true."""
        problem, partition = self._problem, self._problem.partition
        states = np.rint(self._error_state(slice(None), self._forecast.generation_kw)).astype(int)
        today, steps = len(self._today), np.arange(problem.steps)
        hurdle = self._hurdle(0, states[0], Position(problem.soc_kwh, problem.used_throughput_kwh))
        today_values = self._today[steps[:today], round(_place(self._hurdles, hurdle)), states[:today]]
        values = np.concatenate([today_values, self._later[steps[today:] - today, 0, states[today:]]])
        prices = self._prices + np.where(steps < today, hurdle, self._hurdles[0])[:, None] * _DIRECTION
        targets_kwh = (values[:, None, :] > prices[:, :, None]).sum(axis=2) * self._cell_kwh

        by_step = (targets_kwh, problem.net_load_kw, problem.charge_limit_kw, problem.discharge_limit_kw)
        coming = zip(*(each.tolist() for each in by_step), strict=True)
        hours, soc_kwh, path = problem.hours, problem.soc_kwh, []
        for day_steps, budget_kwh in zip(problem.day_steps, problem.day_budgets_kwh, strict=True):
            for _, (targets, net_kw, most_in_kw, most_out_kw) in zip(range(day_steps), coming, strict=False):
                power_kw = min(max(self._towards(targets, soc_kwh, -net_kw, hours, hours), -most_out_kw), most_in_kw)
                stored_kwh = min(max(partition.stored_kwh(power_kw, hours), -budget_kwh), budget_kwh)
                soc_kwh, budget_kwh = soc_kwh + stored_kwh, budget_kwh - abs(stored_kwh)
                path.append((partition.power_to_store_kw(stored_kwh, hours), soc_kwh))
        return np.array(path)[:, 0], np.array(path)[:, 1]

    def _error_state(self, step: int | slice, generation_kw: Floats) -> Floats:
        """Where a generation lies among the error states, as a fractional index."""
        if (unsure := self._forecast.uncertainty) is None:
            return np.zeros(generation_kw.shape)
        error = (to_logit(generation_kw, unsure.ceiling_kw[step]) - unsure.centre[step]) / unsure.spread[step]
        share: Floats = np.minimum(np.maximum(0.5 + error / (2 * WIDEST_ERROR), 0.0), 1.0)
        return share * (ERROR_STATES - 1)

    def _hurdle(self, step: int, state: int, at: Position) -> float:
        """The lowest hurdle at which the throughput still expected today fits what is left of the cycle budget."""
        left_kwh = _BUDGET_CAUTION * (self._problem.partition.daily_throughput_kwh - at.used_throughput_kwh)
        cell = min(max(round(at.soc_kwh / self._cell_kwh), 0), SOC_CELLS)
        expected_kwh: list[float] = self._throughput_kwh[step, :, state, cell].tolist()
        lowest, highest = self._hurdles[0], self._hurdles[-1]
        middles = [(low + high) / 2 for low, high in pairwise(self._hurdles)]
        unhindered_kwh = expected_kwh[0] + (expected_kwh[0] - expected_kwh[1]) * (middles[0] - lowest) / (
            middles[1] - middles[0]
        )
        if left_kwh >= unhindered_kwh:
            return lowest
        curve = zip((lowest, *middles, highest), (unhindered_kwh, *expected_kwh, 0.0), strict=True)
        for (low, more_kwh), (high, less_kwh) in pairwise(curve):
            if left_kwh >= less_kwh:
                return low + (high - low) * (more_kwh - left_kwh) / (more_kwh - less_kwh)
        return highest

    def _towards(
        self, targets_kwh: list[float], soc_kwh: float, surplus_kw: float, hours: float, hours_left: float
    ) -> float:
        """Follow the meter as far as its targets allow. Trade with the grid evenly over what is left of the step."""
        export_to, cover_to, keep_spill_to, store_to, import_to = targets_kwh
        export_limit_kw, reach_kw = self._problem.export_limit_kw, self._problem.partition.power_to_store_kw
        if surplus_kw < 0:
            power_kw = min(max(surplus_kw, reach_kw(cover_to - soc_kwh, hours)), 0.0)
        else:
            power_kw = max(min(surplus_kw, reach_kw(store_to - soc_kwh, hours)), 0.0)
        if import_to > soc_kwh:
            power_kw = max(power_kw, reach_kw(import_to - soc_kwh, hours_left))
        elif export_to < soc_kwh:
            power_kw = min(
                power_kw, max(reach_kw(export_to - soc_kwh, hours_left), min(surplus_kw - export_limit_kw, 0.0))
            )
        if surplus_kw > export_limit_kw and keep_spill_to > soc_kwh:
            power_kw = max(power_kw, min(surplus_kw - export_limit_kw, reach_kw(keep_spill_to - soc_kwh, hours)))
        return power_kw


def _place(rising: list[float], value: float) -> float:
    """A value's fractional index in a rising list."""
    index = min(bisect_right(rising, value), len(rising) - 1) - 1
    return index + (value - rising[index]) / (rising[index + 1] - rising[index])


def _blend(rows: Floats, place: float) -> Floats:
    index = int(place)
    row: Floats = rows[index]
    return row if index == place else row + (place - index) * (rows[min(index + 1, len(rows) - 1)] - row)
