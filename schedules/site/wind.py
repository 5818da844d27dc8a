"""A wind turbine's power from the wind speed at 10 m."""

from dataclasses import dataclass
from math import inf, log

import numpy as np

from schedules.time.series import Floats

WIND_HEIGHT_M = 10.0
"""Where every wind speed here is taken to be measured."""


@dataclass(frozen=True)
class Turbine:
    """A wind turbine. Without a maker's power curve, it has the curve of an Enercon E-33, scaled to its rating."""

    rated_kw: float
    hub_height_m: float = 50.0
    roughness_m: float = 0.03
    cut_in_m_per_s: float = 0.0
    cut_out_m_per_s: float = inf
    power_curve: tuple[tuple[float, float], ...] = ()
    """A maker's table of hub speed in m/s and share of the rated power."""

    def power_kw(self, wind_m_per_s: Floats) -> Floats:
        """The power at each of these wind speeds, measured at 10 m."""
        hub_m_per_s = log_profile(wind_m_per_s, WIND_HEIGHT_M, self.hub_height_m, self.roughness_m)
        if self.power_curve:
            speeds, shares = zip(*self.power_curve, strict=True)
            share = np.interp(hub_m_per_s, speeds, shares, left=0.0, right=0.0)
        else:
            share = enercon_e33_share(hub_m_per_s)
        stopped = (hub_m_per_s < self.cut_in_m_per_s) | (hub_m_per_s > self.cut_out_m_per_s)
        return np.where(stopped, 0.0, self.rated_kw * share)


def log_profile(wind_m_per_s: Floats, from_height_m: float, to_height_m: float, roughness_m: float) -> Floats:
    """Carry wind speeds to another height by the logarithmic profile: u₂ = u₁ · ln(h₂/z₀) / ln(h₁/z₀)."""
    return wind_m_per_s * (log(to_height_m / roughness_m) / log(from_height_m / roughness_m))


def enercon_e33_share(hub_m_per_s: Floats) -> Floats:
    """The sigmoid that Pocola, Robu et al. fit to the power curve of an Enercon E-33."""
    share: Floats = 1 / (1 + np.exp(-0.7526 * (hub_m_per_s - 8.424)))
    return share
