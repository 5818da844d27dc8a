"""A partition's terms and books, as they go into the store and come out of it one tenancy at a time."""

from collections.abc import Iterator

import numpy as np

from adapters.store.encoding import encode_operator_terms
from adapters.store.reader import StoreReader
from adapters.store.records import Agreement, StoredTenancy
from schedules.books.entries import Books
from schedules.site.battery import BATTERY, MARKET
from schedules.site.site import Terms
from schedules.time.calendar import Calendar
from schedules.time.series import QUARTER_S, Floats
from service.billing.amendments import amended
from service.settings.model import Settings
from service.settings.tariffs import TermsSection


def terms_of(tenancy: StoredTenancy) -> Terms:
    """The terms that a community had in a tenancy."""
    return TermsSection.model_validate_json(tenancy.agreement.terms).terms()


def agreements(settings: Settings, simulated_meters: set[str], store: StoreReader) -> dict[str, Agreement]:
    """The agreement that the settings describe for each partition. A dry run serves nobody, and so charges no rent."""
    site = settings.as_site
    operator = Agreement(
        step_s=QUARTER_S,
        discharge_efficiency=site.battery.discharge_efficiency,
        synthetic=settings.is_simulated,
        terms=encode_operator_terms(site.operator),
        timezone=site.calendar.zone.key,
    )
    agreed = {BATTERY: operator, MARKET: operator}
    for name, community in settings.communities.items():
        charged = community.model_copy(update={"rent_eur_per_kwh_year": 0.0}) if store.dry_run else community
        terms_json = charged.model_dump_json(include=set(TermsSection.model_fields))
        for running in store.tenancies(name)[-1:]:
            if terms_of(running) == charged.terms():
                terms_json = running.agreement.terms  # the same terms, as an earlier release spelt them
        agreed[name] = operator._replace(
            step_s=site.calendar.step_s, synthetic=settings.is_simulated or name in simulated_meters, terms=terms_json
        )
    return agreed


def priced_books(
    store: StoreReader, partition: str, start: int, end: int
) -> Iterator[tuple[StoredTenancy, Books, Floats]]:
    """The books and prices of each tenancy in a window that starts at a local midnight, with any readings amended."""
    prices, amendments = store.prices(start, end), store.amendments(partition)
    for tenancy in store.tenancies(partition):
        if tenancy.overlaps(start, end):
            books, _ = amended(store.books(tenancy, start, end), amendments, tenancy.since, tenancy.until or end)
            yield tenancy, books, prices.resampled(start, books.step_s, len(books))


def delivered(store: StoreReader, calendar: Calendar, partition: str, start: int, end: int) -> tuple[Floats, Floats]:
    """Each step's mean power and last SoC. NaN where the battery was never measured."""
    count = (end - start) // calendar.step_s
    energy_kwh, soc_kwh = np.zeros(count), np.full(count, np.nan)
    for tenancy in store.tenancies(partition):
        if tenancy.agreement.step_s <= calendar.step_s and tenancy.overlaps(start, end):
            books = store.books(tenancy, start, end).in_steps_of(calendar.step_s)
            energy_kwh += books.net_kwh
            soc_kwh = np.where(np.isnan(books.soc_kwh), soc_kwh, books.soc_kwh)
    return np.where(np.isnan(soc_kwh), np.nan, energy_kwh / calendar.step_hours), soc_kwh
