"""The price on throughput that makes a day's cycle budget last."""

from itertools import pairwise

import numpy as np

from schedules.community.controllers.step_costs import SOC_CELLS, Values
from schedules.site.battery import Battery
from schedules.site.plan import PartitionState
from schedules.time.series import Floats

_CAUTION = 0.92  # the cap binds on every day, not just on average, so plan on a little less than is left
_CELLS_BELOW = np.tri(SOC_CELLS + 1, SOC_CELLS, -1, dtype=np.float32)


class CycleBudget:
    """Picks today's hurdle, the charge on each kWh of throughput, from the values that were worked out for a few.

    The whole value of a SoC falls with the hurdle at the rate of the throughput that it is charged on. So two
    neighbouring hurdles tell how much throughput is still to come at a hurdle midway between them.
    """

    def __init__(self, partition: Battery, hurdles: Floats, values: Values, worth_when_empty: Values) -> None:
        self.hurdles: list[float] = hurdles.tolist()
        self._values, self._worth_when_empty = values, worth_when_empty
        self._budget_kwh, self._cell_kwh = partition.daily_throughput_kwh, partition.capacity_kwh / SOC_CELLS
        self._middles = [(low + high) / 2 for low, high in pairwise(self.hurdles)]
        self._kwh_per_worth = [self._cell_kwh / (high - low) for low, high in pairwise(self.hurdles)]

    def hurdle(self, step: int, state: int, at: PartitionState) -> float:
        """The lowest hurdle at which the throughput still expected today fits what is left of the budget."""
        left_kwh = _CAUTION * (self._budget_kwh - at.used_throughput_kwh)
        cell = min(max(round(at.soc_kwh / self._cell_kwh), 0), SOC_CELLS)
        worth = (self._worth_when_empty[step, state] + _CELLS_BELOW[cell].dot(self._values[step, state])).tolist()
        expected_kwh = [(worth[i] - worth[i + 1]) * factor for i, factor in enumerate(self._kwh_per_worth)]
        lowest, highest, middles = self.hurdles[0], self.hurdles[-1], self._middles
        kwh_per_hurdle = (expected_kwh[0] - expected_kwh[1]) / (middles[1] - middles[0])
        unhindered_kwh = expected_kwh[0] + kwh_per_hurdle * (middles[0] - lowest)
        if left_kwh >= unhindered_kwh:
            return lowest
        curve = zip((lowest, *middles, highest), (unhindered_kwh, *expected_kwh, 0.0), strict=True)
        for (low, more_kwh), (high, less_kwh) in pairwise(curve):
            if left_kwh >= less_kwh:
                return low + (high - low) * (more_kwh - left_kwh) / (more_kwh - less_kwh)
        return highest
