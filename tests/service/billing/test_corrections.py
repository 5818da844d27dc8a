"""Putting the books right, by command and by route."""

import json
from types import SimpleNamespace

import pytest
from fastapi import FastAPI
from fastapi.testclient import TestClient

from adapters.store.reader import read_store
from service.api import books as routes
from service.api.access import Access
from tests.support.books import HandBooks, locked, picked
from tests.support.sites import DAY, FLAT, HOUR, utc, write_series

JANUARY, FEBRUARY = utc("2026-01-01T00"), utc("2026-02-01T00")
SECOND_HOUR = ("--from=2026-01-01T01:00", "--to=2026-01-01T02:00", "--reason=The meter sent W")
FIGURES = "demand_kwh generation_kwh bill_eur saving_eur unmetered_hours discharged_kwh"
AS_METERED = [45_080, 5, 18_010, 20, 0, 50]


@pytest.fixture
def books(tmp_path):
    """Three hours at 40 kW, of which the meter gave the second as 45,000."""
    farm = {"capacity_kwh": 10, "tariff": FLAT}
    books = HandBooks(tmp_path, JANUARY, communities={"farm": farm})
    books.meter(JANUARY, 40)
    books.meter(JANUARY + HOUR, 45_000, 5, discharge_kwh=50)
    books.meter(JANUARY + 2 * HOUR, 40)
    books.meter(JANUARY + HOUR, 10, name="farm")
    books.tick(JANUARY + 3 * HOUR)
    return books


def correct(books, *words):
    done = books.run("correct", *words, "--json")
    assert done.code == 0, done.err
    return json.loads(done.out)


@pytest.mark.parametrize("is_running", [True, False])
def test_readings_are_voided_replaced_and_restored_and_never_overwritten(books, tmp_path, is_running):
    if not is_running:
        books.stop()
    assert picked(books.statement("2026-01"), FIGURES) == AS_METERED
    voided = correct(books, "void", "village", "--from=2026-01-01T01:20:05", "--to=2026-01-01T01:20:16", "--reason=W")
    assert picked(voided["amendment"], "start end") == ["2026-01-01T01:00:00Z", "2026-01-01T02:00:00Z"]
    assert picked(books.statement("2026-01"), FIGURES) == [80, 0, 32, 0, 1, 50]
    assert books.statement("2026-01", "farm")["bill_eur"] == 4

    write_series(tmp_path / "true.csv", "demand_kw", JANUARY, 1800, [1, 1, 50, 70, 1, 1])
    alone = books.run("correct", "replace", "village", *SECOND_HOUR, "--demand=true.csv")
    assert alone.code == 2 and "no reading of the generation to keep" in alone.err
    write_series(tmp_path / "none.csv", "generation_kw", JANUARY, 1800, [1, 1, 0, 0, 1, 1])
    correct(books, "replace", "village", *SECOND_HOUR, "--demand=true.csv", "--generation=none.csv")
    assert picked(books.statement("2026-01"), FIGURES) == [140, 0, 36, 20, 0, 50]

    correct(books, "restore", "village", *SECOND_HOUR)
    january = books.statement("2026-01")
    assert picked(january, FIGURES) == AS_METERED and january["corrections"] == []
    assert [each["kind"] for each in january["amendments"]] == ["void", "replace", "restore"]
    assert "were replaced at 2026-01-01T03:00:00Z. Reason: The meter sent W" in january["notes"][-2]
    assert len(books.events("correction")) == 3


def test_a_voided_stretch_neither_bills_nor_pays_for_what_the_battery_took(books):
    books.book("village", JANUARY + HOUR, charge_kwh=80)
    correct(books, "void", "village", *SECOND_HOUR)
    assert picked(books.statement("2026-01"), "bill_eur charged_kwh") == [32, 80]


def test_one_file_can_give_both_quantities_and_what_is_not_given_stays(books, tmp_path):
    (tmp_path / "both.csv").write_text("time,a,b\n2026-01-01T01:00Z,60000,20000\n2026-01-01T02:00Z,1000,1000\n")
    options = ("--read=unit=W", "--read=demand.column=a", "--read=generation.column=b")
    correct(books, "replace", "village", *SECOND_HOUR, "--demand=both.csv", *options)
    assert picked(books.statement("2026-01"), "demand_kwh generation_kwh") == [140, 5]
    correct(books, "replace", "village", *SECOND_HOUR, "--generation=both.csv", *options)
    assert picked(books.statement("2026-01"), "demand_kwh generation_kwh") == [140, 20]


