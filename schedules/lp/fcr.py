"""The market's programme with one more variable for each FCR block: the power to sell in it."""

from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np
from ortools.linear_solver import pywraplp

from schedules.lp.optimiser import LP_PARAMETERS
from schedules.lp.problem import Problem
from schedules.lp.programme import COST_SCALE, Programme, StepValues
from schedules.site.fcr import FcrTerms
from schedules.time.series import Floats

_TIME_LIMIT_S = 20.0


@dataclass(frozen=True, eq=False)
class FcrProblem:
    """A day's trading problem, with what FCR would earn and take in each block."""

    trading: Problem
    terms: FcrTerms
    block_steps: tuple[int, ...]
    """How many steps each block has."""
    income_eur_per_kw: Floats
    most_kw: Floats
    room_kw: Floats
    """Two rows: the import and the export that trading and FCR share in each step."""


class FcrChoice(NamedTuple):
    """The best power for each block, and what the day then earns from trading and FCR together."""

    power_kw: Floats
    earnings_eur: float


class FcrProgramme(Programme):
    """The linear programme for FCR problems of one shape."""

    def __init__(self, problem: FcrProblem) -> None:
        super().__init__(problem.trading, "GLOP", LP_PARAMETERS)
        self._fcr = self._add_variables(len(problem.block_steps))
        by_step = [fcr for fcr, steps in zip(self._fcr, problem.block_steps, strict=True) for _ in range(steps)]
        self._rooms = [self._add_power_rows(problem, by_step, flows) for flows in (self._charge, self._discharge)]
        self._add_energy_rows(problem)
        self._most = StepValues(self._fcr, pywraplp.Variable.SetUb)
        self._income = StepValues(self._fcr, self._objective.SetCoefficient)

    def _add_power_rows(self, problem: FcrProblem, fcr_by_step: list[Any], flows: list[Any]) -> StepValues:
        """flow + power_factor·fcr ≤ room, for the charge or the discharge"""
        pairs = zip(flows, fcr_by_step, strict=True)
        rows = [self._add_row(-inf, 0, (1, flow), (problem.terms.power_factor, fcr)) for flow, fcr in pairs]
        return StepValues(rows, pywraplp.Constraint.SetUb)

    def _add_energy_rows(self, problem: FcrProblem) -> None:
        """energy_hours·fcr/ηd ≤ soc ≤ capacity − energy_hours·ηc·fcr, from each block's start to its end"""
        pool, first = problem.trading.partition, 0
        drawn, stored = (pool.stored_kwh(way, problem.terms.energy_hours) for way in (-1, 1))
        for fcr, steps in zip(self._fcr, problem.block_steps, strict=True):
            for soc in self._soc[max(first - 1, 0) : first + steps]:
                self._add_row(0, inf, (1, soc), (drawn, fcr))
                self._add_row(-inf, pool.capacity_kwh, (1, soc), (stored, fcr))
            first += steps

    def choose(self, problem: FcrProblem) -> FcrChoice:
        trading, _ = problem.trading.nearest_feasible()
        pool, hours = trading.partition, problem.terms.energy_hours
        most_kw = problem.most_kw.copy()
        most_kw[0] = min(most_kw[0], *(abs(pool.within_room_kw(way, trading.soc_kwh, hours)) for way in (-inf, inf)))
        self.load(trading)
        self._most.set(most_kw)
        self._income.set(-COST_SCALE * problem.income_eur_per_kw)
        for rows, room_kw, limit_kw in zip(
            self._rooms, problem.room_kw, (trading.charge_limit_kw, trading.discharge_limit_kw), strict=True
        ):
            # Where no FCR can be sold, trading is not held to the room that FCR would have had.
            rows.set(np.where(np.repeat(most_kw, problem.block_steps) > 0, room_kw, limit_kw))
        cost_eur = self.solve(_TIME_LIMIT_S).cost_eur
        return FcrChoice(np.array([pywraplp.Variable.SolutionValue(fcr) for fcr in self._fcr]), -cost_eur)


class FcrOptimiser:
    """Chooses FCR powers together with trading, and keeps its LPs from one day to the next."""

    def __init__(self) -> None:
        self._programmes: dict[object, FcrProgramme] = {}

    def choose(self, problem: FcrProblem) -> FcrChoice:
        shape = (problem.block_steps, problem.trading.step_s, problem.trading.partition)
        programme = self._programmes.pop(shape, None) or FcrProgramme(problem)
        choice = programme.choose(problem)
        self._programmes[shape] = programme  # one that failed is built anew
        return choice
