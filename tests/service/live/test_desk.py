"""What the operator does with the bid, and maintenance."""

import io
from datetime import date
from math import inf

import numpy as np
import pandas as pd
import pytest
from freezegun import freeze_time

from adapters.store.records import IMBALANCE_LONG, IMBALANCE_SHORT, PRICES
from schedules.time.series import iso_utc
from service.billing.tenancies import priced_books
from service.dispatch.inputs import Override
from service.live.bids import enter_accepted
from tests.support.books import HandBooks
from tests.support.rig import NEVER_OPENED, Rig
from tests.support.serving import VILLAGE_TOKEN
from tests.support.sites import DAY, FLAT, HOUR, result, run, utc, write_prices

MIDNIGHT = utc("2026-01-11T23")
TOMORROW = MIDNIGHT + DAY
BID = "/v1/bids/2026-01-13"


def bidding(folder, at_hour=11.5, **changes):
    """The bid is made at once, unless the hour is earlier."""
    write_prices(folder, MIDNIGHT - 14 * DAY, 17)
    return Rig(
        folder,
        MIDNIGHT + at_hour * HOUR,
        0.0,
        300,
        **{"market": {"trading": "bid"}, "communities": {"village": None}} | changes,
    )


def window(first_hour, last_hour, **details):
    return {"start": iso_utc(TOMORROW + first_hour * HOUR), "end": iso_utc(TOMORROW + last_hour * HOUR), **details}


def bid_kw(rig):
    signs = {"buy": 1000, "sell": -1000, "none": 0}
    return np.array([signs[each["direction"]] * each["power_mw"] for each in rig.api().get(BID).json()["quarters"]])


def delivered_kw(rig):
    with rig.store() as store:
        return sum(books.power_kw for _, books, _ in priced_books(store, "market", TOMORROW, TOMORROW + DAY))


@pytest.mark.parametrize(("until", "idle_quarters"), [(inf, 96), (TOMORROW + 10 * HOUR, 40)])
def test_nothing_is_bid_for_the_time_of_a_stop(tmp_path, until, idle_quarters):
    rig = bidding(tmp_path, 11)
    rig.runtime.set_override(Override(0.0, until))
    rig.run(HOUR)
    assert not bid_kw(rig)[:idle_quarters].any()
    assert bid_kw(rig).any() == (idle_quarters < 96)


def test_a_bid_that_is_made_while_the_battery_is_down_says_so_wherever_it_is_shown(tmp_path):
    rig = bidding(tmp_path, 11)
    rig.gateway.down = True
    rig.run(2400)
    with freeze_time(iso_utc(rig.now)):
        shown = [
            run("bid").out,
            run("bid", "--format=csv").out,
            *(rig.api().get(path).text for path in (BID, "/page/overview")),
        ]
    assert all("The battery was down" in text for text in shown)


def test_a_later_limit_that_conflicts_with_the_bid_warns_until_the_bid_is_made_again(tmp_path):
    rig = bidding(tmp_path)
    rig.api().post("/v1/limits", json=window(17, 20, export_limit_kw=0))
    rig.step()
    assert "because of a limit" in rig.warnings
    assert "because of a limit" in rig.api().get(BID).json()["warnings"][0]
    assert rig.api().post(BID).json().items() >= {"version": 2, "warnings": []}.items()
    assert bid_kw(rig)[68:80].min() == 0
    rig.step()
    assert not rig.has_fault("conflict")


def test_a_withdrawn_bid_is_not_delivered_nor_made_again_and_its_first_version_is_kept(tmp_path):
    rig = bidding(tmp_path)
    assert rig.api().delete(BID).json()["state"] == "withdrawn"
    rig.restart()
    rig.run_until(TOMORROW + DAY)
    assert not delivered_kw(rig).any()
    assert rig.api().get(f"{BID}?version=1").json()["buy_mwh"] > 1
    assert rig.api().post(BID).status_code == 409


