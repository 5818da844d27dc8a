import os
import signal
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from distributed import Client, WorkerPlugin
from hypothesis import given, settings
from hypothesis import strategies as st

from schedules.community.controllers import CONTROLLERS
from schedules.valuation.rent import Offer, best_offer, largest_feasible_kwh
from service.replay.backtest import run_backtest
from service.replay.loading.assembly import load_history
from service.replay.money import community_months
from service.replay.results import community_summary
from service.settings.load import load_settings
from service.studies.compare import bound_saving_eur
from service.studies.search import next_to_try, sensible_capacities_kwh
from tests.support.processes import free_port, running
from tests.support.sites import DYNAMIC, FLAT, flat_sets, refusal, result, run, sets, write_site

pytestmark = pytest.mark.slow

WEEKS = ["--from=2023-03-20", "--to=2023-04-02"]


@pytest.fixture(autouse=True)
def site(tmp_path):
    plant = {"wind": {"rated_kw": 330}, "solar": {"peak_kw": 100}, "controller": "greedy", "tariff": FLAT}
    place = {"latitude": 52, "longitude": 5}
    return write_site(
        tmp_path, site=place, battery={"capacity_kwh": 4000, "power_kw": 2000}, communities={"village": plant}
    )


def sized(*words):
    return result("size", "--jobs=1", *words)["communities"]["village"]


@pytest.mark.parametrize("foresight", ["perfect", "forecast"])
@pytest.mark.parametrize("controller", CONTROLLERS)
def test_a_study_equals_the_backtest(controller, foresight):
    tariff = [f"--set=communities.village.tariff.{key}={value}" for key, value in DYNAMIC.items()]
    words = [
        *WEEKS,
        f"--foresight={foresight}",
        *tariff,
        *sets(village__controller=controller, battery__initial_soc=0.5),
    ]
    expected_eur = result("backtest", *words)["communities"]["village"]["saving_eur"]
    found_eur = sized(*words, "--capacities=100,200")["capacities"][1]["max_rent_eur"]
    assert found_eur == pytest.approx(expected_eur, abs=0.025)  # a backtest rounds four lines to the cent, a study one


@pytest.mark.parametrize("limits", [{}, {"grid__import_limit_kw": 600, "grid__export_limit_kw": 600}])
def test_the_lowest_rent_is_what_the_market_loses(limits):
    def profit_eur(kwh):
        # Alone, the market has no netting with the community; behind a limit, it is crowded by it.
        alone = sets(communities="{}", battery__capacity_kwh=kwh, battery__power_kw=kwh / 2)
        words = sets(village__capacity_kwh=4000 - kwh, **limits) if limits else alone
        return result("backtest", *WEEKS, *words)["market"]["profit_eur"]

    rows = sized(*WEEKS, "--capacities=0:2000:1000", *sets(**limits))["capacities"]
    expected_eur = [profit_eur(4000) - profit_eur(kwh) for kwh in (4000, 3000, 2000)]
    assert [row["min_rent_eur"] for row in rows] == pytest.approx(expected_eur, abs=0.02)
    assert (expected_eur[2] == pytest.approx(2 * expected_eur[1], abs=0.05)) == (not limits)
    assert rows[1]["even_rent_eur"] == pytest.approx((rows[1]["min_rent_eur"] + rows[1]["max_rent_eur"]) / 2, abs=0.01)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_no_controller_that_obeys_the_cycle_cap_beats_the_bound(seed):
    random = np.random.default_rng(seed)
    changes = sets(
        site__step_minutes=60,
        battery__initial_soc=random.random(),
        battery__max_cycles_per_day=random.uniform(0.2, 2),
        village__capacity_kwh=random.uniform(10, 2000),
        village__export_limit_kw=random.choice([30, 1000]),
        village__tariff__markup_eur_per_kwh=random.uniform(-0.1, 0.2),
    )
    loaded = load_settings(None, [change.removeprefix("--set=") for change in changes])
    month = int(random.integers(1, 13))
    history = load_history(loaded, date(2023, month, 10), date(2023, month, 13))
    bound_eur = bound_saving_eur(loaded.as_site, loaded.as_site.communities[0], history)
    for controller in CONTROLLERS.keys() - {"greedy"}:
        community = replace(loaded.as_site.communities[0], controller=controller)
        backtest = run_backtest(
            replace(loaded.as_site, communities=(community,)), history, random.choice(["perfect", "forecast"])
        )
        assert (
            community_summary(backtest, community, community_months(backtest, community))["saving_eur"]
            <= bound_eur + 0.02
        )


