"""The grid's frequency as a simulated plant sees it."""

from math import ceil, isnan

import numpy as np

from schedules.site.fcr import FULL_RESPONSE_HZ, NOMINAL_HZ
from schedules.time.series import Instant, Series


class GridFrequency:
    """A recorded or made-up frequency. Where it has no value, the frequency is unknown and asks for no response."""

    def __init__(self, frequency_hz: Series) -> None:
        self._hz = frequency_hz
        self._shares = np.nan_to_num((frequency_hz.values - NOMINAL_HZ) / FULL_RESPONSE_HZ).clip(-1, 1)

    def at_hz(self, now: Instant) -> float | None:
        return None if isnan(hz := self._hz.at(now)) else hz

    def mean_share(self, since: Instant, until: Instant) -> float:
        """The mean share of the FCR power that the frequency calls for between two instants."""
        start, step_s = self._hz.start, self._hz.step_s
        first, last = int((since - start) // step_s), ceil((until - start) / step_s)
        share_s = sum(
            self._shares.item(step) * (min(until, start + (step + 1) * step_s) - max(since, start + step * step_s))
            for step in range(max(first, 0), min(last, len(self._shares)))
        )
        return share_s / (until - since)
