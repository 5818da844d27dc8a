"""FCR on the live service, on a clock that the test moves."""

from datetime import timedelta
from math import inf
from unittest.mock import patch

import numpy as np
import pytest
from freezegun import freeze_time

from adapters.errors import InputError
from adapters.gateways.frequency import GridFrequency
from schedules.time.auction import auction_calendar, fcr_blocks, next_auction_day
from schedules.time.series import Series, iso_utc
from service.api.schemas import Fcr
from service.dispatch.inputs import Override
from service.live.runtime import Runtime
from service.settings.load import load_settings
from tests.support.processes import free_port
from tests.support.rig import Rig
from tests.support.sites import DAY, HOUR, merged, result, utc, write_prices, write_site

MIDNIGHT = utc("2026-01-11T23")


def fcr_site(folder, midnight=MIDNIGHT, at_hour=7, priced_days=0, **changes):
    """FCR has paid 900 EUR/MW for two weeks, so all that the village leaves is sold: 300 kW."""
    write_prices(folder, midnight - 14 * DAY, 18)
    blocks = [
        start
        for day in auction_calendar(HOUR).days(midnight - 14 * DAY, midnight + priced_days * DAY)
        for start, _ in fcr_blocks(day)
    ]
    (folder / "fcr.csv").write_text(
        "time,fcr_price_eur_per_mw\n" + "".join(f"{iso_utc(start)},900\n" for start in blocks)
    )
    base = {
        "fcr": {"max_kw": 400},
        "history": {"fcr_prices": "fcr.csv"},
        "communities": {"village": {"controller": "greedy"}},
    }
    with patch("adapters.watched_files.SETTLE_S", 0):
        return Rig(folder, midnight + at_hour * HOUR, 500.0, 300, **merged(base, changes))


def award(rig, day, **block):
    return rig.api().put(f"/v1/fcr/{day}", json={"blocks": [block]})


def sent_fcr_kw(rig):
    return rig.gateway.sent[-1][1].fcr_kw


def holding_200_kw(folder, **changes):
    rig = fcr_site(folder, at_hour=9, **changes)
    assert (
        award(rig, "2026-01-12", start="2026-01-12T08:00+01:00", power_kw=200, price_eur_per_mw=60).status_code == 200
    )
    return rig


@pytest.mark.parametrize("trading", ["published", "bid"])
@pytest.mark.parametrize(("eve", "first_block_hours"), [("2026-03-27T23", 3), ("2026-10-23T22", 5)])
def test_the_offer_is_made_at_its_time_and_held_across_a_restart_and_a_change_of_the_clock(
    tmp_path, eve, first_block_hours, trading
):
    rig = fcr_site(tmp_path, utc(eve), priced_days=3, market={"trading": trading}, battery={"wear_cost_eur_per_kwh": 1})
    day = next_auction_day(rig.now)
    assert "makes it at 07:30" in rig.api().get(f"/v1/fcr/{day.date}").json()["detail"]
    rig.run(HOUR)
    offer = Fcr(**rig.api().get(f"/v1/fcr/{day.date}").json())
    assert offer.made_at.timestamp() == utc(eve) + 7.5 * HOUR
    assert [block.power_kw for block in offer.blocks] == [300] * 6
    assert offer.blocks[0].end - offer.blocks[0].start == timedelta(hours=first_block_hours)
    rig.restart()
    rig.run_until(day.end)
    assert {each.fcr_kw for time, each in rig.gateway.sent if day.start <= time < day.end} == {300}
    fcr = rig.statement(f"{day.date:%Y-%m}", "market")["fcr"]
    assert fcr.items() >= {"income_eur": 6 * 270, "penalty_eur": 0, "availability": 1}.items()


def test_an_award_for_the_running_block_is_sent_at_once_and_a_stop_costs_the_penalty(tmp_path):
    rig = holding_200_kw(tmp_path)
    assert sent_fcr_kw(rig) == 200
    rig.run(HOUR)
    assert not rig.has_fault("fcr_not_held")
    rig.runtime.set_override(Override(0.0, inf))
    rig.run(HOUR / 2)
    assert sent_fcr_kw(rig) == 0
    assert "stackwatt_fcr_not_held 1.0" in rig.api().get("/metrics").text
    assert "cannot be held" in rig.api().get("/v1/fcr/2026-01-12?format=csv").text
    fcr = rig.statement("2026-01", "market")["fcr"]
    assert fcr.items() >= {"income_eur": 3, "penalty_eur": 5 * 1.5}.items()  # an hour of 0.2 MW earns 60 / 4 / 5


