"""The operator's terms: how it trades, and what its grid connection costs."""

from dataclasses import dataclass

from schedules.site.fcr import FcrTerms


@dataclass(frozen=True)
class GridTariff:
    """What the grid operator charges for the battery's connection."""

    contracted_kw: float
    fixed_eur_per_year: float = 0.0
    contracted_eur_per_kw_year: float = 0.0
    peak_eur_per_kw_month: float = 0.0
    import_eur_per_kwh: float = 0.0
    export_eur_per_kwh: float = 0.0


@dataclass(frozen=True)
class OperatorTerms:
    """All that turns the market's and the battery's energy into the operator's money."""

    bid_minute: int | None = None
    """When tomorrow's bid is made, in minutes after midnight Central European time. None on published prices."""
    fee_eur_per_mwh: float = 0.0
    grid_tariff: GridTariff | None = None
    fcr: FcrTerms | None = None

    @property
    def bids(self) -> bool:
        return self.bid_minute is not None
