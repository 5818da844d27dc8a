"""The operator's statement, worked by hand."""

import csv
import io
from itertools import product

import pytest

from adapters.store.reader import read_store
from adapters.store.records import BID, IMBALANCE_LONG, IMBALANCE_SHORT, PRICES
from service.billing.corrections import book_sum
from service.billing.figures import figures_between
from tests.support.books import HandBooks, cents, picked
from tests.support.sites import DAY, DYNAMIC, FLAT, HOUR, utc

JANUARY, FEBRUARY, MARCH = utc("2026-01-01T00"), utc("2026-02-01T00"), utc("2026-03-01T00")
TARIFF = {
    "fixed_eur_per_year": 3650,
    "contracted_eur_per_kw_year": 36.5,
    "peak_eur_per_kw_month": 4,
    "import_eur_per_kwh": 0.02,
    "export_eur_per_kwh": 0.01,
}
GRID = {"import_limit_kw": 400, "tariff": TARIFF}


def trade(books, start, kwh, quarters=4):
    for name, quarter in product(("market", "battery"), range(quarters)):
        books.book(
            name, start + 900 * quarter, charge_kwh=max(kwh, 0) / quarters, discharge_kwh=max(-kwh, 0) / quarters
        )


def test_on_published_prices_after_grid_fees(tmp_path):
    books = HandBooks(tmp_path, JANUARY, grid=GRID, market={"fee_eur_per_mwh": 2})
    books.series(PRICES, JANUARY, 20, 220)
    trade(books, JANUARY, 300)
    trade(books, JANUARY + HOUR, -250)
    books.book("battery", JANUARY, charge_kwh=12.5)  # the village's
    books.transfer(JANUARY + DAY, -100, "resize")
    book_sum(books.settings, "credit", "village", 7.5, "An outage", JANUARY)
    book_sum(books.settings, "charge", "market", 1.25, "The broker's invoice", JANUARY + 1)
    books.tick(FEBRUARY)
    january = books.statement("2026-01", "market")
    assert january["grid"] == {
        "fixed_eur": 310,
        "contracted_eur": 1240,
        "peak_eur": 1400,
        "energy_eur": 8.75,
        "cost_eur": 2958.75,
        "peak_kw": 350,
        "tariff_hours": 744,
    }
    money = "profit_eur imbalance_eur fees_eur rent_eur transfers_eur corrections_eur net_eur"
    assert picked(january, money) == [49, 0, 1.1, 620, -38.8, -8.75, -2338.4]
    rest = "trading provisional bought_kwh sold_kwh off_bid_kwh hours bid_hours"
    assert picked(january, rest) == ["published", False, 300, 250, 0, 744, 0]
    assert january["communities"] == {
        "village": {"display_name": "village", "rent_eur": 620, "transfers_eur": -38.8, "corrections_eur": -7.5}
    }
    assert [picked(each, "community amount_eur") for each in january["corrections"]] == [
        ["village", -7.5],
        ["market", -1.25],
    ]
    notes = " ".join(january["notes"])
    assert "published day-ahead prices" in notes and "The net is after grid fees." in notes and "on bids" not in notes
    assert "Charge of 7.50 EUR, against village" in notes and "Charge of 1.25 EUR, dated" in notes

    table, as_csv, html = (
        books.run("statement", "market", "2026-01", f"--format={form}").out for form in ("table", "csv", "html")
    )
    assert "-2,338.40 EUR net in 2026-01, on published prices and after grid fees" in table
    assert picked(next(csv.DictReader(io.StringIO(as_csv))), "net_eur grid_peak_kw") == ["-2338.4", "350.0"]
    assert '<td class="number">-1,400.00</td>' in html


