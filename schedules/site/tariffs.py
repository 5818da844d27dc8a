"""What a community pays for import and gets for export, in EUR/kWh."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from schedules.time.calendar import Calendar
from schedules.time.series import Floats
from schedules.time.weekly import WeeklyWindow


class Rates(NamedTuple):
    """What import costs and what export earns in each step."""

    buy_eur_per_kwh: Floats
    sell_eur_per_kwh: Floats


class Tariff(Protocol):
    """A community's contract with its supplier."""

    def rates(self, calendar: Calendar, start: int, price_eur_per_mwh: Floats) -> Rates:
        """The rates of consecutive steps. A rate that needs a missing price is NaN."""


@dataclass(frozen=True)
class FlatTariff:
    """The same two rates at all times."""

    buy_eur_per_kwh: float
    sell_eur_per_kwh: float

    def rates(self, calendar: Calendar, start: int, price_eur_per_mwh: Floats) -> Rates:
        count = len(price_eur_per_mwh)
        return Rates(np.full(count, float(self.buy_eur_per_kwh)), np.full(count, float(self.sell_eur_per_kwh)))


@dataclass(frozen=True)
class DynamicTariff:
    """Rates that follow the day-ahead price.

    buy = max(0, day-ahead + markup + timed markups) · (1 + VAT)
    sell = min(share · max(0, day-ahead + markup), cap), or min(day-ahead + sell markup, cap)
    """

    markup_eur_per_kwh: float
    sell_share: float
    sell_cap_eur_per_kwh: float
    sell_markup_eur_per_kwh: float | None = None
    vat_share: float = 0.0
    timed_markups: tuple[tuple[WeeklyWindow, float], ...] = ()
    """Hours in which import costs more, and how much more in EUR/kWh. Where they overlap, they add up."""

    def rates(self, calendar: Calendar, start: int, price_eur_per_mwh: Floats) -> Rates:
        plain, before_vat = self._import_rates(calendar, start, price_eur_per_mwh)
        markup = self.sell_markup_eur_per_kwh
        sell = self.sell_share * plain if markup is None else price_eur_per_mwh / 1000 + markup
        return Rates(before_vat * (1 + self.vat_share), np.minimum(sell, self.sell_cap_eur_per_kwh))

    def surcharges(self, calendar: Calendar, start: int, price_eur_per_mwh: Floats) -> tuple[Floats, Floats]:
        """The parts of each step's import rate that are timed markups, and that are VAT."""
        plain, before_vat = self._import_rates(calendar, start, price_eur_per_mwh)
        return before_vat - plain, before_vat * self.vat_share

    def _import_rates(self, calendar: Calendar, start: int, price_eur_per_mwh: Floats) -> tuple[Floats, Floats]:
        """Before VAT: without the timed markups, and with them. A step partly in a window gets the mean."""
        rate = price_eur_per_mwh / 1000 + self.markup_eur_per_kwh
        plain = np.maximum(0.0, rate)
        if not self.timed_markups:
            return plain, plain
        wall_clocks_s = calendar.wall_clocks_s(start, len(rate))
        for window, markup_eur_per_kwh in self.timed_markups:
            rate += markup_eur_per_kwh * window.share_open(wall_clocks_s, calendar.step_s // 60)
        return plain, np.maximum(0.0, rate)


@dataclass(frozen=True)
class TimeOfUseTariff:
    """Off-peak rates, and other rates in windows that do not overlap. A step partly in a window gets the mean."""

    off_peak: FlatTariff
    peaks: tuple[tuple[WeeklyWindow, FlatTariff], ...]

    def rates(self, calendar: Calendar, start: int, price_eur_per_mwh: Floats) -> Rates:
        buy, sell = self.off_peak.rates(calendar, start, price_eur_per_mwh)
        wall_clocks_s = calendar.wall_clocks_s(start, len(buy))
        for window, peak in self.peaks:
            share = window.share_open(wall_clocks_s, calendar.step_s // 60)
            buy += share * (peak.buy_eur_per_kwh - self.off_peak.buy_eur_per_kwh)
            sell += share * (peak.sell_eur_per_kwh - self.off_peak.sell_eur_per_kwh)
        return Rates(buy, sell)
