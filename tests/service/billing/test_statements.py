import csv
import io
import json
import re

import numpy as np
import pytest

from adapters.store.reader import read_store
from adapters.store.records import PRICES, Agreement, Arrival, Batch, Start
from adapters.store.writer import StoreWriter
from schedules.books.entries import Entry
from schedules.time.series import Series
from service.settings.load import load_settings
from service.settings.tariffs import TermsSection
from tests.support.books import HandBooks, picked
from tests.support.rig import Rig
from tests.support.sites import DAY, DYNAMIC, FLAT, HOUR, refusal, result, run, utc, write_prices, write_site

JANUARY, FEBRUARY = utc("2026-01-01T00"), utc("2026-02-01T00")


def test_a_statement_worked_by_hand_with_months_that_are_local(tmp_path):
    start = utc("2026-01-31T21")  # 22:00 local: two hours in January, and three in February
    write_prices(tmp_path, start - 22 * HOUR, 3)
    rig = Rig(tmp_path, start, 900.0, communities={"village": {"tariff": FLAT, "controller": "greedy"}})
    rig.run(4 * HOUR - 60)
    rig.meter().age_s = 3600
    rig.run(HOUR + 60)
    january, february = (rig.statement(month) for month in ("2026-01", "2026-02"))
    # 97 kWh come out of the store, against a load of 40 kW.
    assert [
        january[key] for key in ("discharged_kwh", "bill_eur", "bill_without_battery_eur", "rent_eur", "net_saving_eur")
    ] == [80, 0, 32, 1.67, 30.33]
    assert [february[key] for key in ("discharged_kwh", "import_kwh", "saving_eur", "rent_eur", "unmetered_hours")] == [
        17,
        63,
        6.8,
        2.5,
        1,
    ]
    assert january["provisional"] is False
    assert february["provisional"] is True
    assert february["availability"] == 1

    assert "30.33 EUR net (measured data)" in run("statement", "village", "2026-01").out
    (row,) = csv.DictReader(io.StringIO(run("statement", "village", "2026-01", "--format=csv").out))
    assert row["net_saving_eur"] == "30.33"
    assert '<td class="number">30.33</td>' in run("statement", "village", "2026-01", "--format=html").out
    assert "no statement for village in 2025-12" in refusal("statement", "village", "2025-12")
    assert "no statement for battery" in refusal("statement", "battery", "2026-01")
    assert "expected a month" in refusal("statement", "village", "2026-13")

    rig.restart(communities={"village": {"tariff": FLAT | {"buy_eur_per_kwh": 0.9}, "rent_eur_per_kwh_year": 99}})
    assert rig.statement("2026-01") == january


def test_twelve_months_equal_the_year_to_the_cent(tmp_path):
    village = load_settings(write_site(tmp_path)).communities["village"]
    start, random, store = utc("2023-12-31T23"), np.random.default_rng(5), StoreWriter(tmp_path / "state")
    terms = village.model_dump_json(include=set(TermsSection.model_fields))
    store.write(Batch(start=Start(start, {"village": Agreement(HOUR, 0.97, False, terms)})))
    times = range(start, start + 366 * DAY, HOUR)
    batch = Batch(arrivals=[Arrival(PRICES, "file", start, Series(start, HOUR, random.normal(90, 80, len(times))))])
    batch.entries = {("village", time): Entry(time, 0, *random.uniform(0, 90, 5), HOUR, HOUR) for time in times}
    store.write(batch)
    store.close()
    year, months = (
        result("statement", "village", "2024"),
        [result("statement", "village", f"2024-{month:02}") for month in range(1, 13)],
    )
    assert year["rent_eur"] == 200 * 36.5
    assert year["hours"] == 366 * 24
    assert months[2]["hours"] == 743
    for key in (key for key in year if key.endswith("_eur")):
        assert sum(round(100 * month[key]) for month in months) == round(100 * year[key])
    for month in months:
        assert month["bill_without_battery_eur"] - month["import_eur"] + month["export_eur"] - month[
            "rent_eur"
        ] == pytest.approx(month["net_saving_eur"], abs=1e-9)


def test_stored_energy_that_is_sold_adds_to_the_net_saving_on_the_terms_that_it_was_stored_under(tmp_path):
    books = HandBooks(tmp_path, JANUARY)
    books.transfer(JANUARY, 150, "opening")
    books.start(JANUARY + DAY, communities={"village": {"capacity_kwh": 50, "tariff": FLAT | {"buy_eur_per_kwh": 0.9}}})
    books.transfer(JANUARY + DAY, -100, "resize")
    books.tick(JANUARY + 2 * DAY)
    keys = "stored_energy_sold_kwh stored_energy_adjusted_kwh stored_energy_eur rent_eur net_saving_eur"
    assert picked(books.statement("2026-01"), keys) == [100, 150, 38.8, 25, 13.8]  # 100 kWh · 0.97 · 0.40