def test_bids_are_settled_at_imbalance_prices_which_come_late_and_are_corrected(tmp_path):
    books = HandBooks(tmp_path, JANUARY, market={"trading": "bid"})
    books.series(PRICES, JANUARY, 100, 100, 100, 100)
    books.series(BID, JANUARY, 200, 200, -300)
    trade(books, JANUARY, 200)
    trade(books, JANUARY + HOUR, 150)  # 50 kWh long
    trade(books, JANUARY + 3 * HOUR, -10)  # with no bid, 10 kWh long; the hour before, down and so 300 kWh short
    books.tick(FEBRUARY)
    keys = "provisional profit_eur imbalance_eur off_bid_kwh no_imbalance_price_hours net_eur"
    waiting = books.statement("2026-01", "market")
    assert picked(waiting, keys) == [True, -34, 0, 360, 3, 586]
    notes = " ".join(waiting["notes"])
    assert waiting["trading"] == "bid" and "before grid fees" in notes and "no imbalance price yet" in notes
    assert "rests on bids" in notes and "published" not in notes
    assert not books.statement("2026-01")["provisional"]

    books.series(IMBALANCE_LONG, JANUARY + HOUR, 40, 40, 40)
    assert picked(books.statement("2026-01", "market"), keys) == [True, -34, 3.6, 360, 1, 582.4]
    books.series(IMBALANCE_SHORT, JANUARY + 2 * HOUR, 200, 200, 400, 400, step_s=900)
    january = books.statement("2026-01", "market")
    assert picked(january, keys) == [False, -34, 63.6, 360, 0, 522.4]

    books.series(IMBALANCE_SHORT, JANUARY + 2 * HOUR, 250)
    assert books.statement("2026-01", "market") == january
    february = books.statement("2026-02", "market")
    assert picked(february, "corrections_eur net_eur") == [15, 15]
    assert february["corrections"][0]["changes"] == {"imbalance_eur": -15, "net_eur": 15}
    assert "imbalance prices were corrected" in february["corrections"][0]["reason"]


def test_a_stored_bid_binds_after_a_change_to_published_prices_and_counts_only_up_to_now(tmp_path):
    books = HandBooks(tmp_path, JANUARY, market={"trading": "bid"})
    for subject, price in ((PRICES, 100), (IMBALANCE_SHORT, 100), (IMBALANCE_LONG, 0)):
        books.series(subject, JANUARY, *[price] * 4)
    books.series(BID, JANUARY, 100, 100)
    trade(books, JANUARY, 50, quarters=2)
    books.start(JANUARY + HOUR / 2, market={"trading": "published"})
    trade(books, JANUARY + HOUR / 2, 50, quarters=2)
    books.tick(JANUARY + 1.25 * HOUR)
    assert picked(books.statement("2026-01", "market"), "off_bid_kwh imbalance_eur trading") == [25, 2.5, "bid"]
    trade(books, JANUARY + 2 * HOUR, -70)
    books.tick(JANUARY + 3 * HOUR)
    keys = "off_bid_kwh imbalance_eur trading bid_hours"
    assert picked(books.statement("2026-01", "market"), keys) == [100, 10, "mixed", 2]


def test_trading_without_a_day_ahead_price_waits_for_it(tmp_path):
    books = HandBooks(tmp_path, JANUARY, market={"trading": "bid"})
    books.series(BID, JANUARY, 100, 100)
    books.series(IMBALANCE_LONG, JANUARY, 0, 0)
    trade(books, JANUARY, 100)
    books.tick(FEBRUARY)
    keys = "provisional unpriced_hours profit_eur imbalance_eur"
    assert picked(books.statement("2026-01", "market"), keys) == [True, 2, 0, 0]
    books.series(PRICES, JANUARY, 10, 30)
    assert picked(books.statement("2026-01", "market"), keys) == [False, 0, -1, 3]


@pytest.mark.parametrize("step_minutes", [60, 30])
def test_the_peak_is_the_months_and_a_quarter_that_a_restart_splits_counts_whole(tmp_path, step_minutes):
    split, peak_kw = JANUARY + 31 * DAY // 2, 4 * (150 + 160)
    books = HandBooks(tmp_path, JANUARY, grid={"tariff": {"peak_eur_per_kw_month": 4}})
    books.book("battery", JANUARY, charge_kwh=200)
    books.book("battery", split, charge_kwh=150)
    books.start(split + 0.001, grid={"tariff": {"peak_eur_per_kw_month": 6}}, site={"step_minutes": step_minutes})
    books.book("battery", split, charge_kwh=160)
    books.book("battery", FEBRUARY, charge_kwh=10)
    books.tick(MARCH)
    january, february, year = (books.statement(period, "market")["grid"] for period in ("2026-01", "2026-02", "2026"))
    assert january["peak_eur"] == peak_kw * (4 + 6) / 2
    assert february["peak_eur"] == 6 * 40
    assert picked(year, "peak_kw peak_eur") == [peak_kw, january["peak_eur"] + february["peak_eur"]]