def test_a_replaced_step_is_billed_once_and_only_for_the_time_that_was_rented(books, tmp_path):
    books.start(JANUARY + 3.25 * HOUR, communities={"village": {"tariff": FLAT | {"buy_eur_per_kwh": 1}}})
    books.tick(JANUARY + 3.75 * HOUR)
    write_series(tmp_path / "true.csv", "demand_kw", JANUARY, HOUR, [0, 0, 0, 100])
    whole_day = ("--from=2025-12-01", "--to=2026-01-01", "--reason=A new meter")
    correct(books, "replace", "village", *whole_day, "--demand=true.csv")
    assert books.statement("2026-01")["unmetered_hours"] == 0.75  # one quantity alone is no reading
    write_series(tmp_path / "sun.csv", "generation_kw", JANUARY, HOUR, [0, 0, 0, 0, 1])
    replaced = correct(books, "replace", "village", *whole_day, "--demand=true.csv", "--generation=sun.csv")
    assert picked(replaced["amendment"], "start end") == ["2026-01-01T00:00:00Z", "2026-01-01T04:00:00Z"]
    assert picked(books.statement("2026-01"), "demand_kwh import_eur unmetered_hours") == [75, 25 * 0.4 + 50, 0]


def test_a_final_month_stays_and_the_difference_goes_on_the_open_one(books):
    books.tick(FEBRUARY + DAY)
    january = books.statement("2026-01")
    said = books.run("correct", "void", "village", *SECOND_HOUR).out
    assert "were voided" in said and "Correction of -20.00 EUR to 2026-01" in said
    assert books.statement("2026-01") == january
    february = books.statement("2026-02")
    assert picked(february, "corrections_eur bill_corrections_eur net_saving_eur") == [-20, 32 - 18_010, -40]
    assert february["corrections"][0]["reason"] == february["amendments"][0]["reason"] == "The meter sent W"
    assert february["corrections"][0]["changes"]["demand_kwh"] == -45_000
    assert books.statement("2026-02", "market")["corrections_eur"] == 0
    books.tick(utc("2026-03-02T00"))
    assert books.statement("2026-03")["amendments"] == []


def test_a_month_that_is_still_open_shows_an_amendment_that_was_made_after_its_end(books):
    books.now = FEBRUARY + DAY  # the service has not stored January's last ticks
    correct(books, "void", "village", *SECOND_HOUR)
    january = books.statement("2026-01")
    assert picked(january, "provisional bill_eur") == [True, 32]
    assert [each["kind"] for each in january["amendments"]] == ["void"]


def test_a_sum_is_credited_or_charged_even_after_the_community_has_left(books):
    correct(books, "credit", "village", "12.50", "--reason=<b>An outage</b>")
    assert picked(books.statement("2026-01"), "corrections_eur net_saving_eur") == [12.5, 20 - 2.5 + 12.5]
    assert "Credit of 12.50 EUR" in books.statement("2026-01")["notes"][-1]
    assert "<b>" not in books.run("statement", "village", "2026-01", "--format=html").out
    books.start(JANUARY + DAY, without=["village"])
    books.tick(utc("2026-03-05T00"))
    correct(books, "charge", "village", "0.01", "--reason=A key")
    assert picked(books.statement("2026-03"), "hours corrections_eur net_saving_eur") == [0, -0.01, -0.01]
    assert books.statement("2026-03", "market")["communities"]["village"]["corrections_eur"] == 0.01
    assert books.statement("2026")["corrections_eur"] == 12.49
    assert books.run("statement", "village", "2026-02").code == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["credit", "nobody", "1", "--reason=x"], "expected one of farm, market, village"),
        (["credit", "battery", "1", "--reason=x"], "no such books"),
        (["credit", "village", "0", "--reason=x"], "whole cents"),
        (["credit", "village", "nan", "--reason=x"], "whole cents"),
        (["charge", "village", "1.005", "--reason=x"], "whole cents"),
        (["charge", "village", "1e9", "--reason=x"], "whole cents"),
        (["credit", "village", "1", "--reason= "], "expected a reason"),
        (["credit", "village", "1", "--reason=a\x1b[2J"], "expected a reason"),
        (["credit", "village", "1", f"--reason={'x' * 501}"], "expected a reason"),
        (["void", "market", *SECOND_HOUR], "no such books"),
        (["void", "village", *SECOND_HOUR, "--from=2026-01-01T02:00"], "must end after"),
        (["void", "village", *SECOND_HOUR, "--from=2026-01-01T03:00", "--to=2026-01-02"], "has no books from"),
        (["void", "village", *SECOND_HOUR, "--from=2025-12-01", "--to=2025-12-31"], "has no books from"),
        (["void", "village", *SECOND_HOUR, "--from=noon"], "--from noon: expected a day or a time"),
        (["void", "village", *SECOND_HOUR, "--to=9999-12-31"], "expected a year"),
        (["void", "village", *SECOND_HOUR, "--to=2026-10-25T02:30", "--set=site.timezone=CET"], "add its offset"),
        (["replace", "village", *SECOND_HOUR], "give the demand"),
        (["replace", "village", *SECOND_HOUR, "--demand=missing.csv"], "missing.csv"),
        (
            ["replace", "village", *SECOND_HOUR, "--demand=short.csv"],
            "no value for the step of 60 minutes from 2026-01-01T01",
        ),
        (["replace", "village", *SECOND_HOUR, "--demand=short.csv", "--read=colour=red"], "--read colour=red"),
    ],
)
def test_a_bad_correction_is_refused_and_changes_nothing(books, tmp_path, words, message):
    write_series(tmp_path / "short.csv", "demand_kw", JANUARY, 1800, [1, 2, 3])
    done = books.run("correct", *words)
    assert done.code == 2 and message in done.err
    with read_store(tmp_path / "state") as store:
        assert store.amendments("village") == store.corrections("village") == store.events(9) == []


