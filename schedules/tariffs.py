"""What a community pays for import and gets for export, in EUR/kWh."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from schedules.series import Floats
from schedules.timegrid import TimeGrid
from schedules.weekly import WeeklyWindow


class Rates(NamedTuple):
    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats


class Tariff(Protocol):
    def rates(self, grid: TimeGrid, start: int, price_eur_per_mwh: Floats) -> Rates:
        """The rates of consecutive steps. A rate that needs a missing price is NaN."""


@dataclass(frozen=True)
class FlatTariff:
    buy_eur_per_kwh: float
    sell_eur_per_kwh: float

    def rates(self, grid: TimeGrid, start: int, price_eur_per_mwh: Floats) -> Rates:
        count = len(price_eur_per_mwh)
        return Rates(np.full(count, float(self.buy_eur_per_kwh)), np.full(count, float(self.sell_eur_per_kwh)))


@dataclass(frozen=True)
class DynamicTariff:
    """buy = max(0, day-ahead + markup); sell = min(share · buy, cap), or min(day-ahead + sell markup, cap)."""

    markup_eur_per_kwh: float
    sell_share: float
    sell_cap_eur_per_kwh: float
    sell_markup_eur_per_kwh: float | None = None

    def rates(self, grid: TimeGrid, start: int, price_eur_per_mwh: Floats) -> Rates:
        day_ahead = price_eur_per_mwh / 1000
        buy = np.maximum(0.0, day_ahead + self.markup_eur_per_kwh)
        markup = self.sell_markup_eur_per_kwh
        sell = self.sell_share * buy if markup is None else day_ahead + markup
        return Rates(buy, np.minimum(sell, self.sell_cap_eur_per_kwh))


@dataclass(frozen=True)
class TimeOfUseTariff:
    """Off-peak rates, and other rates in windows that do not overlap. A step partly in a window gets the mean."""

    off_peak: FlatTariff
    peaks: tuple[tuple[WeeklyWindow, FlatTariff], ...]

    def rates(self, grid: TimeGrid, start: int, price_eur_per_mwh: Floats) -> Rates:
        buy, sell = self.off_peak.rates(grid, start, price_eur_per_mwh)
        wall_clocks_s = grid.wall_clocks_s(start, len(buy))
        for window, peak in self.peaks:
            share = window.share_open(wall_clocks_s, grid.step_s // 60)
            buy += share * (peak.buy_eur_per_kwh - self.off_peak.buy_eur_per_kwh)
            sell += share * (peak.sell_eur_per_kwh - self.off_peak.sell_eur_per_kwh)
        return Rates(buy, sell)