def test_hourly_books_from_an_earlier_release_keep_their_figures_with_a_note(tmp_path):
    books = HandBooks(tmp_path, JANUARY, operator_step_s=HOUR)
    books.book("battery", JANUARY + HOUR, charge_kwh=300)
    books.start(JANUARY + 1.75 * HOUR, site={"step_minutes": 15}, grid=GRID)
    books.book("battery", JANUARY + HOUR + 2700, charge_kwh=90)
    books.tick(JANUARY + 3 * HOUR)
    january = books.statement("2026-01", "market")
    assert picked(january["grid"], "peak_kw energy_eur tariff_hours") == [390, 1.8, 1.25]
    assert "For 1.75 hours the books were kept in steps longer than a quarter-hour" in " ".join(january["notes"])
    assert "for 1.75 hours the settings had no [grid.tariff]" in " ".join(january["notes"])


def test_a_year_costs_its_yearly_sums_and_agrees_with_the_communities_to_the_cent(tmp_path):
    farm = {"capacity_kwh": 77, "rent_eur_per_kwh_year": 31.13, "tariff": FLAT}
    village = {"rent_eur_per_kwh_year": 33.33}
    grid = {"tariff": {"fixed_eur_per_year": 11016.01}}
    books = HandBooks(tmp_path, JANUARY, communities={"village": village, "farm": farm}, grid=grid)
    books.tick(utc("2027-01-01T00"))
    year, months = books.statement("2026", "market"), [f"2026-{number:02}" for number in range(1, 13)]
    assert year["grid"]["fixed_eur"] == 11016.01
    assert year["rent_eur"] == 6666 + 2397.01
    assert year["provisional"] is False
    for month in months:
        rents = [cents(books.statement(month, name)["rent_eur"]) for name in ("village", "farm")]
        assert cents(books.statement(month, "market")["rent_eur"]) == sum(rents)
    assert sum(cents(books.statement(month, "market")["net_eur"]) for month in months) == cents(year["net_eur"])


def test_a_corrected_price_for_energy_that_was_sold_is_paid_by_the_operator(tmp_path):
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"tariff": DYNAMIC}})
    books.series(PRICES, JANUARY, 45)
    books.start(JANUARY + 60, without=["village"])
    books.transfer(JANUARY + 60, -100, "resize")
    books.tick(FEBRUARY)
    assert books.statement("2026-01", "market")["transfers_eur"] == -19.4
    books.series(PRICES, JANUARY, 145)
    assert [books.statement("2026-02", name)["corrections_eur"] for name in ("village", "market")] == [9.7, -9.7]


def test_the_figures_between_two_instants_are_those_of_that_time_at_the_months_peak(tmp_path):
    books = HandBooks(tmp_path, JANUARY, grid=GRID)
    books.series(PRICES, JANUARY, *[100] * 48)
    trade(books, JANUARY, 310)
    trade(books, JANUARY + DAY, -200)
    for now in (JANUARY + DAY - 1, JANUARY + DAY):
        book_sum(books.settings, "credit", "village", 3, "An outage", now)
        book_sum(books.settings, "credit", "market", 1, "A refund", now)
    with read_store(tmp_path / "state") as store:
        today = figures_between(
            store, books.settings.as_site.calendar, JANUARY + DAY, JANUARY + 2 * DAY, JANUARY + 1.5 * DAY
        )
    expected = {"profit_eur": 20, "grid_peak_eur": 20, "grid_cost_eur": 5 + 20 + 20 + 2, "rent_eur": 10}
    assert today["market"].items() >= (expected | {"net_eur": 20 - 47 + 10 - 3 + 1}).items()
    assert today["village"]["net_saving_eur"] == 3 - 10


def test_an_earlier_day_of_the_month_has_only_its_own_trades_and_charges(tmp_path):
    books = HandBooks(tmp_path, JANUARY, grid=GRID)
    for day in (JANUARY, JANUARY + DAY):
        books.series(PRICES, day, 200)
        trade(books, day, -100)
    books.tick(JANUARY + 2 * DAY)
    with read_store(tmp_path / "state") as store:
        first = figures_between(store, books.settings.as_site.calendar, JANUARY, JANUARY + DAY, books.now)["market"]
    assert first["profit_eur"] == 20
    assert first["grid_cost_eur"] == 10 + 40 + 1


def test_a_battery_that_never_charged_has_no_peak_and_a_month_takes_none_from_the_last(tmp_path):
    books = HandBooks(tmp_path, JANUARY, grid=GRID, site={"step_minutes": 15})
    books.book("battery", JANUARY + 900, charge_kwh=100)
    books.book("battery", FEBRUARY + 900, charge_kwh=0.01)
    books.start(FEBRUARY + DAY, site={"step_minutes": 60})
    books.tick(MARCH + DAY)
    peaks_kw = [books.statement(month, "market")["grid"]["peak_kw"] for month in ("2026-01", "2026-02", "2026-03")]
    assert peaks_kw == [400, 0.04, 0]
