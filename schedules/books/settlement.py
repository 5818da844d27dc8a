"""From delivered energy to money, step by step. Import and export are netted within a step."""

from dataclasses import dataclass, replace

import numpy as np

from schedules.books.entries import Books
from schedules.site.battery import Battery
from schedules.site.site import Terms
from schedules.site.tariffs import DynamicTariff, Rates
from schedules.time.calendar import Calendar
from schedules.time.series import HOUR_S, Floats


@dataclass(frozen=True, eq=False)
class Bill:
    """Each step at a community's connection. Money is NaN where energy flowed and its price is not known."""

    import_kwh: Floats
    export_kwh: Floats
    curtailed_kwh: Floats
    import_eur: Floats
    export_eur: Floats

    @property
    def eur(self) -> Floats:
        return self.import_eur - self.export_eur


@dataclass(frozen=True, eq=False)
class Settlement:
    """A community's bill in each step as it was, and as it would have been without the battery."""

    with_battery: Bill
    without_battery: Bill

    @property
    def saving_eur(self) -> Floats:
        return self.without_battery.eur - self.with_battery.eur


def bill(terms: Terms, rates: Rates, net_load_kwh: Floats, battery_kwh: Floats | float, hours: Floats | float) -> Bill:
    """Price each step's flow. Surplus is curtailed above the export limit, and where it would sell below zero."""
    flow_kwh = net_load_kwh + battery_kwh
    exportable_kwh = terms.export_limit_kw * np.maximum(hours, 1e-9)
    if terms.curtails_at_negative_price:
        exportable_kwh = np.where(rates.sell_eur_per_kwh < 0, 0.0, exportable_kwh)
    curtailed_kwh = np.clip(-flow_kwh - exportable_kwh, 0.0, np.maximum(-net_load_kwh, 0.0))
    import_kwh, export_kwh = np.maximum(flow_kwh, 0.0), np.maximum(-flow_kwh - curtailed_kwh, 0.0)
    import_eur, export_eur = worth_eur(import_kwh, rates.buy_eur_per_kwh), worth_eur(export_kwh, rates.sell_eur_per_kwh)
    return Bill(import_kwh, export_kwh, curtailed_kwh, import_eur, export_eur)


def settle(terms: Terms, calendar: Calendar, books: Books, price_eur_per_mwh: Floats) -> Settlement:
    """Price a community's books on its terms, with the battery and without it."""
    rates = terms.tariff.rates(replace(calendar, step_s=books.step_s), books.start, price_eur_per_mwh)
    net_load_kwh, hours = books.demand_kwh - books.generation_kwh, books.metered_s / HOUR_S
    return Settlement(
        bill(terms, rates, net_load_kwh, books.net_kwh, hours), bill(terms, rates, net_load_kwh, 0.0, hours)
    )


def import_surcharges_eur(
    terms: Terms, calendar: Calendar, start: int, import_kwh: Floats, price_eur_per_mwh: Floats
) -> tuple[Floats, Floats]:
    """The parts of each step's cost of import that are timed markups, and that are VAT."""
    if not isinstance(terms.tariff, DynamicTariff):
        return np.zeros(len(import_kwh)), np.zeros(len(import_kwh))
    timed_markup, vat = terms.tariff.surcharges(calendar, start, price_eur_per_mwh)
    return worth_eur(import_kwh, timed_markup), worth_eur(import_kwh, vat)


def worth_eur(energy_kwh: Floats, eur_per_kwh: Floats) -> Floats:
    """Energy times its price. A step with no energy is worth 0, even at an unknown price."""
    return np.where(energy_kwh == 0, 0.0, energy_kwh * eur_per_kwh)


def market_profit_eur(books: Books, price_eur_per_mwh: Floats) -> Floats:
    """What the market's delivered energy earned in each step, at the day-ahead price."""
    return worth_eur(-books.net_kwh, price_eur_per_mwh / 1000)


def rent_eur(terms: Terms, calendar: Calendar, start: float, end: float) -> float:
    """The rent between two instants. It runs by the second, and a calendar year costs one year's."""
    return terms.rent_eur_per_kwh_year * terms.capacity_kwh * calendar.years_between(start, end)


def throughput_kwh(battery: Battery, books: Books) -> float:
    """Energy into plus energy out of storage, as the cycle cap and the wear cost count it."""
    stored_kwh = battery.stored_kwh(float(books.charge_kwh.sum()), 1)
    withdrawn_kwh = -battery.stored_kwh(-float(books.discharge_kwh.sum()), 1)
    return stored_kwh + withdrawn_kwh
