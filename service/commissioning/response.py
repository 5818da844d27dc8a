"""What a recording of the battery's power says: whether it has settled, when it began to move, and how fast."""

from bisect import bisect_left
from dataclasses import dataclass, field
from math import ceil, sqrt
from statistics import fmean
from typing import NamedTuple

import numpy as np

from schedules.time.series import HOUR_S

_LEAST_MOVE_SHARE = 0.03  # of the expected change
_CLOSE_SHARE = 0.05
_ENOUGH_SAMPLES = 300
_GRID_POINTS = 41


@dataclass
class Trace:
    """The battery's reports since a setpoint was written."""

    elapsed_s: float = 0.0
    times_s: list[float] = field(default_factory=list)
    powers_kw: list[float] = field(default_factory=list)
    socs_kwh: list[float] = field(default_factory=list)

    def add(self, power_kw: float, soc_kwh: float) -> None:
        self.times_s.append(self.elapsed_s)
        self.powers_kw.append(power_kw)
        self.socs_kwh.append(soc_kwh)

    def since(self, time_s: float) -> list[float]:
        """The powers from this moment on."""
        return self.powers_kw[bisect_left(self.times_s, time_s) :]


class _Stretch(NamedTuple):
    mean_kw: float
    samples: int


@dataclass(frozen=True)
class Step:
    """A change of power that is looked for in a trace: from where, about how large, and under how much noise."""

    start_kw: float
    size_kw: float
    noise_kw: float

    def has_moved(self, trace: Trace) -> bool:
        latest_kw = trace.powers_kw[-self._samples_per_mean :]
        return len(latest_kw) == self._samples_per_mean and self._differs_from_start(fmean(latest_kw))

    def level_kw(self, trace: Trace) -> float | None:
        """The power at which the trace has settled after moving, or None if it has not.

        A level of another size than expected may be a slow ramp under noise, so it must last longer.
        """
        if (recent := self._flat_end(trace, 1.2, 0.25)) and (
            abs(abs(recent.mean_kw - self.start_kw) - self.size_kw) <= _CLOSE_SHARE * self.size_kw
        ):
            return recent.mean_kw
        if (lasting := self._flat_end(trace, 6.0, 0.5)) and self._differs_from_start(lasting.mean_kw):
            change_kw = abs(lasting.mean_kw - self.start_kw)
            if lasting.samples >= min(samples_needed(_CLOSE_SHARE * change_kw, self.noise_kw), _ENOUGH_SAMPLES):
                return lasting.mean_kw
        return None

    def _flat_end(self, trace: Trace, least_s: float, share: float) -> _Stretch | None:
        """The last part of the trace, if its two halves differ by no more than noise."""
        half = max(
            len(trace.since(trace.elapsed_s - max(least_s, share * trace.elapsed_s))) // 2, self._samples_per_mean
        )
        if trace.elapsed_s < least_s or len(trace.powers_kw) < 2 * half:
            return None
        earlier_kw, later_kw = fmean(trace.powers_kw[-2 * half : -half]), fmean(trace.powers_kw[-half:])
        doubt_kw = max(2 * self.noise_kw * sqrt(2 / half), 0.01 * abs(later_kw - self.start_kw))
        return _Stretch((earlier_kw + later_kw) / 2, 2 * half) if abs(later_kw - earlier_kw) <= doubt_kw else None

    @property
    def _samples_per_mean(self) -> int:
        return min(samples_needed(_CLOSE_SHARE * self.size_kw, self.noise_kw), 15)

    def _differs_from_start(self, power_kw: float) -> bool:
        return abs(power_kw - self.start_kw) > max(2 * self.noise_kw, _LEAST_MOVE_SHARE * self.size_kw)


def samples_needed(difference_kw: float, noise_kw: float) -> int:
    """How many samples it takes for this difference to be three standard errors of their mean."""
    return max(ceil((3 * noise_kw / difference_kw) ** 2), 2)


class Timing(NamedTuple):
    """When a change of power began, and its rate. The rate is None where it was too quick to see."""

    onset_s: float
    kw_per_minute: float | None


def fit_timing(trace: Trace, start_kw: float, end_kw: float) -> Timing:
    """Fit a wait and then a straight ramp between two known levels, by least squares on ever finer grids."""
    times_s = np.array(trace.times_s)
    shares = (np.array(trace.powers_kw) - start_kw) / (end_kw - start_kw)
    onset_s = end_s = reach_s = trace.elapsed_s / 2
    for _ in range(3):
        offsets_s = np.linspace(-reach_s, reach_s, _GRID_POINTS)
        onsets_s, ends_s = np.meshgrid(np.maximum(onset_s + offsets_s, 0), end_s + offsets_s)
        spans_s = np.maximum(ends_s - onsets_s, 1e-6)
        fitted = np.clip((times_s - onsets_s[..., None]) / spans_s[..., None], 0, 1)
        best = np.argmin(((fitted - shares) ** 2).sum(axis=-1))
        onset_s, end_s = float(onsets_s.flat[best]), float((onsets_s + spans_s).flat[best])
        reach_s /= 5
    on_the_ramp = (times_s > onset_s + 0.05 * (end_s - onset_s)) & (times_s < end_s - 0.05 * (end_s - onset_s))
    return Timing(onset_s, 60 * abs(end_kw - start_kw) / (end_s - onset_s) if on_the_ramp.sum() >= 2 else None)


def stored_per_measured(trace: Trace, idle_kw: float) -> float | None:
    """The change in SoC for each kWh of measured charging, or None if the SoC is too coarse to tell."""
    if len(set(trace.socs_kwh)) < 4:
        return None
    measured_kwh = np.cumsum((np.array(trace.powers_kw) - idle_kw) * np.diff(trace.times_s, prepend=0)) / HOUR_S
    if not np.ptp(measured_kwh) or abs(np.corrcoef(measured_kwh, trace.socs_kwh)[0, 1]) < 0.95:
        return None
    return float(np.polyfit(measured_kwh, trace.socs_kwh, 1)[0])