def test_the_statement_waits_for_the_price_which_the_command_line_can_give(tmp_path):
    rig = fcr_site(tmp_path, at_hour=9, history={"fcr_prices": None})
    award(rig, "2026-01-12", start="2026-01-12T07:00:00Z", power_kw=200)
    rig.run(3 * HOUR)
    rig.step(20 * DAY)
    rig.step()
    assert rig.statement("2026-01", "market")["provisional"]
    with freeze_time(iso_utc(rig.now)):
        entered = result("fcr", "--date=2026-01-12", "--block=3", "--price-eur-per-mw=80")
    assert entered["blocks"][2].items() >= {"power_kw": 200, "price_eur_per_mw": 80, "state": "awarded"}.items()
    rig.step()
    january = rig.statement("2026-01", "market")
    assert not january["provisional"]
    assert january["fcr"]["income_eur"] == 0.2 * 80 * 3 / 4


@pytest.mark.parametrize(
    "reports", [{}, {"fcr_response_kw": None}, {"fcr_response_kw": None, "frequency_hz": None}], ids=str
)
def test_a_long_excursion_is_no_tracking_error_and_never_takes_a_communitys_energy(tmp_path, reports):
    rig = holding_200_kw(tmp_path, battery={"wear_cost_eur_per_kwh": 1})
    rig.gateway.battery.grid, rig.gateway.distortion = GridFrequency(Series(MIDNIGHT, DAY, np.array([49.7]))), reports
    rig.meter().load = lambda now: (0.0, 30.0)
    rig.run(3 * HOUR - 300)
    assert rig.soc_kwh("village") == pytest.approx(0.9 * 30 * (3 - 2 / 12))
    assert -1e-6 <= rig.soc_kwh("market") < 50
    assert "lacks the power or the energy" in rig.warnings
    assert not any("delivers" in event.text or "against" in event.text for event in rig.events("warning"))


def test_a_plant_that_does_not_answer_the_frequency_holds_no_fcr(tmp_path):
    rig = holding_200_kw(tmp_path, battery={"wear_cost_eur_per_kwh": 1})
    rig.gateway.distortion = {"frequency_hz": 50.1}
    rig.run(HOUR)
    assert "does not follow the frequency" in rig.warnings
    assert rig.statement("2026-01", "market")["fcr"]["availability"] < 0.3


def test_nothing_is_offered_for_a_stop_with_no_end_or_for_maintenance(tmp_path):
    rig = fcr_site(tmp_path, battery={"wear_cost_eur_per_kwh": 1})
    rig.api().post(
        "/v1/maintenance", json={"start": "2026-01-13T09:00+01:00", "end": "2026-01-13T10:00+01:00", "kind": "stop"}
    )
    rig.run(HOUR)
    assert [block["power_kw"] for block in rig.api().get("/v1/fcr/2026-01-13").json()["blocks"]] == [
        300,
        300,
        0,
        300,
        300,
        300,
    ]
    rig.runtime.set_override(Override(0.0, inf))
    rig.run(DAY)
    assert {block["power_kw"] for block in rig.api().get("/v1/fcr/2026-01-14").json()["blocks"]} == {0}


@pytest.mark.parametrize(
    ("block", "named"),
    [
        ({"start": "2026-01-12T08:30:00Z", "power_kw": 100}, "start of a block"),
        ({"start": "2026-01-12T08:00:00", "power_kw": 100}, "offset"),
        ({"block": 3, "power_kw": 401}, "power_kw must be from 0 to 400"),
        ({"block": 3, "power_kw": "NaN"}, "power_kw"),
        ({"block": 3, "power": 100}, "give power_kw"),
    ],
)
def test_a_bad_award_is_refused_by_name(tmp_path, block, named):
    reply = award(fcr_site(tmp_path), "2026-01-12", **block)
    assert reply.status_code == 422
    assert named in reply.json()["detail"]


def test_a_gateway_that_cannot_take_fcr_is_refused_at_start(tmp_path):
    write_prices(tmp_path, MIDNIGHT, 1)
    gateway = {"kind": "sunspec", "host": "127.0.0.1", "port": free_port()}
    path = write_site(tmp_path, fcr={"max_kw": 400}, gateway=gateway, prices={"kind": "file", "path": "prices.csv"})
    with pytest.raises(InputError, match='"sunspec" cannot send fcr_kw'):
        Runtime(load_settings(path), lambda: MIDNIGHT)