def test_stored_energy_is_sold_at_the_price_of_its_own_hour_and_waits_for_it(tmp_path):
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"tariff": DYNAMIC}})
    books.start(JANUARY + 2.5 * HOUR, without=["village"])
    books.transfer(JANUARY + 2.5 * HOUR, -100, "resize")
    books.tick(FEBRUARY)
    keys = "provisional unpriced_hours stored_energy_sold_kwh stored_energy_eur"
    assert picked(books.statement("2026-01"), keys) == [True, 1, 100, 0]
    books.series(PRICES, JANUARY, 1000, 1000, 45, 1000)
    assert picked(books.statement("2026-01"), keys) == [False, 0, 100, 19.4]


def test_energy_sold_after_a_community_has_left_is_on_that_months_statement(tmp_path):
    """A store of format 1 can hold this: a failed start ended the tenancy, and a later one sold the energy."""
    books = HandBooks(tmp_path, JANUARY)
    books.start(JANUARY + DAY, without=["village"])
    books.transfer(FEBRUARY, -100, "resize")
    books.tick(FEBRUARY + DAY)
    sold_eur = [books.statement(period)["stored_energy_eur"] for period in ("2026-01", "2026-02", "2026")]
    assert sold_eur == [0, 38.8, 38.8]


def test_the_moments_that_a_new_run_books_for_the_old_month_are_in_that_month(tmp_path):
    books = HandBooks(tmp_path, JANUARY)
    books.start(FEBRUARY + 30, communities={"village": {"capacity_kwh": 100}})
    books.meter(FEBRUARY - HOUR, 10)
    assert [books.statement(period)["bill_eur"] for period in ("2026-01", "2026-02", "2026")] == [4, 0, 4]


@pytest.mark.parametrize(
    ("changes", "data"),
    [
        ({}, "measured"),
        ({"simulated_meters": ["village"]}, "synthetic"),
        ({"gateway": {"kind": "simulated"}}, "synthetic"),
    ],
)
def test_a_statement_is_synthetic_if_any_part_of_it_is(tmp_path, changes, data):
    books = HandBooks(tmp_path, JANUARY, **changes)
    books.start(JANUARY + DAY, gateway={"kind": "http", "url": "http://127.0.0.1:1"})
    books.tick(FEBRUARY + DAY)
    assert [books.statement(period)["data"] for period in ("2026-01", "2026-02", "2026")] == [data, "measured", data]
    assert f"({data} data)" in books.run("statement", "village", "2026-01").out


def test_energy_and_time_are_added_up_and_curtailment_is_said_to_be_assumed(tmp_path):
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"export_limit_kw": 30}})
    books.meter(JANUARY, 50, discharge_kwh=20, available_s=HOUR)
    books.tick(JANUARY + HOUR)
    assert "assumed" not in " ".join(books.statement("2026-01")["notes"])
    books.meter(JANUARY + HOUR, 10, 110, charge_kwh=25, available_s=HOUR / 2)
    books.tick(JANUARY + 4 * HOUR)
    january = books.statement("2026-01")
    energies = "demand_kwh generation_kwh import_kwh export_kwh curtailed_kwh charged_kwh discharged_kwh"
    assert picked(january, energies) == [60, 110, 30, 30, 45, 25, 20]
    assert picked(january, "import_eur export_eur bill_eur bill_without_battery_eur saving_eur") == [12, 3, 9, 17, 8]
    assert picked(january, "hours unmetered_hours availability backing physical_share") == [4, 2, 0.375, "reserved", 1]
    notes = " ".join(january["notes"])
    assert "assumed, not measured" in notes and "45.0 kWh, and 70.0 kWh without" in notes
    assert "For 2.00 hours there is no meter reading" in notes and "pooled" not in notes


@pytest.mark.parametrize(("curtails", "bill_eur"), [(True, 0), (False, 5)])
def test_surplus_is_curtailed_at_a_negative_price_only_where_the_terms_say_so(tmp_path, curtails, bill_eur):
    tariff = {"kind": "dynamic", "markup_eur_per_kwh": 0.1, "sell_markup_eur_per_kwh": 0}
    books = HandBooks(
        tmp_path, JANUARY, communities={"village": {"tariff": tariff, "curtail_at_negative_price": curtails}}
    )
    books.series(PRICES, JANUARY, -50, 0)
    books.meter(JANUARY, 0, 100)
    books.meter(JANUARY + HOUR, 0, 7)
    books.tick(JANUARY + DAY)
    assert picked(books.statement("2026-01"), "bill_eur export_kwh") == [bill_eur, 7 if curtails else 107]


def test_vat_and_timed_markups_are_billed_and_shown_apart(tmp_path):
    evening = {"start": "17:00", "end": "19:00", "days": ["thu"], "eur_per_kwh": 0.05}
    tariff = {"kind": "dynamic", "markup_eur_per_kwh": 0.1, "sell_share": 0.5, "vat_percent": 21}
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"tariff": tariff | {"timed_markups": [evening]}}})
    books.series(PRICES, JANUARY, *[100] * 48)
    books.meter(JANUARY + 17 * HOUR, 110, discharge_kwh=10)  # a Thursday
    books.meter(JANUARY + 18 * HOUR, 0, 100)
    books.meter(JANUARY + DAY + 17 * HOUR, 100)
    books.tick(FEBRUARY)
    keys = "import_eur timed_markup_eur vat_eur export_eur"
    assert picked(books.statement("2026-01"), keys) == [25 + 20 + 9.45, 5, 9.45, 10]
    assert re.search(r"Of that, VAT +9\.45", books.run("statement", "village", "2026-01").out)


