"""The programme on OR-Tools: one function for each family of constraints.

The matrix depends only on the horizon's shape, so a programme is built once and given new bounds and costs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat
from math import inf, nan
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from schedules.lp.problem import PlanningError, Problem
from schedules.series import Floats

_COST_SCALE = 1e3  # lifts λ1 clear of the solvers' tolerances


@dataclass(frozen=True)
class Solution:
    charge_kw: Floats
    discharge_kw: Floats
    import_kw: Floats
    export_kw: Floats
    cost_eur: float
    proven: bool


class _Row:
    """Numbers that the solver holds, one for each step. They are sent again only when they change."""

    def __init__(self, items: Sequence[Any], send: Any) -> None:
        self._items, self._send = items, send
        self._sent: list[float] | float = nan

    def set(self, values: Floats | float) -> None:
        wanted = values.tolist() if isinstance(values, np.ndarray) else values
        if wanted != self._sent:
            self._sent, send = wanted, self._send
            for item, value in zip(self._items, wanted if isinstance(wanted, list) else repeat(wanted), strict=False):
                send(item, value)


class Programme:
    def __init__(self, problem: Problem, solver_name: str, parameters: str = "") -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver(solver_name)
        if parameters:
            solver.SetSolverSpecificParametersAsString(parameters)
        self._charge, self._discharge, self._import, self._export, self._soc, self._spill = variables = [
            [solver.NumVar(0.0, 0.0, "") for _ in range(count)]
            for count in (*[problem.steps] * 5, problem.steps * problem.can_spill)
        ]
        self._objective = solver.Objective()
        self._upper = [_Row(family, pywraplp.Variable.SetUb) for family in variables]
        self._cost = [_Row(family, self._objective.SetCoefficient) for family in variables[:4]]
        self._net_load = _Row(self._add_balance(), lambda row, value: row.SetBounds(value, value))
        self._first_storage_row = self._add_storage(problem)
        self._cycle_rows = self._add_cycle_caps(problem)

    def _add_row(self, lower: float, upper: float, *terms: tuple[float, Any]) -> Any:
        row = self._solver.Constraint(lower, upper)
        for coefficient, variable in terms:
            row.SetCoefficient(variable, coefficient)
        return row

    def _add_balance(self) -> list[Any]:
        """import − export − spill − charge + discharge = net load"""
        steps = zip(self._import, self._export, self._charge, self._discharge, strict=True)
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

    def add_exclusivity(self, problem: Problem, battery_steps: list[int], meter_steps: list[int]) -> None:
        """x ≤ x_max·z and y ≤ y_max·(1 − z) with z binary, for (charge, discharge) and for (import, export)"""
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
        """0 ≤ each variable ≤ its limit, and end_min ≤ soc[end] ≤ end_max"""
        capacity_kwh = problem.partition.capacity_kwh
        # Bounds that change from day to day cost time to set, so they are left open wherever they cannot bind.
        can_loop = (problem.sell_eur_per_kwh > problem.buy_eur_per_kwh).any()

        limits: list[Floats | float] = [
            problem.charge_limit_kw,
            problem.discharge_limit_kw,
            *(_flow_limits_kw(problem) if can_loop else (inf, problem.export_limit_kw)),
            capacity_kwh,
            problem.curtailable_kw if self._spill else 0.0,
        ]
        for row, upper in zip(self._upper, limits, strict=True):
            row.set(upper)
        self._soc[-1].SetBounds(problem.end_min_kwh, min(problem.end_max_kwh, capacity_kwh))
        self._net_load.set(problem.net_load_kw)
        self._first_storage_row.SetBounds(problem.soc_kwh, problem.soc_kwh)
        for cycle_row, budget_kwh in zip(self._cycle_rows, problem.day_budgets_kwh, strict=True):
            cycle_row.SetUb(budget_kwh)

    def _set_objective(self, problem: Problem) -> None:
        """Σ Δt·(buy·import − sell·export) + λ1·Σ(charge + discharge) + wear·throughput + λ2·(capacity − soc[end])"""
        gain, loss = problem.stored_kwh_per_kw
        costs: tuple[Floats | float, ...] = (
            problem.l1_eur_per_kw + problem.wear_eur_per_kwh * gain,
            problem.l1_eur_per_kw - problem.wear_eur_per_kwh * loss,
            problem.hours * problem.buy_eur_per_kwh,
            -problem.hours * problem.sell_eur_per_kwh,
        )
        for row, cost in zip(self._cost, costs, strict=True):
            row.set(_COST_SCALE * cost)
        self._objective.SetCoefficient(self._soc[-1], -_COST_SCALE * problem.l2_eur_per_kwh)
        self._objective.SetOffset(_COST_SCALE * problem.l2_eur_per_kwh * problem.partition.capacity_kwh)

    def solve(self, problem: Problem, time_limit_s: float) -> Solution:
        if not np.isfinite(problem.net_load_kw + problem.buy_eur_per_kwh + problem.sell_eur_per_kwh).all():
            raise PlanningError("a price or a forecast is missing")
        self._set_bounds(problem)
        self._set_objective(problem)
        self._solver.SetTimeLimit(int(time_limit_s * 1000))
        parameters = pywraplp.MPSolverParameters()
        if self._solver.IsMip():
            parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 1e-9)
        status = self._solver.Solve(parameters)
        if status != pywraplp.Solver.OPTIMAL and not (status == pywraplp.Solver.FEASIBLE and self._solver.IsMip()):
            raise PlanningError(f"the solver stopped with status {status}")
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        values = np.array(response.variable_value[: 4 * problem.steps]).reshape(4, -1)
        cost_eur = response.objective_value / _COST_SCALE
        return Solution(values[0], values[1], values[2], values[3], cost_eur, status == pywraplp.Solver.OPTIMAL)


def _flow_limits_kw(problem: Problem) -> tuple[Floats, Floats]:
    """The most that the meter can import and export. They keep the programme bounded where sell exceeds buy."""
    most_import_kw = np.maximum(problem.net_load_kw + problem.charge_limit_kw, 0.0)
    most_export_kw = np.maximum(problem.discharge_limit_kw - problem.net_load_kw, 0.0)
    return most_import_kw, np.minimum(most_export_kw, problem.export_limit_kw)