@given(st.floats(1, 3000), st.floats(0.1, 6))
def test_the_search_finds_what_the_whole_grid_does_in_a_third_of_the_runs(scale_kwh, first_slope):
    grid = [40.0 * i for i in range(51)]
    everything = [Offer(kwh, kwh, first_slope * scale_kwh * np.log1p(kwh / scale_kwh)) for kwh in grid]
    tried = []
    while wanted := next_to_try(grid, tried):
        tried = [offer for offer in everything if offer in tried or offer.capacity_kwh in wanted]
    assert best_offer(tried) == best_offer(everything)
    assert largest_feasible_kwh(tried) == largest_feasible_kwh(everything)
    assert len(tried) <= 17


def test_adaptive_is_searched_and_agrees_with_the_whole_grid():
    words = [
        "--from=2023-03-20",
        "--to=2023-03-26",
        "--capacities=0:1200:40",
        *sets(village__controller="adaptive"),
        *flat_sets(0.6, 0),
    ]
    searched, whole = sized(*words), sized(*words, "--exhaustive")
    assert len(searched["capacities"]) < len(whole["capacities"]) == 31
    assert searched["best_capacity_kwh"] == whole["best_capacity_kwh"] > 0


def test_the_default_range_is_about_a_days_demand_and_fits_the_battery():
    assert sensible_capacities_kwh(2208, 7500) == list(range(0, 2001, 40))
    assert sensible_capacities_kwh(2208, 130)[-1] == 125


def test_it_says_plainly_when_renting_does_not_pay_or_the_range_is_too_short():
    shown = run("size", "--jobs=1", *WEEKS, *flat_sets(0.1, 0.1)).out
    assert "renting does not pay" in shown
    assert "in proportion" in shown
    assert "edge of the range" in sized(*WEEKS, *flat_sets(2, 0), "--capacities=0:20:10")["warnings"][0]


def test_each_year_is_shown_and_the_worst_is_named():
    village = sized(
        "--from=2022-01-01", "--to=2023-12-31", "--capacities=0,100", *sets(site__step_minutes=60), *flat_sets(0.6, 0)
    )
    years = {row["year"]: row["at_overall_best"]["net_saving_eur"] for row in village["years"]}
    alone = sized(
        "--from=2022-01-01", "--to=2022-12-31", "--capacities=0,100", *sets(site__step_minutes=60), *flat_sets(0.6, 0)
    )
    assert years[2022] == alone["net_saving_eur"]
    assert sum(years.values()) == pytest.approx(village["net_saving_eur"], abs=0.021)
    assert village["worst_year"] == min(years, key=years.get)


def test_a_co_sized_choice_costs_what_its_backtest_and_its_plant_do():
    choices = sized(*WEEKS, "--capacities=0,200", "--wind-coefficients=0,1", "--solar-coefficients=0,0.5")["cosizing"][
        "choices"
    ]
    assert len(choices) == 8
    assert choices[0]["self_sufficiency"] == 0
    last = choices[-1]
    village = result(
        "backtest", *WEEKS, *sets(village__wind__rated_kw=last["wind_kw"], village__solar__peak_kw=last["solar_kw"])
    )["communities"]["village"]
    assert village["generation_kwh"] / village["demand_kwh"] == pytest.approx(1.5, rel=1e-3)
    assert last["yearly_bill_eur"] == pytest.approx(village["bill_eur"] * 8760 / 335, rel=2e-3)
    assert last["yearly_plant_eur"] == pytest.approx(
        last["wind_kw"] * 1200 / 20 + last["solar_kw"] * 900 / 25, rel=1e-3
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["size", "--capacities=0:9000:1000"], "the battery has 4000 kWh"),
        (["size", "--capacities=100:0:10"], "expected START:STOP:STEP"),
        (["size", "--capacities=0:1e9:1"], "more than 2000 values"),
        (["size", "--tariffs=0.4"], "buy/sell pairs"),
        (["size", "--set=communities={}"], "no [communities.NAME] table"),
        (["compare", "--controllers=greedy,best"], "unknown controller 'best'"),
    ],
)
def test_bad_questions(words, message):
    assert message in refusal(*words, *WEEKS)