def test_a_pooled_community_is_told_what_was_covered_and_that_it_is_another_contract(tmp_path):
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"backing": "pooled"}})
    books.meter(JANUARY, 0, 50, charge_kwh=50, covered_kwh=5)
    books.meter(JANUARY + HOUR, 30, discharge_kwh=30, covered_kwh=15)
    books.start(FEBRUARY, communities={"village": {"backing": "reserved"}})
    books.tick(FEBRUARY + HOUR)
    assert picked(books.statement("2026-01"), "backing covered_kwh physical_share") == ["pooled", 20, 0.75]
    assert picked(books.statement("2026-02"), "backing covered_kwh physical_share") == ["reserved", 0, None]
    for form in ("table", "json", "csv", "html"):
        text = books.run("statement", "village", "2026-01", f"--format={form}").out
        assert "covered 20.0 kWh" in text and "partly a financial one" in text and "tax and grid fees" in text


def test_a_display_name_stays_text_in_every_format_and_ends_no_tenancy(tmp_path):
    name = '=St. Anna, "<b>[red]é'
    books = HandBooks(tmp_path, JANUARY)
    books.start(JANUARY + DAY, communities={"village": {"display_name": name}})
    books.tick(FEBRUARY)
    table, as_json, as_csv, html = (
        books.run("statement", "village", "2026-01", f"--format={form}").out
        for form in ("table", "json", "csv", "html")
    )
    assert f"saved {name} 0.00" in table and json.loads(as_json)["display_name"] == name
    assert next(csv.DictReader(io.StringIO(as_csv)))["display_name"] == f"'{name}"
    assert "<b>" not in html and "&lt;b&gt;[red]é" in html
    assert name in books.run("statement", "market", "2026-01").out
    assert "<b>" not in books.run("statement", "market", "2026-01", "--format=html").out
    with read_store(tmp_path / "state") as store:
        assert len(store.tenancies("village")) == 1


@pytest.mark.parametrize(
    ("communities", "message"),
    [
        ({"St. Anna": {"capacity_kwh": 1, "tariff": FLAT}}, 'display_name = "St. Anna"'),
        ({"village": {"display_name": "two\nlines"}}, "one line"),
        ({"village": {"display_name": " "}}, "one line"),
        ({"village": {"tariff": DYNAMIC | {"vat_percent": 0.21}}}, "such as 21"),
    ],
)
def test_a_wrong_name_or_vat_is_refused_with_advice(tmp_path, communities, message):
    write_site(tmp_path, communities=communities)
    assert message in refusal("statement", "village", "2026")


def test_prices_are_found_for_a_months_last_hour_when_they_came_by_the_hour(tmp_path):
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"tariff": DYNAMIC}})
    books.series(PRICES, FEBRUARY - HOUR, 45)
    books.meter(FEBRUARY - HOUR, 100)
    books.book("market", FEBRUARY - HOUR, discharge_kwh=1000)
    books.tick(FEBRUARY)
    assert books.statement("2026-01")["bill_eur"] == 20
    assert books.statement("2026-01", "market")["profit_eur"] == 45


def test_energy_is_sold_on_the_terms_of_the_tenancy_that_ends_then_and_in_that_month(tmp_path):
    books = HandBooks(tmp_path, JANUARY)
    for start, buy in ((JANUARY + DAY, 1), (FEBRUARY, 2), (FEBRUARY + DAY, 3)):
        books.start(start, communities={"village": {"tariff": FLAT | {"buy_eur_per_kwh": buy}}})
    books.transfer(FEBRUARY, -100, "resize")
    assert [books.statement(month)["stored_energy_eur"] for month in ("2026-01", "2026-02")] == [0, 97]


def test_energy_is_sold_at_the_rate_of_that_time_of_day(tmp_path):
    tariff = FLAT | {"kind": "time-of-use", "peaks": [{"start": "17:00", "end": "18:00", "buy_eur_per_kwh": 1}]}
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"tariff": tariff}})
    books.start(JANUARY + 17.5 * HOUR, without=["village"])
    books.transfer(JANUARY + 17.5 * HOUR, -100, "resize")
    assert books.statement("2026-01")["stored_energy_eur"] == 97


def test_time_that_was_booked_before_a_tenancy_began_never_makes_it_more_than_available(tmp_path):
    books = HandBooks(tmp_path, JANUARY + 60)
    books.meter(JANUARY, 10, available_s=HOUR)
    books.tick(JANUARY + HOUR)
    assert picked(books.statement("2026-01"), "availability unmetered_hours") == [1, 0]
