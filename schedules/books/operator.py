"""The operator's money beyond trading profit: imbalance, trading fees and the grid's charges."""

from dataclasses import dataclass

import numpy as np

from schedules.site.operator import GridTariff, OperatorTerms
from schedules.time.calendar import Calendar
from schedules.time.series import Floats, Instant


@dataclass(frozen=True, eq=False)
class MarketSettlement:
    """The market's money in each step. The profit is NaN where energy flowed and the day-ahead price is not known."""

    profit_eur: Floats
    imbalance_eur: Floats
    """What departing from the bid cost beyond the day-ahead price. It may be negative."""
    fees_eur: Floats
    off_bid_kwh: Floats
    """Delivered less bid: positive where the market took more than it bid."""
    lacks_imbalance_price: Floats
    """1 where the market was off its bid and no imbalance price is known, so that the day-ahead price stood in."""


@dataclass(frozen=True)
class GridCost:
    """The grid's charges for a stretch of time within one local month."""

    fixed_eur: float
    contracted_eur: float
    peak_eur: float
    energy_eur: float


_OFF_BID_NOISE_KWH = 1e-6


def settle_market(
    terms: OperatorTerms,
    delivered_kwh: Floats,
    bid_kwh: Floats,
    price_eur_per_mwh: Floats,
    short_eur_per_mwh: Floats,
    long_eur_per_mwh: Floats,
) -> MarketSettlement:
    """Price the market's energy, positive when charging. `bid_kwh` is NaN in steps that are not traded by bid.

    Taking more than the bid costs the short price, and taking less earns the long price.
    """
    off_bid_kwh = np.where(np.isnan(bid_kwh), 0.0, delivered_kwh - bid_kwh)
    is_off_bid = np.abs(off_bid_kwh) > _OFF_BID_NOISE_KWH
    imbalance_eur_per_mwh = np.where(off_bid_kwh > 0, short_eur_per_mwh, long_eur_per_mwh)
    has_price = np.isfinite(imbalance_eur_per_mwh)
    premium_eur_per_mwh = imbalance_eur_per_mwh - price_eur_per_mwh
    return MarketSettlement(
        profit_eur=np.where(delivered_kwh == 0, 0.0, -delivered_kwh * (price_eur_per_mwh / 1000)),
        imbalance_eur=np.where(is_off_bid & has_price, off_bid_kwh * premium_eur_per_mwh / 1000, 0.0),
        fees_eur=np.abs(delivered_kwh) * terms.fee_eur_per_mwh / 1000,
        off_bid_kwh=off_bid_kwh,
        lacks_imbalance_price=(is_off_bid & ~has_price).astype(np.float64),
    )


def grid_cost(
    tariff: GridTariff,
    calendar: Calendar,
    start: Instant,
    end: Instant,
    peak_kw: float,
    import_kwh: float,
    export_kwh: float,
) -> GridCost:
    """Charge a stretch within one local month. `peak_kw` is that month's highest mean import over a step."""
    month_start, month_end = calendar.month_at(start)
    years, months = calendar.years_between(start, end), (end - start) / (month_end - month_start)
    return GridCost(
        fixed_eur=tariff.fixed_eur_per_year * years,
        contracted_eur=tariff.contracted_eur_per_kw_year * tariff.contracted_kw * years,
        peak_eur=tariff.peak_eur_per_kw_month * peak_kw * months,
        energy_eur=tariff.import_eur_per_kwh * import_kwh + tariff.export_eur_per_kwh * export_kwh,
    )