def test_any_number_of_workers_and_a_dask_cluster_that_loses_one_give_the_same_result(tmp_path):
    words = ["size", *WEEKS, "--capacities=0:800:100", "--tariffs=0.3/0", *sets(village__controller="regularised")]
    expected = result(*words, "--jobs=1")
    assert result(*words, "--jobs=3") == expected

    port = free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m"]
    quiet = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    worker = [*dask, "distributed.cli.dask_worker", address, "--nthreads=1", "--no-nanny", *quiet]
    with (
        running([*dask, "distributed.cli.dask_scheduler", f"--port={port}", *quiet], tmp_path / "scheduler.log", port),
        running(worker, tmp_path / "one.log") as one,
        running(worker, tmp_path / "two.log") as two,
        running(worker, tmp_path / "three.log") as three,
        Client(address) as client,
    ):
        client.wait_for_workers(3, timeout=60)

        marker = tmp_path / "killed"

        class DiesInItsFirstJob(WorkerPlugin):
            def transition(self, key, start, finish, **_):
                if finish == "executing":
                    with suppress(FileExistsError):
                        marker.touch(exist_ok=False)
                        os.kill(os.getpid(), signal.SIGKILL)

        client.register_plugin(DiesInItsFirstJob())
        assert result(*words, f"--dask={address}") == expected
        assert [each.poll() for each in (one, two, three)].count(-signal.SIGKILL) == 1


TARIFF = sets(grid__tariff__contracted_eur_per_kw_year=35, grid__tariff__peak_eur_per_kw_month=4)
OVER_A_MONTHS_END = ("--from=2023-02-24", "--to=2023-03-05")


@pytest.mark.parametrize("zone", ["Europe/Amsterdam", "Europe/Helsinki"])
@pytest.mark.parametrize("trading", ["published", "bid"])
def test_each_connection_nets_what_its_backtest_does(trading, zone):
    changes = sets(communities="{}", market__trading=trading, site__step_minutes=60, site__timezone=zone)
    words = [*OVER_A_MONTHS_END, *TARIFF, *changes]
    for row in result("size", *words, "--connections=500,3000", "--jobs=1")["connection"]["limits"]:
        found = result("backtest", *words, *sets(grid__import_limit_kw=row["import_limit_kw"]))
        assert row["net_eur"] == pytest.approx(found["operator"]["net_eur"], abs=0.02)


def test_the_rent_band_is_the_fall_in_the_net_at_the_chosen_connection_for_both_backings():
    words = [*OVER_A_MONTHS_END, *TARIFF, *sets(village__controller="greedy", site__step_minutes=60)]
    found = result("size", *words, "--connections=500,1000,3750", "--capacities=400", "--both-backings", "--jobs=1")
    chosen = sets(grid__import_limit_kw=found["connection"]["best_import_limit_kw"], village__rent_eur_per_kwh_year=0)
    without = result("backtest", *words, *chosen, *sets(village__capacity_kwh=0))
    for backing, sized in found["communities"]["village"]["backings"].items():
        rented = result("backtest", *words, *chosen, *sets(village__capacity_kwh=400, village__backing=backing))
        (row,) = sized["capacities"]
        assert row["min_rent_eur"] == pytest.approx(
            without["operator"]["net_eur"] - rented["operator"]["net_eur"], abs=0.05
        )
        assert row["physical_share"] == rented["communities"]["village"]["physical_share"]
        assert [month["month"] for month in sized["months"]] == ["2023-02", "2023-03"]
        assert sum(month["min_rent_eur"] for month in sized["months"]) == pytest.approx(row["min_rent_eur"], abs=0.02)


@pytest.mark.parametrize("foresight", ["perfect", "forecast"])
def test_a_pooled_greedy_community_costs_what_its_backtest_does(foresight):
    words = [
        *OVER_A_MONTHS_END,
        f"--foresight={foresight}",
        *sets(village__controller="greedy", village__backing="pooled"),
    ]
    (row,) = result("size", *words, "--capacities=1500", "--jobs=1")["communities"]["village"]["capacities"]
    without, rented = (result("backtest", *words, *sets(village__capacity_kwh=kwh)) for kwh in (0, 1500))
    assert row["min_rent_eur"] == pytest.approx(
        without["market"]["profit_eur"] - rented["market"]["profit_eur"], abs=0.02
    )
    assert row["physical_share"] == pytest.approx(rented["communities"]["village"]["physical_share"], abs=1e-4)
