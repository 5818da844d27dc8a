"""What a community's real meter may read, judged from the community's own size and history."""

from collections.abc import Sequence

import numpy as np

from adapters.meters.meter import LEAST_STANDBY_KW
from schedules.site.site import Community
from schedules.time.series import DAY_S, Series
from service.dispatch.metering.belief import MeterRules
from service.settings.community import CommunitySettings

_HEADROOM = 20  # far above any growth of a community, and far below the 1000 of W for kW
_LARGEST_GUESS_KW = 50_000.0
_SMALLEST_SIZE_KW = 10.0
_STANDBY_SHARE = 0.05
_NOTABLE_SHARE = 0.02


class CommunitySize:
    """How much power a community is known to use or make.

    `files` are the demand and generation of its history files, and `stored` what its meter has read before.
    """

    def __init__(
        self, community: Community, files: tuple[Series | None, Series | None], stored: Sequence[tuple[Series, Series]]
    ) -> None:
        generators = community.generators
        rated_kw = (generators.turbine.rated_kw if generators.turbine else 0.0) + (
            generators.solar.peak_kw if generators.solar else 0.0
        )
        demand_kw, generation_kw = (
            max(_peak_kw(files[side]), _high_kw([pair[side] for pair in stored])) for side in (0, 1)
        )
        self._generation_kw = max(rated_kw, generation_kw)
        # Without a history of demand, the partition is taken as an hour of it.
        self._partition_kw = community.terms.capacity_kwh
        self._demand_kw = max(demand_kw or min(self._partition_kw, _LARGEST_GUESS_KW / _HEADROOM), _SMALLEST_SIZE_KW)

    @property
    def standby_kw(self) -> float:
        """How far below zero its generation may read: an idle turbine or inverter draws power."""
        return max(_STANDBY_SHARE * (self._generation_kw or self._demand_kw), LEAST_STANDBY_KW)

    def meter_rules(self, settings: CommunitySettings) -> MeterRules:
        """The rules for its meter. An explicit `max_reading_kw` goes before all that is inferred."""
        assert settings.meter is not None
        ordinary_kw = 2 * max(self._demand_kw, self._generation_kw)
        largest_kw = max(_HEADROOM * self._demand_kw, ordinary_kw, 2 * self._partition_kw)
        return MeterRules(
            stale_after_s=settings.meter.stale_after_seconds,
            largest_kw=settings.max_reading_kw or largest_kw,
            ordinary_kw=settings.max_reading_kw or ordinary_kw,
            notable_kw=max(_NOTABLE_SHARE * self._partition_kw, 1.0),
            includes_battery=settings.meter.includes_battery,
        )


def _peak_kw(series: Series | None) -> float:
    return 0.0 if series is None else float(np.nanmax(series.values, initial=0.0))


def _high_kw(stored: Sequence[Series]) -> float:
    """A high power among stored readings, of which a few may be wrong. Less than a day of them says too little."""
    if sum(np.isfinite(each.values).sum() * each.step_s for each in stored) < DAY_S:
        return 0.0
    values_kw = np.concatenate([each.values for each in stored])
    if not (values_kw := values_kw[values_kw > 0]).size:
        return 0.0
    return float(np.percentile(values_kw[values_kw < 100 * np.median(values_kw)], 95))
