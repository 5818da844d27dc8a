"""One partition's planning problem over one horizon."""

from dataclasses import dataclass, replace
from itertools import islice
from math import inf

import numpy as np

from schedules.site.battery import Battery
from schedules.time.series import HOUR_S, Floats

_NOISE_KWH = 1e-3
_SOC_NOISE_SHARE = 0.002


class PlanningError(Exception):
    """Raised when planning gives no plan that can be trusted."""


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a plan for one partition must know: its battery, its start, and each step's load, prices and limits.

    The arrays hold one value for each step from `start`. The market's problem has no net load.
    """

    partition: Battery
    start: int
    step_s: int
    soc_kwh: float
    net_load_kw: Floats
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats
    charge_limit_kw: Floats
    discharge_limit_kw: Floats
    day_steps: tuple[int, ...]
    """How many steps of the horizon fall on each local day."""
    used_throughput_kwh: float = 0.0
    """What the first day has already taken from its cycle budget."""
    end_min_kwh: float = 0.0
    end_max_kwh: float = inf
    export_limit_kw: float = inf
    may_curtail: bool = False
    l1_eur_per_kw: float = 0.0
    """A tiny charge on power, which settles a tie in favour of doing nothing."""
    l2_eur_per_kwh: float = 0.0
    """A charge on each kWh of room that is left at the end. Like the wear cost, it steers and is never billed."""
    wear_eur_per_kwh: float = 0.0
    soc_range_kwh: Floats | None = None
    """Two rows: the least and the most SoC at the end of each step, where that is tighter than empty and full."""

    @property
    def steps(self) -> int:
        return len(self.net_load_kw)

    @property
    def hours(self) -> float:
        """The length of one step."""
        return self.step_s / HOUR_S

    @property
    def stored_kwh_per_kw(self) -> tuple[float, float]:
        """What 1 kW for one step adds to the SoC, charging and discharging. The second is negative."""
        return self.partition.stored_kwh(1, self.hours), self.partition.stored_kwh(-1, self.hours)

    @property
    def day_budgets_kwh(self) -> list[float]:
        """The throughput that the cycle cap allows on each day of the horizon."""
        whole = self.partition.daily_throughput_kwh
        return [max(whole - self.used_throughput_kwh, 0.0)] + [whole] * (len(self.day_steps) - 1)

    @property
    def only_trades(self) -> bool:
        """Whether the battery is alone behind its meter, so that it buys all it charges and sells all it discharges."""
        return self.export_limit_kw == inf and not self.net_load_kw.any()

    @property
    def can_spill(self) -> bool:
        """Whether curtailing a surplus can be needed, or can pay."""
        return self.export_limit_kw < inf or bool(self.may_curtail and self.sell_eur_per_kwh.min() < 0)

    @property
    def curtailable_kw(self) -> Floats:
        """The surplus that may be spilt: all of it by choice, or else what the export limit leaves over."""
        return np.maximum(-self.net_load_kw - (0.0 if self.may_curtail else self.export_limit_kw), 0.0)

    def with_soc_within(self, steps: int | slice, least_kwh: Floats | float, most_kwh: Floats | float) -> "Problem":
        """This problem with a tighter range for the SoC at the end of some steps."""
        open_kwh = np.repeat([[0.0], [self.partition.capacity_kwh]], self.steps, axis=1)
        lows, highs = open_kwh if self.soc_range_kwh is None else self.soc_range_kwh.copy()
        lows[steps], highs[steps] = np.maximum(lows[steps], least_kwh), np.minimum(highs[steps], most_kwh)
        return replace(self, soc_range_kwh=np.array([lows, highs]))

    def nearest_feasible(self) -> tuple["Problem", list[str]]:
        """Move the starting SoC into its bounds and the end target into reach, and say what moved."""
        warnings = []
        soc_kwh = min(max(self.soc_kwh, 0.0), self.partition.capacity_kwh)
        if abs(soc_kwh - self.soc_kwh) > max(_NOISE_KWH, _SOC_NOISE_SHARE * self.partition.capacity_kwh):
            warnings.append(f"its SoC of {self.soc_kwh:.1f} kWh is out of bounds, so it starts from {soc_kwh:.1f} kWh")
        if self.soc_range_kwh is not None:
            return self._with_range_in_reach(soc_kwh, self.soc_range_kwh), warnings
        end_min_kwh, end_max_kwh = self.end_min_kwh, self.end_max_kwh
        if end_min_kwh > soc_kwh:
            end_min_kwh = min(end_min_kwh, soc_kwh + self._reach_kwh(self.charge_limit_kw, 1.0))
        if end_max_kwh < soc_kwh:
            end_max_kwh = max(end_max_kwh, soc_kwh - self._reach_kwh(self.discharge_limit_kw, -1.0))
        for asked, reached in ((self.end_min_kwh, end_min_kwh), (self.end_max_kwh, end_max_kwh)):
            if asked != reached and abs(asked - reached) > _NOISE_KWH:
                warnings.append(f"its end target of {asked:.1f} kWh is out of reach, so it ends at {reached:.1f} kWh")
        if (soc_kwh, end_min_kwh, end_max_kwh) == (self.soc_kwh, self.end_min_kwh, self.end_max_kwh):
            return self, warnings
        return replace(self, soc_kwh=soc_kwh, end_min_kwh=end_min_kwh, end_max_kwh=end_max_kwh), warnings

    def _with_range_in_reach(self, soc_kwh: float, range_kwh: Floats) -> "Problem":
        """Widen the SoC's range to take in the path that keeps to it as well as it can with the least throughput."""
        gain, loss = self.stored_kwh_per_kw
        rises, falls = (gain * self.charge_limit_kw).tolist(), (-loss * self.discharge_limit_kw).tolist()
        lows, highs = range_kwh.tolist()
        lows[-1], highs[-1] = max(lows[-1], self.end_min_kwh), min(highs[-1], self.end_max_kwh)
        wanted_kwh = np.array([lows, highs])
        for i in range(self.steps - 1, 0, -1):  # each bound must be approached in time
            lows[i - 1], highs[i - 1] = max(lows[i - 1], lows[i] - rises[i]), min(highs[i - 1], highs[i] + falls[i])
        path_kwh, steps = [soc_kwh], zip(lows, highs, rises, falls, strict=True)
        for count, budget_kwh in zip(self.day_steps, self.day_budgets_kwh, strict=True):
            for low, high, rise, fall in islice(steps, count):
                at_kwh = path_kwh[-1]
                change_kwh = min(max(min(max(at_kwh, low), high) - at_kwh, -fall, -budget_kwh), rise, budget_kwh)
                budget_kwh -= abs(change_kwh)
                path_kwh.append(at_kwh + change_kwh)
        reached_kwh = np.array([np.minimum(wanted_kwh[0], path_kwh[1:]), np.maximum(wanted_kwh[1], path_kwh[1:])])
        end_min_kwh, end_max_kwh = reached_kwh[:, -1].tolist()
        return replace(
            self, soc_kwh=soc_kwh, soc_range_kwh=reached_kwh, end_min_kwh=end_min_kwh, end_max_kwh=end_max_kwh
        )

    def _reach_kwh(self, limit_kw: Floats, sign: float) -> float:
        kwh_per_kw = abs(self.partition.stored_kwh(sign, self.hours))
        days = zip(self.per_day(limit_kw), self.day_budgets_kwh, strict=True)
        return sum(min(sum_kw * kwh_per_kw, budget_kwh) for sum_kw, budget_kwh in days)

    def per_day(self, values: Floats) -> list[float]:
        """Sum over the steps of each day."""
        sums, first = [], 0
        for steps in self.day_steps:
            sums.append(float(values[first : first + steps].sum()))
            first += steps
        return sums
