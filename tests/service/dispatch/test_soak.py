"""A month with random faults, each of which comes and goes."""

import sqlite3

import numpy as np
import pytest

from schedules.lp.optimiser import Optimiser
from service.dispatch.inputs import Override
from tests.support.books import impatient
from tests.support.rig import NEVER_OPENED, Rig
from tests.support.sites import DAY, FLAT, HOUR, utc, write_prices

pytestmark = pytest.mark.slow

START, TICK_S, TTL_S = utc("2026-03-09T23"), 300, 900
INCIDENTS = ["own-program", "calibration", "frozen", "stuck-soc", "flapping-soc", "link-down", "container-out"]
NONSENSE = [
    {"soc_kwh": np.nan},
    {"soc_kwh": 5000},
    {"power_kw": 9e4},
    {"time": 0},
    {"available": False},
    {"max_charge_kw": 30},
]


def stored_kw(power_kw):
    return power_kw * 0.9 if power_kw > 0 else power_kw / 0.97


def assert_debt_does_not_grow(order):
    """A setpoint that ran on, or books lost in a crash, can leave the market owing energy. It sells no more then."""
    communities_kw = stored_kw(order.granted_kw["village"]) + stored_kw(order.granted_kw["town"])
    assert stored_kw(sum(order.granted_kw.values())) >= communities_kw - 1e-6


@pytest.mark.parametrize("seed", [1, 2])
@impatient()
def test_a_month_of_faults_breaks_no_limit_and_the_books_sum_to_the_battery(tmp_path, monkeypatch, seed):
    random, solve = np.random.default_rng(seed), Optimiser.plan
    monkeypatch.setattr("adapters.watched_files.SETTLE_S", 0)
    prices = write_prices(tmp_path, START - DAY, 45)
    town = {"capacity_kwh": 150, "tariff": FLAT, "controller": "regularised", "meter": NEVER_OPENED}
    grid = {
        "import_limit_kw": 400,
        "export_limit_kw": 450,
        "windows": [{"start": "18:00", "end": "19:00", "export_limit_kw": 50}],
    }
    rig = Rig(tmp_path, START, tick_s=TICK_S, communities={"town": town}, grid=grid)
    gateway, locker = rig.gateway, sqlite3.connect(tmp_path / "state/stackwatt.sqlite", isolation_level=None)
    for shift, meter in enumerate(rig.meters.values()):
        meter.load = lambda now, shift=shift: (60 + 30 * np.sin(now / 9000), max(0, 200 * np.sin(now / 20000 + shift)))

    def heal():
        vars(gateway).update(down=False, refuses=False, distortion={}, response=1)
        for meter in rig.meters.values():
            meter.down, meter.age_s = False, 0
        gateway.plant.incidents.clear()
        monkeypatch.setattr(Optimiser, "plan", solve)
        locker.rollback()
        if rig.dispatcher.is_halted:
            rig.runtime.set_override(None)

    def lose_prices_for_days():
        prices.unlink()
        rig.run(2 * DAY)
        write_prices(tmp_path, START - DAY, 45)

    faults = [
        lambda: setattr(gateway, "down", True),
        lambda: setattr(gateway, "refuses", True),
        lambda: setattr(gateway, "distortion", random.choice(NONSENSE)),
        lambda: setattr(gateway, "response", random.choice([-1, 0, 0.5])),
        lambda: setattr(gateway.battery, "soc_kwh", random.uniform(0, 1000)),
        lambda: gateway.suffer(rig.now, random.choice(INCIDENTS), DAY, power_kw=-300),
        lambda: gateway.suffer(rig.now, random.choice(INCIDENTS), DAY, power_kw=200),
        lambda: (rig.step(40 * DAY), rig.step(TICK_S - 40 * DAY)),
        lambda: setattr(rig.meter(), "down", True),
        lambda: setattr(rig.meter("town"), "age_s", 900),
        lambda: monkeypatch.setattr(Optimiser, "plan", lambda *_: 1 / 0),
        lambda: locker.execute("BEGIN EXCLUSIVE"),
        lambda: rig.step(int(random.choice([-HOUR, 3 * HOUR]))),
        lambda: (rig.step(flush=False), rig.restart(killed=True)),
        lambda: rig.restart(communities={"town": {"capacity_kwh": float(random.choice([50, 150, 400]))}}),
        lambda: rig.runtime.set_override(Override(random.uniform(-500, 500), rig.now + HOUR)),
    ]
    lose_prices_for_days()
    while rig.now < START + 30 * DAY:
        random.choice(faults)()
        for phase in (heal, lambda: None):
            for _ in range(random.integers(1, 20)):
                rig.step(flush=random.random() < 0.2)
                status, parts = rig.status, rig.status["partitions"]
                assert all(0 <= parts[name]["soc_kwh"] <= parts[name]["capacity_kwh"] for name in ("village", "town"))
                if status["battery"]["soc_kwh"] is not None:
                    if parts["market"]["soc_kwh"] < -1e-6 and status["battery"]["setpoint_kw"]:
                        assert_debt_does_not_grow(rig.dispatcher.last_tick.balances.order)
                    for key in ("soc_kwh", "power_kw"):
                        assert sum(part[key] for part in parts.values()) == pytest.approx(
                            status["battery"][key], abs=1e-6
                        )
            phase()
    rig.run(600)
    assert rig.status["ready"]

    for sent_at, setpoint in gateway.sent:
        assert sent_at < setpoint.valid_until <= sent_at + TTL_S
        hours = {rig.settings.as_site.calendar.local(moment).hour for moment in (sent_at, setpoint.valid_until - 1)}
        assert -(50 if 18 in hours else 450) - 1e-6 <= setpoint.power_kw <= 400 + 1e-6
    window = (START - DAY, START + 32 * DAY)
    net_kwh = {name: rig.booked(name, "net_kwh", *window) for name in ("battery", "market", "village", "town")}
    np.testing.assert_allclose(net_kwh["market"] + net_kwh["village"] + net_kwh["town"], net_kwh["battery"], atol=1e-6)
    for name in ("village", "town"):
        charged_kwh, drawn_kwh = (rig.booked(name, column, *window).sum() for column in ("charge_kwh", "discharge_kwh"))
        with rig.store() as store:
            moved_kwh = sum(transfer.energy_kwh for transfer in store.transfers(name))
            assert {transfer.reason for transfer in store.transfers(name)} <= {"resize"}
            assert all(final.end <= rig.now for final in store.final_statements(name).values())
        assert charged_kwh > 1000
        assert 0.9 * charged_kwh - drawn_kwh / 0.97 + moved_kwh == pytest.approx(rig.soc_kwh(name), abs=1e-6)
    assert rig.statement("2026")["unpriced_hours"] == 0
    assert locker.execute("PRAGMA integrity_check").fetchone() == ("ok",)
