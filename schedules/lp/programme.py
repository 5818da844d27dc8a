"""The programme on OR-Tools: one function for each family of constraints.

The matrix depends only on the horizon's shape, so a programme is built once and given new bounds and costs. Where the
battery only trades, import is charge and export is discharge, so the meter's variables and rows are left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from math import inf, nan
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from schedules.lp.problem import PlanningError, Problem
from schedules.time.series import Floats

COST_SCALE = 1e3  # lifts λ1 clear of the solvers' tolerances
OVERLAP_KW = 1e-6
"""A power below this is the solver's rounding."""


class InfeasibleError(PlanningError):
    """No plan keeps to all the bounds."""


@dataclass(frozen=True)
class Solution:
    """A solver's answer. In any one step it may both charge and discharge, or both import and export."""

    charge_kw: Floats
    discharge_kw: Floats
    meter_kw: Floats
    """Two rows, import and export, or no rows where the battery only trades."""
    cost_eur: float
    proven: bool
    """False where the solver ran out of time before it knew that no better answer exists."""

    @property
    def burnt_kw(self) -> Floats:
        """The power that goes both into and out of the battery in each step."""
        return np.minimum(self.charge_kw, self.discharge_kw)

    def goes_both_ways(self, battery_steps: list[int], meter_steps: list[int]) -> bool:
        """Whether the battery does so in any of the first steps, or the meter in any of the second."""
        if battery_steps and self.burnt_kw[battery_steps].max() > OVERLAP_KW:
            return True
        return bool(meter_steps and self.meter_kw[:, meter_steps].min(axis=0).max() > OVERLAP_KW)


class StepValues:
    """Numbers that the solver holds, one for each step. They are sent again only when they change."""

    def __init__(self, items: Sequence[Any], send: Any) -> None:
        self._items, self._send = items, send
        self._sent: list[float] | float = nan

    def set(self, values: Floats | float) -> None:
        if not self._items:
            return
        wanted = values.tolist() if isinstance(values, np.ndarray) else values
        if wanted != self._sent:
            self._sent, send = wanted, self._send
            for item, value in zip(self._items, wanted if isinstance(wanted, list) else repeat(wanted), strict=False):
                send(item, value)


