"""Solves a planning problem. It tries the LP first, and searches further only if that goes both ways in a step."""

from contextlib import suppress

import numpy as np

from schedules.lp.branching import branch_and_bound
from schedules.lp.problem import PlanningError, Problem
from schedules.lp.programme import OVERLAP_KW, Programme, Solution
from schedules.site.plan import Plan

_TIME_LIMIT_S = 20.0
_KEPT_PROGRAMMES = 100  # a market that plans again at any step needs one for each length
# On a day of steps, presolve, scaling and careful pivot rules cost more than they save.
LP_PARAMETERS = "use_preprocessing:false use_scaling:false optimization_rule:DANTZIG feasibility_rule:DANTZIG"
_BRANCHING_PARAMETERS = f"{LP_PARAMETERS} use_dual_simplex:true"  # only bounds change between its LPs
# On problems this small, SCIP's restarts and costlier heuristics take half of its time and find nothing.
_HEURISTICS = "alns rens rins mpec subnlp feaspump nlpdiving locks vbounds clique shiftandpropagate intshifting oneopt"
_MILP_PARAMETERS = "presolving/maxrestarts = 0" + "".join(
    f"\nheuristics/{name}/freq = -1" for name in _HEURISTICS.split()
)


class Optimiser:
    """Finds the cheapest plan for a problem. It serves one partition, and keeps its LPs from one plan to the next."""

    def __init__(self) -> None:
        self._programmes: dict[object, Programme] = {}

    def plan(self, problem: Problem) -> Plan:
        """The best plan that goes one way in each step. A start or an end out of reach is moved, with a warning."""
        problem, warnings = problem.nearest_feasible()
        try:
            solution = _solved(self._programme(problem), problem)
        except PlanningError:
            self._programmes.clear()
            solution = _solved(Programme(problem, "GLOP"), problem)  # a fresh solver with its careful defaults
        burning_pays, looping_pays = _burning_pays(problem), _looping_pays(problem)
        if solution.goes_both_ways(burning_pays, looping_pays):
            solution = _one_way_solution(problem, burning_pays, looping_pays)
            if not solution.proven:
                warnings.append("the solver ran out of time, so a better plan may exist")
        return _plan_of(problem, solution, warnings)

    def _programme(self, problem: Problem) -> Programme:
        efficiencies = (problem.partition.charge_efficiency, problem.partition.discharge_efficiency)
        shape = (problem.day_steps, problem.step_s, problem.only_trades, problem.can_spill, efficiencies)
        if shape not in self._programmes:
            if len(self._programmes) >= _KEPT_PROGRAMMES:
                self._programmes.clear()
            self._programmes[shape] = Programme(problem, "GLOP", LP_PARAMETERS)
        return self._programmes[shape]


def _solved(programme: Programme, problem: Problem, time_limit_s: float = _TIME_LIMIT_S) -> Solution:
    programme.load(problem)
    return programme.solve(time_limit_s)


def _burning_pays(problem: Problem) -> list[int]:
    """The steps in which the LP may gain by charging and discharging at once: it is paid for what the battery loses."""
    pays = np.minimum(problem.buy_eur_per_kwh, problem.sell_eur_per_kwh) < 0
    if problem.only_trades:
        round_trip = problem.partition.charge_efficiency * problem.partition.discharge_efficiency
        pays = problem.buy_eur_per_kwh < round_trip * problem.sell_eur_per_kwh
    steps: list[int] = pays.nonzero()[0].tolist()
    return steps


def _looping_pays(problem: Problem) -> list[int]:
    """The steps in which the LP may gain by importing and exporting at once."""
    return [] if problem.only_trades else (problem.sell_eur_per_kwh > problem.buy_eur_per_kwh).nonzero()[0].tolist()


def _one_way_solution(problem: Problem, burning_pays: list[int], looping_pays: list[int]) -> Solution:
    """The best solution that goes one way in each step: by branching, or failing that by a MILP solver."""
    if not looping_pays:
        programme = Programme(problem, "GLOP", _BRANCHING_PARAMETERS)
        with suppress(PlanningError):
            return branch_and_bound(programme, problem, burning_pays)
    programme = Programme(problem, "SCIP", _MILP_PARAMETERS)
    programme.add_one_way_cuts(problem, burning_pays)
    programme.add_exclusivity(problem, burning_pays, looping_pays)
    return _solved(programme, problem)


def _plan_of(problem: Problem, solution: Solution, warnings: list[str]) -> Plan:
    """Turn a solution into a plan. A step that still goes both ways gets the one power that stores the same."""
    gain, loss = problem.stored_kwh_per_kw
    stored_kwh = gain * solution.charge_kw + loss * solution.discharge_kw
    power_kw = stored_kwh / np.where(stored_kwh > 0, gain, -loss)
    power_kw[np.abs(power_kw) < OVERLAP_KW] = 0.0
    soc_kwh = problem.soc_kwh + stored_kwh.cumsum()
    return Plan(problem.start, problem.step_s, problem.soc_kwh, power_kw, soc_kwh, tuple(warnings))


def lowest_cost_eur(problem: Problem, time_limit_s: float) -> float:
    """A cost that no plan for this problem can beat: the LP's optimum, even where that goes both ways at once."""
    return _solved(Programme(problem, "CLP"), problem, time_limit_s).cost_eur
