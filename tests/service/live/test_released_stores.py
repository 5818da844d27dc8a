import json
import shutil
import sqlite3
from pathlib import Path

import pytest

from adapters.store.reader import read_store
from service.billing.tenancies import priced_books
from tests.support.books import run_at
from tests.support.rig import Rig
from tests.support.sites import HOUR, run, utc, write_site

# What the release that wrote the store says of January, once that is over.
AS_RELEASED = {
    "provisional": False,
    "timezone": "Europe/Amsterdam",
    "data": "measured",
    "demand_kwh": 40.0,
    "import_kwh": 7.5,
    "discharged_kwh": 32.5,
    "stored_energy_sold_kwh": 29.381,
    "stored_energy_adjusted_kwh": 100.0,
    "import_eur": 1.73,
    "bill_eur": 1.73,
    "bill_without_battery_eur": 12.6,
    "saving_eur": 10.87,
    "rent_eur": 95.73,
    "stored_energy_eur": 11.4,
    "net_saving_eur": -73.46,
    "hours": 458.0,
    "unmetered_hours": 457.0,
    "availability": 0.00218,
}
MARCH = utc("2026-03-05T00")


def stored(folder, name):
    shutil.rmtree(folder / "state", ignore_errors=True)
    (folder / "state").mkdir()
    database = sqlite3.connect(path := folder / "state/stackwatt.sqlite")
    database.executescript(Path(__file__).with_name(name).read_text())
    database.close()
    return path


@pytest.fixture(autouse=True)
def store_path(tmp_path):
    return stored(tmp_path, "store_v1.sql")


def january(*words):
    return json.loads(run_at(MARCH, "statement", "village", "2026-01", "--json", *words).out)


def test_a_store_of_version_1_opens_whole(tmp_path):
    """Half an hour at 40 kW on a flat tariff; then, shrunk to 50 kWh, half an hour at 25 kW on a dynamic one."""
    now = utc("2026-01-12T22")
    rig = Rig(tmp_path, now, 100.0, 300, site={"step_minutes": 60}, communities={"village": {"capacity_kwh": 50}})

    assert rig.soc_kwh("village") == pytest.approx(50 - 12.5 / 0.97)
    assert rig.status["override"]["power_kw"] == 0
    assert rig.status["ready"] is True
    assert [(each["end"], each["export_limit_kw"]) for each in rig.runtime.wiring.windows.current("limits", now)] == [
        (now + HOUR, 100)
    ]
    statement = rig.statement("2026-01")
    assert statement["saving_eur"] == pytest.approx(20 * 0.4 + 12.5 * (0.075 + 0.155), abs=0.01)
    assert statement["stored_energy_eur"] == pytest.approx((100 - 20 / 0.97 - 50) * 0.97 * 0.4)
    assert statement["rent_eur"] == round((200 + 50) * 36.5 / 8760 / 2, 2)
    with rig.store() as store:
        assert [len(store.tenancies(name)) for name in ("battery", "market", "village")] == [2, 2, 2]
        assert store.plan_steps(now - HOUR, now)[0].power_kw == -475
        assert [tick.power_kw for tick in store.ticks(now - HOUR, now - 3000)] == [0, 0, -440]


def test_it_is_read_and_backed_up_as_it_is_without_a_start(tmp_path, store_path):
    write_site(tmp_path)
    before = store_path.read_bytes()
    assert january().items() >= AS_RELEASED.items()
    operator = json.loads(run_at(MARCH, "statement", "market", "2026-01", "--json").out)
    assert operator["profit_eur"] == 32.81  # 437.5 kWh at 75
    assert operator["net_eur"] == round(32.81 + 95.73 - 11.4, 2)
    (tmp_path / "copy").mkdir()
    assert run("backup", "copy/stackwatt.sqlite").code == 0
    assert january("--set=service.state_dir=copy") == january()
    assert store_path.read_bytes() == before


@pytest.mark.parametrize("by_correction", [False, True])
def test_its_statements_keep_their_figures_when_they_become_final(tmp_path, by_correction):
    write_site(tmp_path)
    if by_correction:
        assert run_at(MARCH, "correct", "credit", "village", "5", "--reason=An outage").code == 0
    else:
        Rig(tmp_path, MARCH).runtime.close()
    final = january()
    assert final.items() >= AS_RELEASED.items()
    assert january("--set=site.timezone=Asia/Tokyo") == final
    with read_store(tmp_path / "state") as store:
        assert store.tenancies("village")[0].agreement.timezone == "Europe/Amsterdam"


def test_a_dry_run_that_goes_on_across_the_upgrade_from_version_1_never_becomes_real(tmp_path):
    """The village was served for an hour at 40 kW, and then watched for half an hour in a dry run."""
    stored(tmp_path, "store_v1_dry_run.sql")
    Rig(tmp_path, utc("2026-01-12T23"), gateway={"dry_run": True}).runtime.close()
    assert january().items() >= {"dry_run": False, "hours": 1, "demand_kwh": 40}.items()
    with read_store(tmp_path / "state", dry_run=True) as store:
        assert sum(
            books.demand_kwh.sum() for _, books, _ in priced_books(store, "village", utc("2026-01-11T23"), MARCH)
        ) == pytest.approx(20)


def test_a_store_of_version_1_that_only_ever_held_a_dry_run_has_no_real_books(tmp_path):
    database = sqlite3.connect(stored(tmp_path, "store_v1_dry_run.sql"))
    database.execute("UPDATE state SET value = json_set(value, '$.is_open', json('false')) WHERE key = 'balances'")
    database.executescript("DELETE FROM transfers")
    database.close()
    Rig(tmp_path, utc("2026-01-12T23"), gateway={"dry_run": True}).runtime.close()
    assert january().items() >= {"dry_run": True, "provisional": True}.items()


def test_a_store_of_version_2_opens_whole_with_the_figures_that_its_release_gave(tmp_path):
    stored(tmp_path, "store_v2.sql")
    same = {
        "market": {"fee_eur_per_mwh": 2},
        "grid": {"tariff": {"peak_eur_per_kw_month": 4, "fixed_eur_per_year": 365}},
    }
    rig = Rig(tmp_path, utc("2026-01-31T23:20"), 800.0, 300, site={"step_minutes": 60}, **same)
    assert rig.statement("2026-01", "market").items() >= {"provisional": False, "net_eur": 5.02}.items()
    assert "5.02 EUR net" in run_at(rig.now, "statement", "market", "2026-01", "--format=html").out
    assert rig.statement("2026-02")["net_saving_eur"] == 4.72
    february = rig.statement("2026-02", "market")
    assert february["net_eur"] == -7.58
    assert rig.runtime.snapshot().peak_kw == pytest.approx(february["grid"]["peak_kw"]) == 50
    assert rig.status["override"] == {"power_kw": 0, "until": None}
