import json

import numpy as np
import pytest

from adapters.store.reader import read_store
from adapters.store.records import Agreement, Batch, Start
from service.billing.tenancies import delivered
from tests.support.books import HandBooks
from tests.support.sites import FLAT, HOUR, utc

JANUARY = utc("2026-01-01T00")


def test_the_same_terms_in_an_older_spelling_end_no_tenancy(tmp_path):
    books = HandBooks(tmp_path, JANUARY, without=["village"])
    terms = json.dumps({"capacity_kwh": 200, "rent_eur_per_kwh_year": 36.5, "tariff": FLAT})
    books.writer.write(Batch(start=Start(JANUARY, {"village": Agreement(HOUR, 0.97, False, terms)})))
    books.start(JANUARY + HOUR)
    with read_store(tmp_path / "state") as store:
        assert [each.until for each in store.tenancies("village")] == [None]


def test_delivered_power_joins_the_tenancies_that_have_the_sites_step(tmp_path):
    books = HandBooks(tmp_path, JANUARY)
    books.book("village", JANUARY, soc_kwh=1, charge_kwh=1)
    books.start(JANUARY + HOUR / 2, site={"step_minutes": 30})
    books.book("village", JANUARY + HOUR // 2, soc_kwh=10, charge_kwh=9)
    books.start(JANUARY + 0.75 * HOUR, communities={"village": {"capacity_kwh": 100}})
    books.book("village", JANUARY + HOUR // 2, soc_kwh=8, discharge_kwh=2)
    with read_store(tmp_path / "state") as store:
        power_kw, soc_kwh = delivered(store, books.settings.as_site.calendar, "village", JANUARY, JANUARY + HOUR)
    assert [*power_kw, *soc_kwh] == pytest.approx([np.nan, 14, np.nan, 8], nan_ok=True)