@pytest.mark.parametrize(
    "resave", [str.encode, lambda text: text.replace(",", ";").replace("0.3", "0,3").encode("utf-16")]
)
def test_dispatch_follows_what_was_accepted_by_the_quarter_hour_whatever_the_step(tmp_path, resave):
    rig = bidding(tmp_path, site={"step_minutes": 60})
    table = pd.read_csv(io.StringIO(rig.api().get(f"{BID}?format=csv").text)).assign(direction="none", power_mw=0)
    table = table.astype({"power_mw": float})
    table.loc[5, ["direction", "power_mw"]] = ["buy", 0.3]
    (tmp_path / "accepted.csv").write_bytes(resave(table.to_csv(index=False)))
    with freeze_time(iso_utc(rig.now)):
        assert result("bid", "--accepted=accepted.csv")["buy_mwh"] == 0.075
    rig.step()
    rig.run_until(TOMORROW + 2 * HOUR)
    assert delivered_kw(rig)[:8] == pytest.approx([0, 0, 0, 0, 0, 300, 0, 0])
    assert rig.statement("2026-01", "market")["off_bid_kwh"] == 0


@pytest.mark.parametrize(
    ("row", "named"),
    [
        ("1,buy,300", "line 2: with the direction buy, power_mw"),
        ("97,buy,0.1", "from 1 to 96"),
        ("1,up,0.1", "direction"),
    ],
)
def test_a_bad_row_is_refused_by_its_line(tmp_path, row, named):
    reply = bidding(tmp_path).api().put(BID, content=f"quarter,direction,power_mw\n{row}")
    assert named in reply.json()["detail"]


def test_what_was_accepted_in_a_final_month_becomes_a_correction(tmp_path):
    books = HandBooks(tmp_path, utc("2026-01-01T00"), market={"trading": "bid"})
    for subject, price in ((PRICES, 100), (IMBALANCE_SHORT, 300), (IMBALANCE_LONG, 20)):
        books.series(subject, TOMORROW, *[price] * 24)
    books.tick(utc("2026-02-02T00"))
    january = books.statement("2026-01", "market")
    enter_accepted(
        books.settings, date(2026, 1, 13), b'[{"quarter": 9, "direction": "sell", "power_mw": 0.4}]', books.now
    )
    (correction,) = books.statement("2026-02", "market")["corrections"]
    assert correction["amount_eur"] == -0.1 * (300 - 100)
    assert "really accepted" in correction["reason"]
    assert books.statement("2026-01", "market") == january


def test_a_stop_for_maintenance_holds_zero_across_a_restart_and_the_bid_works_around_it(tmp_path):
    rig = bidding(tmp_path, 11)
    planned = rig.api().post("/v1/maintenance", json=window(17, 19, kind="stop")).json()
    rig.restart()
    assert rig.api().get("/v1/maintenance").json() == [planned]
    rig.run_until(TOMORROW + DAY)
    assert not bid_kw(rig)[68:76].any() and bid_kw(rig)[76:].any()
    assert not delivered_kw(rig)[68:76].any()


@pytest.mark.parametrize(("trading", "announced_hour"), [("published", 11), ("bid", 11), ("bid", 13)])
def test_a_full_charge_fills_the_whole_battery_and_communities_keep_their_energy(tmp_path, trading, announced_hour):
    rig = bidding(tmp_path, 11, market={"trading": trading}, communities={"village": {"controller": "greedy"}})
    rig.meter().load = lambda now: (0.0, 3.0)
    rig.run_until(MIDNIGHT + announced_hour * HOUR)
    rig.api().post("/v1/maintenance", json=window(19, 22, kind="full-charge"))
    rig.run_until(TOMORROW + 19 * HOUR)
    held_kwh = rig.soc_kwh("village")
    while rig.now < TOMORROW + 22 * HOUR:
        assert rig.gateway.battery.soc_kwh == pytest.approx(1000)
        rig.step()
    assert rig.soc_kwh("village") == held_kwh
    rig.run(HOUR)
    assert rig.soc_kwh("village") > held_kwh
    assert (1 - rig.statement("2026-01")["availability"]) * 36 == pytest.approx(3, abs=0.2)  # hours, of 36


def test_a_communitys_page_has_its_own_figures_and_nothing_of_anyone_else(tmp_path):
    town = {"capacity_kwh": 100, "tariff": FLAT, "meter": NEVER_OPENED, "display_name": "Secret Town"}
    rig = bidding(tmp_path, communities={"town": town})
    rig.meter("town").down = True
    rig.run(HOUR)
    own = rig.api(VILLAGE_TOKEN)
    document = own.get("/page/community")
    assert document.json()["months"] == [{"month": "2026-01", "is_final": False}]
    assert "town" not in document.text.lower() and "market" not in document.text
    assert "community.js" in own.get("/").text
    assert {own.get(path).status_code for path in ("/page/overview", "/v1/maintenance", BID, "/v1/fcr/2026-01-13")} == {
        403
    }
