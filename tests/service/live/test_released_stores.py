import json
import sqlite3
from pathlib import Path

import pytest

from adapters.store.reader import read_store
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


@pytest.fixture(autouse=True)
def store_path(tmp_path):
    (tmp_path / "state").mkdir()
    database = sqlite3.connect(path := tmp_path / "state/stackwatt.sqlite")
    database.executescript(Path(__file__).with_name("store_v1.sql").read_text())
    database.close()
    return path


def january(*words):
    return json.loads(run_at(MARCH, "statement", "village", "2026-01", "--json", *words).out)


def test_a_store_of_version_1_opens_whole(tmp_path):
    """Half an hour at 40 kW on a flat tariff; then, shrunk to 50 kWh, half an hour at 25 kW on a dynamic one."""
    now = utc("2026-01-12T22")
    rig = Rig(tmp_path, now, 100.0, 300, site={"step_minutes": 60}, communities={"village": {"capacity_kwh": 50}})

    assert rig.soc_kwh("village") == pytest.approx(50 - 12.5 / 0.97)
    assert (rig.status["override"]["power_kw"], rig.status["ready"]) == (0, True)
    assert [(each["end"], each["export_limit_kw"]) for each in rig.runtime.wiring.limits.current(now)] == [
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
    assert (operator["profit_eur"], operator["net_eur"]) == (32.81, round(32.81 + 95.73 - 11.4, 2))  # 437.5 kWh at 75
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
