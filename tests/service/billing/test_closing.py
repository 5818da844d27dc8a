"""When a statement becomes final, and that nothing changes it afterwards."""

from unittest.mock import patch

import pytest

from adapters.store.records import PRICES
from service.billing.closing import close_books
from service.billing.statements import draw_up
from tests.support.books import HandBooks, locked, picked
from tests.support.sites import DAY, DYNAMIC, FLAT, HOUR, utc

JANUARY, FEBRUARY, MARCH = utc("2026-01-01T00"), utc("2026-02-01T00"), utc("2026-03-01T00")


@pytest.fixture
def books(tmp_path):
    """In January's first hour the battery spares the village 40 of its 100 kWh."""
    books = HandBooks(tmp_path, JANUARY, communities={"village": {"tariff": DYNAMIC}})
    books.meter(JANUARY, 100, discharge_kwh=40)
    return books


def test_a_month_with_unpriced_time_is_provisional_until_the_price_comes(books):
    books.tick(FEBRUARY + DAY)
    keys = "provisional unpriced_hours bill_eur corrections"
    assert picked(books.statement("2026-01"), keys) == [True, 1, 0, []]
    (note,) = [each for each in books.statement("2026-01", "market")["notes"] if "provisional" in each]
    assert "A community's statement" in note
    assert "For 1.00 hours there is no price yet" in " ".join(books.statement("2026-01")["notes"])
    books.series(PRICES, JANUARY, 45)
    assert picked(books.statement("2026-01"), keys) == [False, 0, 12, []]
    assert books.statement("2026-02")["corrections"] == []
    assert books.events("statement") == ["The statement of village for 2026-01 is final."]


def test_a_month_is_provisional_while_a_running_service_may_hold_books_for_it(books):
    books.series(PRICES, JANUARY, 45)
    books.tick(FEBRUARY - 1)
    assert "has not ended" in books.statement("2026-01")["notes"][0]
    books.now = FEBRUARY + DAY
    assert books.statement("2026-01")["provisional"]
    assert "may not hold all" in books.statement("2026-01")["notes"][0]
    books.tick(FEBRUARY + 600, order_time=FEBRUARY - 60)  # the gateway is silent, and its last minute can still come
    assert books.statement("2026-01")["provisional"]
    books.tick(FEBRUARY + 900, order_time=FEBRUARY - 60)
    assert not books.statement("2026-01")["provisional"]


def test_a_month_is_provisional_while_a_running_service_has_stored_no_tick_at_all(tmp_path):
    with patch.object(HandBooks, "tick"):
        books = HandBooks(tmp_path, JANUARY)
    books.now = FEBRUARY + DAY
    assert books.statement("2026-01")["provisional"]


def test_with_no_service_a_month_is_final_once_no_restart_can_book_into_it(books):
    books.series(PRICES, JANUARY, 45)
    books.tick(FEBRUARY - DAY)
    books.stop()
    books.now = FEBRUARY + 899
    assert books.statement("2026-01")["provisional"]
    books.now = FEBRUARY + 900
    assert picked(books.statement("2026-01"), "provisional rent_eur") == [False, 620]


def test_a_statement_is_not_called_final_before_it_is_stored(books, tmp_path):
    books.series(PRICES, JANUARY, 45)
    books.tick(FEBRUARY)
    with locked(tmp_path):
        waiting = books.statement("2026-01")
    assert waiting["provisional"] and "as soon as the store can be written" in waiting["notes"][0]
    assert not books.statement("2026-01")["provisional"]


def test_a_corrected_price_is_a_dated_correction_on_the_open_month(books):
    books.series(PRICES, JANUARY, 45)
    books.tick(FEBRUARY + HOUR)
    january = books.statement("2026-01")
    books.series(PRICES, JANUARY, 45)
    assert books.statement("2026-02")["corrections"] == []

    books.series(PRICES, JANUARY, 145)
    assert books.statement("2026-01") == january
    february = books.statement("2026-02")
    changes = {"import_eur": 6, "bill_eur": 6, "bill_without_battery_eur": 10, "saving_eur": 4, "net_saving_eur": 4}
    assert february["corrections"] == [
        {
            "time": "2026-02-01T01:00:00Z",
            "community": "village",
            "month": "2026-01",
            "reason": "The day-ahead prices were corrected (file).",
            "amount_eur": 4,
            "changes": changes,
        }
    ]
    assert picked(february, "corrections_eur bill_corrections_eur rent_eur net_saving_eur") == [4, 6, 0.83, 3.17]
    assert "Correction of +4.00 EUR to 2026-01" in february["notes"][-1] and "by +6.00 EUR" in february["notes"][-1]
    assert picked(books.statement("2026-02", "market"), "corrections_eur corrections") == [0, []]

    books.tick(MARCH)
    books.statement("2026-02")
    books.series(PRICES, JANUARY, 95)  # only what has not been corrected yet is corrected again
    assert picked(books.statement("2026-03"), "corrections_eur bill_corrections_eur") == [-2, -3]
    assert picked(books.statement("2026"), "saving_eur corrections_eur bill_eur bill_corrections_eur") == [8, 2, 12, 3]


