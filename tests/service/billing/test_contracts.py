"""Failed starts, dry runs and stops with a locked store, on the live service."""

import socket
from unittest.mock import patch

import numpy as np
import pytest

from adapters.errors import StoreError
from adapters.store.reader import read_store
from adapters.store.records import BID, PRICES, Arrival
from schedules.time.series import Series
from service.dispatch.inputs import Override
from service.live.storing import BooksLostError
from tests.support.books import locked, picked, run_at
from tests.support.rig import Rig
from tests.support.sites import DAY, FLAT, HOUR, refusal, sets, utc, write_prices, write_series

FEBRUARY = utc("2026-01-31T23")
START = FEBRUARY - HOUR


def rig_in(folder, **changes):
    """The village starts with 100 kWh, and takes 40 kW of it."""
    write_prices(folder, FEBRUARY - DAY, 3)
    return Rig(folder, START, 900.0, 300, communities={"village": {"tariff": FLAT, "controller": "greedy"}}, **changes)


def contract(folder):
    with read_store(folder / "state") as store:
        ledger = store.state("balances")["community_soc_kwh"]
        return [store.tenancies(name) for name in store.partitions()], store.transfers("village"), ledger


def test_a_start_that_finds_its_port_taken_changes_no_terms(tmp_path):
    rig_in(tmp_path).runtime.close()
    before = contract(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as taken, patch("service.cli.logs.configure_logging"):
        port = taken.getsockname()[1]
        changes = sets(service__port=port, village__capacity_kwh=10, village__rent_eur_per_kwh_year=99)
        assert "cannot listen" in refusal("serve", *changes)
    assert contract(tmp_path) == before


def test_a_dry_run_changes_no_ledger_terms_rent_or_price(tmp_path):
    rig = rig_in(tmp_path)
    rig.run(HOUR / 2)
    rig.runtime.close()
    before, held_kwh = contract(tmp_path), 100 - 20 / 0.97
    write_series(tmp_path / "prices.csv", "price_eur_per_mwh", FEBRUARY - DAY, HOUR, [999 + hour for hour in range(72)])
    rig.start(gateway={"dry_run": True}, communities={"village": {"capacity_kwh": 10}}, site={"timezone": "UTC"})
    rig.runtime.wiring.recorder.arrived(Arrival(BID, "market", rig.now, Series(START, HOUR, np.full(2, 100.0))))
    rig.run(2 * HOUR)
    assert rig.soc_kwh("village") == 10 and rig.status["dry_run"]
    assert contract(tmp_path) == before
    assert [event.text for event in rig.events("transfer") if "resize" in event.text] == []
    with read_store(tmp_path / "state") as real, rig.store() as shadow:
        assert real.arrivals(BID, 0, np.inf) == []
        assert len(shadow.arrivals(BID, 0, np.inf)) == 1
        assert real.series(PRICES, START, FEBRUARY).at(START) == 63 and shadow.prices(START, FEBRUARY).at(START) > 999
        assert {step.made_at for step in real.plan_steps(START, FEBRUARY + DAY)} == {START}
        assert START not in {step.made_at for step in shadow.plan_steps(START, FEBRUARY + DAY)} != set()
    keys = "provisional dry_run rent_eur stored_energy_sold_kwh demand_kwh unmetered_hours"
    assert picked(rig.statement("2026-01"), keys) == [False, False, 0.83, 0, 20, 0.5]
    assert rig.statement("2026-01", "market")["off_bid_kwh"] == 0

    rig.restart(communities={"village": {"capacity_kwh": 200}})
    assert rig.soc_kwh("village") == pytest.approx(held_kwh)
    rig.restart(gateway={"dry_run": False}, site={"timezone": "Europe/Amsterdam"})
    assert rig.soc_kwh("village") == pytest.approx(held_kwh)
    assert contract(tmp_path)[:2] == before[:2]


def test_a_site_that_is_only_shadowed_has_statements_with_no_rent_until_it_goes_live(tmp_path):
    rig = rig_in(tmp_path, gateway={"dry_run": True})
    rig.run(2 * HOUR)
    shadow = rig.statement("2026-01")
    assert picked(shadow, "dry_run provisional bill_eur rent_eur") == [True, True, 16, 0]
    assert "no invoice" in shadow["notes"][0] and rig.statement("2026-01", "market")["dry_run"]
    assert "but in a dry run" in run_at(rig.now, "correct", "credit", "village", "1", "--reason=x").err
    rig.restart(gateway={"dry_run": False})
    rig.run(HOUR)
    assert picked(rig.statement("2026"), "dry_run hours rent_eur") == [False, 1, 0.83]
    assert "no statement" in run_at(rig.now, "statement", "village", "2026-01").err


def test_a_month_is_not_final_while_its_books_wait_for_a_locked_store(tmp_path):
    rig = rig_in(tmp_path)
    rig.run(300)
    with locked(tmp_path):
        rig.run(2 * HOUR)
        assert picked(rig.statement("2026-01"), "provisional saving_eur") == [True, 1.33]
    rig.step()
    assert picked(rig.statement("2026-01"), "provisional saving_eur") == [False, 16]


def test_books_that_wait_at_a_stop_are_taken_up_once_by_the_next_start(tmp_path):
    rig = rig_in(tmp_path)
    rig.runtime.close()
    waiting = tmp_path / "state/waiting-books.json"
    with locked(tmp_path):
        rig.start(communities={"village": {"capacity_kwh": 50}})
        rig.run(HOUR / 2)
        rig.run(HOUR / 2)
        rig.runtime.close()
        with pytest.raises(StoreError, match="locked"):
            rig.start()
    rig.now += 2 * HOUR
    assert "may not hold all" in run_at(rig.now, "statement", "village", "2026-01").out
    with patch("adapters.store.writer.remove_waiting", side_effect=StoreError("cut short")), pytest.raises(StoreError):
        rig.start()
    rig.start()
    assert not waiting.exists()
    keys = "provisional saving_eur stored_energy_sold_kwh rent_eur"
    assert picked(rig.statement("2026-01"), keys) == [False, 10, 50, 0.21]  # a quarter of the capacity has 25 kW
    assert rig.soc_kwh("village") == pytest.approx(50 - 25 / 0.97)


def test_a_stop_that_can_save_its_books_nowhere_says_what_is_lost(tmp_path):
    rig = rig_in(tmp_path)
    (tmp_path / "state/waiting-books.new").mkdir()
    with locked(tmp_path):
        rig.run(HOUR)
        with pytest.raises(
            BooksLostError, match=r"2026-01-31T22:00:00Z to 2026-01-31T23:00:00Z.*40 kWh moved for village"
        ):
            rig.runtime.close()
    assert rig.setpoint_kw == 0


def test_a_change_of_backing_cuts_nobody_and_sells_nothing(tmp_path):
    """While the village is pooled, the market is made to sell the cells empty."""
    write_prices(tmp_path, FEBRUARY - DAY, 3)
    village = {"tariff": FLAT, "controller": "greedy", "backing": "pooled"}
    rig = Rig(tmp_path, FEBRUARY - 6 * HOUR, 900.0, 300, communities={"village": village})
    rig.meter().load = lambda now: (0.0, 0.0)
    rig.restart()
    rig.runtime.set_override(Override(-500, rig.now + 2 * HOUR))
    rig.run(2 * HOUR)
    held_kwh = rig.soc_kwh("village")
    assert rig.status["battery"]["soc_kwh"] < 20 < 90 < held_kwh
    for backing in ("reserved", "pooled", "reserved"):
        rig.restart(communities={"village": {"backing": backing}})
        rig.run(HOUR / 3)
        assert rig.soc_kwh("village") == held_kwh
    assert rig.power_kw("market") > 0  # the market is buying back what it owes
    assert picked(rig.statement("2026-01"), "stored_energy_sold_kwh stored_energy_adjusted_kwh") == [0, 100]