class Programme:
    """The linear programme for problems of one shape, held in an OR-Tools solver. `load` a problem, then `solve`."""

    def __init__(self, problem: Problem, solver_name: str, parameters: str = "") -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver(solver_name)
        if parameters:
            solver.SetSolverSpecificParametersAsString(parameters)
        self._parameters = pywraplp.MPSolverParameters()
        if solver.IsMip():
            self._parameters.SetDoubleParam(self._parameters.RELATIVE_MIP_GAP, 1e-9)
        meter_steps = 0 if problem.only_trades else problem.steps
        self._charge, self._discharge = self._add_variables(problem.steps), self._add_variables(problem.steps)
        self._import, self._export = self._add_variables(meter_steps), self._add_variables(meter_steps)
        self._soc = self._add_variables(problem.steps)
        self._spill = self._add_variables(meter_steps if problem.can_spill else 0)
        variables = (self._charge, self._discharge, self._import, self._export, self._soc, self._spill)
        self._objective = solver.Objective()
        self._upper = [StepValues(family, pywraplp.Variable.SetUb) for family in variables]
        self._least_soc = StepValues(self._soc, pywraplp.Variable.SetLb)
        self._cost = [StepValues(family, self._objective.SetCoefficient) for family in variables[:4]]
        self._net_load = StepValues(self._add_balance(), lambda row, value: row.SetBounds(value, value))
        self._first_storage_row = self._add_storage(problem)
        self._cycle_rows = self._add_cycle_caps(problem)

    def _add_variables(self, count: int) -> list[Any]:
        """OR-Tools takes a variable's bare handle ten times as fast as the Python object around it."""
        return [self._solver.NumVar(0.0, 0.0, "").this for _ in range(count)]

    def _add_row(self, lower: float, upper: float, *terms: tuple[float, Any]) -> Any:
        row = self._solver.Constraint(lower, upper)
        for coefficient, variable in terms:
            row.SetCoefficient(variable, coefficient)
        return row

    def _add_balance(self) -> list[Any]:
        """import − export − spill − charge + discharge = net load"""
        steps = zip(self._import, self._export, self._charge, self._discharge, strict=False)
        rows = [self._add_row(0, 0, *zip((1, -1, -1, 1), step, strict=True)) for step in steps]
        for row, spill in zip(rows, self._spill, strict=False):
            row.SetCoefficient(spill, -1)
        return rows

    def _add_storage(self, problem: Problem) -> Any:
        """soc[i] − soc[i−1] − Δt·(ηc·charge − discharge/ηd) = 0, with the starting SoC on the right for i = 0"""
        gain, loss = problem.stored_kwh_per_kw
        rows = [
            self._add_row(0, 0, (1, soc), (-gain, charge), (-loss, discharge))
            for soc, charge, discharge in zip(self._soc, self._charge, self._discharge, strict=True)
        ]
        for row, before in zip(rows[1:], self._soc, strict=False):
            row.SetCoefficient(before, -1)
        return rows[0]

    def _add_cycle_caps(self, problem: Problem) -> list[Any]:
        """Σ over a day Δt·(ηc·charge + discharge/ηd) ≤ what is left of 2·capacity·max_cycles"""
        gain, loss = problem.stored_kwh_per_kw
        rows, first = [], 0
        for steps in problem.day_steps:
            charges = ((gain, charge) for charge in self._charge[first : first + steps])
            discharges = ((-loss, discharge) for discharge in self._discharge[first : first + steps])
            rows.append(self._add_row(-np.inf, 0, *charges, *discharges))
            first += steps
        return rows

    def add_one_way_cuts(self, problem: Problem, steps: list[int]) -> None:
        """Rows that every one-way plan obeys, and that leave the LP little room to charge and discharge at once.

        charge/charge_max + discharge/discharge_max ≤ 1
        soc[i−1] + Δt·ηc·charge ≤ capacity and soc[i−1] − Δt·discharge/ηd ≥ 0, both written with soc[i]
        """
        gain, loss = problem.stored_kwh_per_kw
        for i in steps:
            charge, discharge, soc = self._charge[i], self._discharge[i], self._soc[i]
            most_in_kw, most_out_kw = problem.charge_limit_kw.item(i), problem.discharge_limit_kw.item(i)
            if min(most_in_kw, most_out_kw) > OVERLAP_KW:
                most_kw = min(most_in_kw, most_out_kw)  # scales the row so that no coefficient is above 1
                self._add_row(-inf, most_kw, (most_kw / most_in_kw, charge), (most_kw / most_out_kw, discharge))
                self._add_row(-inf, problem.partition.capacity_kwh, (1, soc), (-loss, discharge))
                self._add_row(0, inf, (1, soc), (-gain, charge))

    def limit_power(self, charge_limit_kw: Floats, discharge_limit_kw: Floats) -> None:
        """Replace the loaded problem's power limits."""
        self._upper[0].set(charge_limit_kw)
        self._upper[1].set(discharge_limit_kw)

    def add_exclusivity(self, problem: Problem, battery_steps: list[int], meter_steps: list[int]) -> None:
        """Add a binary for each of these steps, so that the battery or the meter goes only one way in it.

        x ≤ x_max·z and y ≤ y_max·(1 − z) with z binary, for (charge, discharge) and for (import, export)
        """
        most_import_kw, most_export_kw = _flow_limits_kw(problem)
        for steps, ins, outs, most_in_kw, most_out_kw in (
            (battery_steps, self._charge, self._discharge, problem.charge_limit_kw, problem.discharge_limit_kw),
            (meter_steps, self._import, self._export, most_import_kw, most_export_kw),
        ):
            for i in steps:
                inward = self._solver.BoolVar("")
                self._add_row(-np.inf, 0, (1, ins[i]), (-most_in_kw[i], inward))
                self._add_row(-np.inf, most_out_kw[i], (1, outs[i]), (most_out_kw[i], inward))

    def _set_bounds(self, problem: Problem) -> None:
        """0 ≤ each variable ≤ its limit, the SoC within its range, and end_min ≤ soc[end] ≤ end_max"""
        capacity_kwh, soc_range_kwh = problem.partition.capacity_kwh, problem.soc_range_kwh
        self._least_soc.set(0.0 if soc_range_kwh is None else soc_range_kwh[0])
        # Bounds that change from day to day cost time to set, so they are left open wherever they cannot bind.
        can_loop = self._import and (problem.sell_eur_per_kwh > problem.buy_eur_per_kwh).any()
        limits: list[Floats | float] = [
            problem.charge_limit_kw,
            problem.discharge_limit_kw,
            *(_flow_limits_kw(problem) if can_loop else (inf, problem.export_limit_kw)),
            capacity_kwh if soc_range_kwh is None else soc_range_kwh[1],
            problem.curtailable_kw if self._spill else 0.0,
        ]
        for row, upper in zip(self._upper, limits, strict=True):
            row.set(upper)
        pywraplp.Variable.SetBounds(self._soc[-1], problem.end_min_kwh, min(problem.end_max_kwh, capacity_kwh))
        self._net_load.set(problem.net_load_kw)
        self._first_storage_row.SetBounds(problem.soc_kwh, problem.soc_kwh)
        for cycle_row, budget_kwh in zip(self._cycle_rows, problem.day_budgets_kwh, strict=True):
            cycle_row.SetUb(budget_kwh)

    def _set_objective(self, problem: Problem) -> None:
        """Σ Δt·(buy·import − sell·export) + λ1·Σ(charge + discharge) + wear·throughput + λ2·(capacity − soc[end])"""
        gain, loss = problem.stored_kwh_per_kw
        charging = problem.l1_eur_per_kw + problem.wear_eur_per_kwh * gain
        discharging = problem.l1_eur_per_kw - problem.wear_eur_per_kwh * loss
        buying, selling = problem.hours * problem.buy_eur_per_kwh, -problem.hours * problem.sell_eur_per_kwh
        costs: tuple[Floats | float, ...] = (
            (charging, discharging, buying, selling) if self._import else (charging + buying, discharging + selling)
        )
        for row, cost in zip(self._cost, costs, strict=False):
            row.set(COST_SCALE * cost)
        self._objective.SetCoefficient(self._soc[-1], -COST_SCALE * problem.l2_eur_per_kwh)
        self._objective.SetOffset(COST_SCALE * problem.l2_eur_per_kwh * problem.partition.capacity_kwh)

    def load(self, problem: Problem) -> None:
        """Take the bounds and costs of a problem that has this programme's shape."""
        if not np.isfinite(problem.net_load_kw + problem.buy_eur_per_kwh + problem.sell_eur_per_kwh).all():
            raise PlanningError("a price or a forecast is missing")
        self._set_bounds(problem)
        self._set_objective(problem)

    def solve(self, time_limit_s: float) -> Solution:
        """Solve the loaded problem. An LP starts from the last answer."""
        self._solver.SetTimeLimit(int(time_limit_s * 1000))
        status = self._solver.Solve(self._parameters)
        if status != pywraplp.Solver.OPTIMAL and not (status == pywraplp.Solver.FEASIBLE and self._solver.IsMip()):
            error = InfeasibleError if status == pywraplp.Solver.INFEASIBLE else PlanningError
            raise error(f"the solver stopped with status {status}")
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        count = 2 * len(self._charge) + 2 * len(self._import)
        powers_kw = np.array(response.variable_value[:count]).reshape(-1, len(self._charge))
        cost_eur = response.objective_value / COST_SCALE
        return Solution(powers_kw[0], powers_kw[1], powers_kw[2:], cost_eur, status == pywraplp.Solver.OPTIMAL)


def _flow_limits_kw(problem: Problem) -> tuple[Floats, Floats]:
    """The most that the meter can import and export. They keep the programme bounded where sell exceeds buy."""
    most_import_kw = np.maximum(problem.net_load_kw + problem.charge_limit_kw, 0.0)
    most_export_kw = np.maximum(problem.discharge_limit_kw - problem.net_load_kw, 0.0)
    return most_import_kw, np.minimum(most_export_kw, problem.export_limit_kw)