def test_books_that_come_late_are_a_correction_even_on_a_clock_that_is_behind(books):
    books.series(PRICES, JANUARY, 45, 45)
    books.tick(FEBRUARY)
    january = books.statement("2026-01")
    books.start(FEBRUARY - DAY, communities={"village": {"rent_eur_per_kwh_year": 73}})
    books.meter(JANUARY + HOUR, 10, discharge_kwh=10)
    assert books.statement("2026-01") == january
    (correction,) = books.statement("2026-02")["corrections"]
    assert picked(correction, "time amount_eur") == ["2026-02-01T00:00:00Z", 2 - 20]
    assert books.statement("2026-02", "market")["corrections_eur"] == 20


def test_a_year_is_final_after_its_last_month_and_later_changes_go_to_the_next(books):
    books.series(PRICES, JANUARY, 45)
    books.tick(utc("2026-12-31T23"))
    assert books.statement("2026")["provisional"] and not books.statement("2026-11")["provisional"]
    books.tick(utc("2027-01-01T00"))
    year = books.statement("2026")
    assert picked(year, "provisional rent_eur saving_eur") == [False, 7300, 8]
    books.series(PRICES, JANUARY, 145)
    books.start(utc("2027-01-02T00"), communities={"village": {"display_name": "Another name"}})
    assert books.statement("2026") == year
    assert books.statement("2027")["corrections_eur"] == 4


@pytest.mark.parametrize("zone", ["Asia/Kolkata", "America/New_York", "Pacific/Kiritimati"])
@pytest.mark.parametrize("changed_at", [FEBRUARY - 2.2 * HOUR, FEBRUARY + 2 * HOUR])
def test_a_new_timezone_moves_no_past_hour_and_leaves_none_out(tmp_path, zone, changed_at):
    peak = {"start": "00:00", "end": "01:00", "buy_eur_per_kwh": 1}
    books = HandBooks(
        tmp_path, JANUARY, communities={"village": {"tariff": FLAT | {"kind": "time-of-use", "peaks": [peak]}}}
    )
    books.meter(JANUARY, 100)
    books.meter(FEBRUARY - 3 * HOUR, 10)
    books.start(changed_at, site={"timezone": zone})
    calendar = books.settings.as_site.calendar
    books.meter(calendar.day_at(FEBRUARY + 3 * DAY).start, 7)
    books.tick(FEBRUARY + 5 * DAY)
    january, february, year = (books.statement(period) for period in ("2026-01", "2026-02", "2026"))
    assert january["bill_eur"] == 104
    assert february["bill_eur"] == 7
    assert year["bill_eur"] == 111
    assert january["hours"] + february["hours"] == year["hours"] == 36 * 24
    assert january["timezone"] == "UTC"
    if changed_at > FEBRUARY:
        assert january["hours"] == 31 * 24


def test_no_second_is_rented_twice_when_the_clock_is_set_back(books):
    books.start(JANUARY + 2 * DAY, communities={"village": {"rent_eur_per_kwh_year": 73}})
    books.start(JANUARY + DAY, communities={"village": {"rent_eur_per_kwh_year": 0}})
    books.tick(JANUARY + 3 * DAY)
    assert picked(books.statement("2026-01"), "hours rent_eur") == [72, 40]


def test_figures_run_up_to_the_last_tick_unless_the_service_is_down(books):
    books.tick(JANUARY + HOUR)
    books.now += 600
    assert books.statement("2026-01")["hours"] == 1
    books.now = JANUARY + 2 * HOUR
    assert books.statement("2026-01")["hours"] == 2


def test_one_unpriced_month_keeps_its_year_provisional_and_no_other_month(books):
    books.tick(utc("2027-01-01T00"))
    for name in ("village", "market"):
        periods = ("2026", "2026-01", "2026-02")
        assert [books.statement(period, name)["provisional"] for period in periods] == [True, True, False]


def test_a_price_that_comes_while_a_month_is_being_closed_is_in_its_statement(books, monkeypatch):
    books.series(PRICES, JANUARY, 999)
    books.tick(FEBRUARY)
    corrections = [lambda: books.series(PRICES, JANUARY, 45)]

    def draw_up_slowly(*arguments, **options):
        while corrections:
            corrections.pop()()  # the store would be locked here if closing held its lock
        return draw_up(*arguments, **options)

    monkeypatch.setattr("service.billing.closing.draw_up", draw_up_slowly)
    january = books.statement("2026-01")
    assert not january["provisional"]
    assert january["bill_eur"] == 12


def test_each_correction_is_an_event_with_only_its_own_reason(books):
    books.series(PRICES, JANUARY, 45, 45)
    books.tick(MARCH)
    close_books(books.settings, books.now)
    books.meter(FEBRUARY, 0)
    books.series(PRICES, JANUARY, 145)
    books.statement("2026-03")
    books.meter(JANUARY + HOUR, 10)  # it changes both bills, and so no saving
    books.statement("2026-03")
    books.series(PRICES, JANUARY, 45)
    assert books.run("correct", "void", "village", "--from=2026-01-01", "--to=2026-01-01", "--reason=Wrong").code == 0
    corrections = books.statement("2026-03")["corrections"]
    repriced = "The day-ahead prices were corrected (file)."
    assert [picked(each, "amount_eur reason") for each in corrections] == [
        [4, repriced],
        [0, "Books reached the store late."],
        [-4, repriced],
        [-8, "Wrong"],
    ]
    assert sum("Correction of" in text for text in books.events("correction")) == 4
    assert books.statement("2026-03", "market")["corrections_eur"] == 0