@pytest.fixture
def api(books):
    app = FastAPI()
    app.include_router(routes.router)
    app.state.runtime = SimpleNamespace(settings=books.settings, clock=lambda: books.now)
    app.state.access = Access(True, ("operator",), {"village": "village's"})
    return TestClient(app, "http://localhost", headers={"Authorization": "Bearer operator"})


def test_the_route_corrects_as_the_commands_do(books, api, tmp_path):
    def post(**body):
        return api.post("/v1/corrections", json={"community": "village", "reason": "The meter sent W"} | body)

    stretch = {"start": "2026-01-01T02:00:00+01:00", "end": "2026-01-01T03:00:00Z"}
    assert post(kind="void", **stretch).status_code == 201
    assert books.statement("2026-01")["demand_kwh"] == 40
    assert post(kind="replace", **stretch, demand_kw=[10, 30, 50, 70], generation_kw=[1]).status_code == 201
    assert post(kind="charge", amount_eur=2).json()["corrections"][0]["amount_eur"] == -2
    keys = "demand_kwh generation_kwh corrections_eur"
    assert picked(api.get("/v1/statements/village/2026-01").json(), keys) == [120, 2, -2]
    for values in ([1] * 7, [-1], [2e6], []):
        assert post(kind="replace", **stretch, demand_kw=values).status_code == 422
    assert post(kind="credit", amount_eur=1, community="nobody").status_code == 422
    with locked(tmp_path):
        assert post(kind="credit", amount_eur=1).status_code == 503
    assert picked(books.statement("2026-01"), keys) == [120, 2, -2]


def test_a_communitys_token_neither_corrects_nor_reads_the_operators_statement(books, api):
    credit = {"kind": "credit", "community": "village", "amount_eur": 1, "reason": "x"}
    village = {"Authorization": "Bearer village's"}
    assert api.post("/v1/corrections", json=credit, headers=village).status_code == 403
    assert api.post("/v1/corrections", json=credit, headers={"Authorization": ""}).status_code == 401
    assert api.get("/v1/statements/village/2026-01", headers=village).json()["corrections"] == []
    for form in ("json", "csv", "html"):
        assert api.get(f"/v1/statements/market/2026-01?format={form}", headers=village).status_code == 403
        assert "before grid fees" in api.get(f"/v1/statements/market/2026-01?format={form}").text


def test_a_stretch_over_two_step_lengths_is_replaced_on_the_finer_and_must_be_covered_whole(books, tmp_path):
    books.start(JANUARY + 3 * HOUR, site={"step_minutes": 30})
    books.tick(JANUARY + 4 * HOUR)
    write_series(tmp_path / "demand.csv", "demand_kw", JANUARY + 2 * HOUR, 1800, [0, 0, 100, 0])
    write_series(tmp_path / "generation.csv", "generation_kw", JANUARY + 2 * HOUR, 1800, [0, 0, 0, 100])
    words = ("replace", "village", "--from=2026-01-01T02:00", "--to=2026-01-02", "--reason=x", "--demand=demand.csv")
    correct(books, *words, "--generation=generation.csv")
    assert books.statement("2026-01")["export_kwh"] == 50  # by the hour, the two would cancel
    books.tick(JANUARY + 5 * HOUR)
    assert "no value for the step of 30 minutes from 2026-01-01T04:00:00Z" in books.run("correct", *words).err
