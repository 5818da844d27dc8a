"""What the operator earned and paid over a replay, month by month."""

from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np

from schedules.books.operator import grid_cost, settle_market
from schedules.site.battery import BATTERY, MARKET
from schedules.site.operator import GridTariff
from schedules.site.site import Site
from schedules.time.series import Floats
from service.replay.backtest import Backtest
from service.replay.history import History


@dataclass(frozen=True, eq=False)
class OperatorMoney:
    """Each array has one value for each local month. Rents are not in it."""

    profit_eur: Floats
    imbalance_eur: Floats
    fees_eur: Floats
    fixed_eur: Floats
    contracted_eur: Floats
    peak_eur: Floats
    energy_eur: Floats
    peak_kw: Floats
    off_bid_kwh: float
    unpriced_off_bid_kwh: float
    """The part of that for which no imbalance price is known, so that it is valued at the day-ahead price."""

    @property
    def grid_eur(self) -> Floats:
        return self.fixed_eur + self.contracted_eur + self.peak_eur + self.energy_eur

    @property
    def before_rents_eur(self) -> Floats:
        return self.profit_eur - self.imbalance_eur - self.fees_eur - self.grid_eur


def money_of(run: Backtest) -> OperatorMoney:
    """What the operator earned and paid in a backtest."""
    battery = run.books[BATTERY]
    bid_kwh = run.bid_kw * run.site.calendar.step_hours
    return operator_money(
        run.site, run.history, run.books[MARKET].net_kwh, bid_kwh, battery.charge_kwh, battery.discharge_kwh
    )


def operator_money(
    site: Site, history: History, market_kwh: Floats, bid_kwh: Floats, import_kwh: Floats, export_kwh: Floats
) -> OperatorMoney:
    """From each step's energy: the market's and its bid's, and the whole battery's each way."""
    short = long = np.full(history.steps, np.nan)
    if history.imbalance:
        short = history.values(history.imbalance.short_eur_per_mwh)
        long = history.values(history.imbalance.long_eur_per_mwh)
    market = settle_market(site.operator, market_kwh, bid_kwh, history.values(history.price_eur_per_mwh), short, long)
    tariff, calendar = site.operator.grid_tariff or GridTariff(0.0), site.calendar
    peak_kw = history.by_month(import_kwh, np.maximum) / calendar.step_hours
    months = zip(
        pairwise(history.month_edges()),
        peak_kw,
        history.by_month(import_kwh),
        history.by_month(export_kwh),
        strict=True,
    )
    costs = [grid_cost(tariff, calendar, start, end, *usage) for (start, end), *usage in months]
    fixed_eur, contracted_eur, peak_eur, energy_eur = np.array([astuple(each) for each in costs]).T
    return OperatorMoney(
        history.by_month(market.profit_eur),
        history.by_month(market.imbalance_eur),
        history.by_month(market.fees_eur),
        fixed_eur,
        contracted_eur,
        peak_eur,
        energy_eur,
        peak_kw,
        off_bid_kwh=float(np.abs(market.off_bid_kwh).sum()),
        unpriced_off_bid_kwh=float(np.abs(market.off_bid_kwh) @ market.lacks_imbalance_price),
    )
