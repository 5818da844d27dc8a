"""From a problem to a plan that an inverter can follow: the LP first, binaries only where it cheats."""

import numpy as np

from schedules.lp.problem import PlanningError, Problem
from schedules.lp.programme import Programme, Solution
from schedules.plan import Plan

_OVERLAP_KW = 1e-6
_TIME_LIMIT_S = 20.0
_KEPT_PROGRAMMES = 32
# On a day of steps, presolve, scaling and careful pivot rules cost more than they save.
_LP_PARAMETERS = "use_preprocessing:false use_scaling:false optimization_rule:DANTZIG feasibility_rule:DANTZIG"
# On problems this small, SCIP's restarts and costlier heuristics take half of its time and find nothing.
_HEURISTICS = "alns rens rins mpec subnlp feaspump nlpdiving locks vbounds clique shiftandpropagate intshifting oneopt"
_MILP_PARAMETERS = "presolving/maxrestarts = 0" + "".join(
    f"\nheuristics/{name}/freq = -1" for name in _HEURISTICS.split()
)


class Optimiser:
    """Serves one partition, and keeps its programmes from one plan to the next."""

    def __init__(self) -> None:
        self._programmes: dict[object, Programme] = {}

    def plan(self, problem: Problem) -> Plan:
        problem, warnings = problem.nearest_feasible()
        try:
            solution = self._programme(problem).solve(problem, _TIME_LIMIT_S)
        except PlanningError:
            self._programmes.clear()
            solution = Programme(problem, "GLOP").solve(problem, _TIME_LIMIT_S)  # from scratch, with all due care
        burning_pays = np.minimum(problem.buy_eur_per_kwh, problem.sell_eur_per_kwh) < 0
        looping_pays = problem.sell_eur_per_kwh > problem.buy_eur_per_kwh
        burns = burning_pays & (np.minimum(solution.charge_kw, solution.discharge_kw) > _OVERLAP_KW)
        loops = looping_pays & (np.minimum(solution.import_kw, solution.export_kw) > _OVERLAP_KW)
        if (burns | loops).any():
            exclusive = Programme(problem, "SCIP", _MILP_PARAMETERS)
            exclusive.add_exclusivity(problem, burning_pays.nonzero()[0].tolist(), looping_pays.nonzero()[0].tolist())
            solution = exclusive.solve(problem, _TIME_LIMIT_S)
            if not solution.proven:
                warnings.append("the solver ran out of time, so a better plan may exist")
        return _plan_of(problem, solution, warnings)

    def _programme(self, problem: Problem) -> Programme:
        efficiencies = (problem.partition.charge_efficiency, problem.partition.discharge_efficiency)
        shape = (problem.day_steps, problem.step_s, problem.can_spill, efficiencies)
        if shape not in self._programmes:
            if len(self._programmes) >= _KEPT_PROGRAMMES:
                self._programmes.clear()
            self._programmes[shape] = Programme(problem, "GLOP", _LP_PARAMETERS)
        return self._programmes[shape]


def _plan_of(problem: Problem, solution: Solution, warnings: list[str]) -> Plan:
    """An overlap that is left is a tie. The one-way power that stores the same energy costs no more."""
    gain, loss = problem.stored_kwh_per_kw
    stored_kwh = gain * solution.charge_kw + loss * solution.discharge_kw
    power_kw = stored_kwh / np.where(stored_kwh > 0, gain, -loss)
    power_kw[np.abs(power_kw) < _OVERLAP_KW] = 0.0
    soc_kwh = problem.soc_kwh + stored_kwh.cumsum()
    return Plan(problem.start, problem.step_s, problem.soc_kwh, power_kw, soc_kwh, tuple(warnings))


def lowest_cost_eur(problem: Problem, time_limit_s: float) -> float:
    """The LP's optimum with no exclusivity: nothing that obeys the same limits can cost less."""
    return Programme(problem, "CLP").solve(problem, time_limit_s).cost_eur
