"""The trial on planted faults, on a clock that the test moves. test_command.py has real devices and processes."""

import tomllib
from dataclasses import replace
from math import inf

import pytest

from adapters.errors import DeviceError
from adapters.gateways.gateway import Setpoint
from adapters.gateways.simulated import FlawedGateway, PlantFlaws
from service.commissioning.bench import Bench, TrialClock
from service.commissioning.findings import conclude
from service.commissioning.trial import Trial
from service.settings.model import Settings
from tests.support.modbus_plant import REGISTERS

POWER_KW = 187.5
BATTERY = {"capacity_kwh": 7500, "power_kw": 3750}
WIDE = REGISTERS | {"setpoint": REGISTERS["setpoint"] | {"type": "int32"}}
MODBUS = {"kind": "modbus", "host": "127.0.0.1", "watchdog_seconds": 60, "registers": WIDE}
SUNSPEC = {"kind": "sunspec", "host": "127.0.0.1"}
HTTP = {"kind": "http", "url": "http://127.0.0.1"}


class MovedClock(TrialClock):
    def __init__(self, interrupts_at=inf):
        super().__init__()
        self.time, self._interrupts_at = 0.0, interrupts_at

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds
        if self.time >= self._interrupts_at:
            self.interrupt()


class Plant:
    """Stands in for a gateway, which is never opened. `watchdog_s` ends a setpoint in place of its validity."""

    def __init__(self, battery, watchdog_s=None, response=1, discharge_response=None, reads_as=1, **habits):
        self.reads_feed = habits.pop("reads_feed", False)
        self.own_program_kw = habits.pop("own_program_kw", 0)
        self.reports_every_s = habits.pop("reports_every_s", 0)
        self.fails = habits.pop("fails", lambda now: False)
        self.cells = FlawedGateway(battery, 3000, PlantFlaws(**{"soc_resolution": 0.001} | habits))
        self.watchdog_s, self.reads_as = watchdog_s, reads_as
        self.responses = {True: response, False: response if discharge_response is None else discharge_response}
        self.sent, self._until, self._status = [], 0, None

    def read(self, now):
        if self.fails(now):
            raise DeviceError("no answer")
        if self.reads_feed and now < self._until:
            self._run(self.sent[-1], now, now + self.watchdog_s)
        if self.own_program_kw and now >= self._until:
            self.cells.write(Setpoint(self.own_program_kw, inf), now)
        if self._status is None or now >= self._status.time + self.reports_every_s:
            self._status = self.cells.read(now)
        return replace(self._status, power_kw=self.reads_as * self._status.power_kw)

    def write(self, setpoint, now):
        if self.fails(now):
            raise DeviceError("no answer")
        self.sent.append(setpoint.power_kw)
        self._run(setpoint.power_kw, now, now + self.watchdog_s if self.watchdog_s else setpoint.valid_until)

    def _run(self, power_kw, now, until):
        self._until = until
        self.cells.write(Setpoint(self.responses[power_kw > 0] * power_kw, until), now)


def tried(gateway=MODBUS, powers_kw=(POWER_KW, -POWER_KW), interrupts_at=inf, **plant):
    settings = Settings.model_validate({"battery": BATTERY, "gateway": gateway})
    battery, clock = settings.as_site.battery, MovedClock(interrupts_at)
    plant = Plant(battery, **{"watchdog_s": settings.gateway.fixed_expiry_s} | plant)
    seen = Trial(Bench(plant, settings.gateway, clock), battery, list(powers_kw), lambda text: None).run()
    found = conclude(seen, settings, POWER_KW)
    found.plant, found.seconds, found.paste = plant, clock.time, tomllib.loads(found.settings)
    found.text = " ".join(found.problems)
    assert max(map(abs, plant.sent)) <= POWER_KW
    assert plant.sent[-1] == 0 or not found.ended_at_zero
    return found


@pytest.mark.parametrize("gateway", [MODBUS | {"watchdog_seconds": 30}, SUNSPEC, HTTP], ids=lambda each: each["kind"])
def test_a_good_plant_passes_with_nothing_to_paste(gateway):
    found = tried(gateway)
    assert found.sign == "right"
    assert found.scale == 1
    assert found.ramp_kw_per_minute is None
    assert found.deadband_kw == 0
    assert found.setpoint_expires
    assert found.ended_at_zero
    assert found.problems == []
    assert found.paste == {}
    assert found.expired_after_seconds == pytest.approx(gateway.get("watchdog_seconds", 6), abs=0.5)


def test_a_short_watchdog_makes_a_short_trial_and_asks_for_a_shorter_tick():
    found = tried(MODBUS | {"watchdog_seconds": 3})
    assert found.seconds < 15
    assert found.problems == []
    assert found.paste == {"service": {"tick_seconds": 1}}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("delay_s", "ramp", "deadband_kw"), [(30, 375, 37.5), (4, 750, 100), (0, 1500, 0)])
def test_a_plant_with_every_flaw_is_described(delay_s, ramp, deadband_kw, seed):
    flaws = {"delay_seconds": delay_s, "ramp_kw_per_minute": ramp, "deadband_kw": deadband_kw}
    found = tried(**flaws, noise_kw=19, auxiliary_kw=45, seed=seed)
    assert found.problems == []
    assert found.sign == "right"
    assert found.setpoint_expires
    assert found.delay_seconds == pytest.approx(delay_s, abs=2)
    assert found.ramp_kw_per_minute == pytest.approx(ramp, rel=0.15)
    assert found.idle_offset_kw == pytest.approx(45, abs=9)
    assert found.noise_kw == pytest.approx(19, abs=6)
    assert deadband_kw <= found.deadband_kw <= (deadband_kw and deadband_kw + 7)
    battery = Settings.model_validate({"battery": BATTERY | found.paste["battery"]}).as_site.battery
    assert battery.min_power_kw == found.deadband_kw
    assert battery.tolerance_kw > 45 + 2 * 19


@pytest.mark.parametrize(
    ("plant", "register", "mended"),
    [
        ({"response": -1}, "setpoint", {"positive": "discharging"}),
        ({"response": 0.1}, "setpoint", {"scale": 0.01}),
        ({"response": 0.5}, "setpoint", {"scale": 0.05}),
        ({"response": -10, "ramp_kw_per_minute": 3000}, "setpoint", {"scale": 1, "positive": "discharging"}),
        ({"response": 1000}, "setpoint", {"scale": 100}),
        ({"reads_as": 1000}, "power", {"scale": 0.001}),
        ({"reads_as": -1, "soc_resolution": 0}, "power", {"scale": 1, "positive": "charging"}),
        ({"reads_as": 0.1, "soc_resolution": 0}, "power", {"scale": 10}),
    ],
    ids=str,
)
def test_a_wrong_sign_or_scale_gives_the_mended_register(plant, register, mended):
    found = tried(**plant)
    assert found.paste["gateway"]["registers"] == {register: WIDE[register] | mended}
    assert (found.sign == "reversed") == ("positive" in mended)
    assert len(found.problems) == 1


def test_two_reversed_signs_show_only_in_the_soc():
    found = tried(response=-1, reads_as=-1, soc_resolution=0)
    assert set(found.paste["gateway"]["registers"]) == {"setpoint", "power"}
    assert "own display" in " ".join(tried(response=-1, reads_as=-1).notes)


def test_a_reversed_sign_on_the_other_gateways():
    assert tried(SUNSPEC, response=-1).paste == {"gateway": {"setpoint_positive": "charging"}}
    assert "reversed sign. Mend that in the battery's controller" in tried(HTTP, response=-1).text


def test_a_power_far_too_large_is_ended_at_once():
    sent = tried(response=10).plant.sent
    assert sent[sent.index(POWER_KW) + 1] == 0
    assert sent.count(POWER_KW) == 1


@pytest.mark.parametrize("gateway", [MODBUS, SUNSPEC, HTTP], ids=lambda each: each["kind"])
def test_a_timer_that_never_reverts(gateway):
    found = tried(gateway, watchdog_s=inf, noise_kw=19)
    assert found.setpoint_expires is False
    assert found.paste["gateway"]["dry_run"]
    assert found.ended_at_zero
    assert "did not expire" in found.text


@pytest.mark.parametrize("true_s", [20, 80])
def test_a_watchdog_of_another_length(true_s):
    found = tried(watchdog_s=true_s)
    assert f"expired after {true_s} s, where 60 s" in found.text
    assert found.paste["gateway"]["watchdog_seconds"] == true_s


def test_a_watchdog_that_reads_keep_alive():
    found = tried(reads_feed=True)
    assert found.setpoint_expires
    assert found.problems == []
    assert "Reads prolong" in " ".join(found.notes)


@pytest.mark.parametrize("own_program_kw", [-300, -3000])
def test_a_battery_that_returns_to_its_own_program(own_program_kw):
    found = tried(own_program_kw=own_program_kw)
    (problem,) = found.problems
    assert "did not idle. Its own program resumes" in problem
    assert found.setpoint_expires
    assert found.ended_at_zero


@pytest.mark.parametrize(
    ("plant", "words"), [({"response": 0}, "did not follow 187.5 kW"), ({"discharge_response": 0}, "follows unevenly")]
)
def test_a_battery_that_does_not_follow(plant, words):
    assert words in tried(**plant).text


def test_one_way_will_do():
    found = tried(powers_kw=[-POWER_KW], ramp_kw_per_minute=750)
    assert found.problems == []
    assert max(found.plant.sent) == 0
    assert found.ramp_kw_per_minute == pytest.approx(750, rel=0.05)


def test_a_status_that_comes_only_every_ten_seconds():
    found = tried(HTTP, reports_every_s=10, ramp_kw_per_minute=375)
    assert found.problems == []
    assert found.scale == 1
    assert found.setpoint_expires


@pytest.mark.parametrize("at_s", [1, 2.5, 4, 6.5, 30])
def test_an_interruption_ends_at_zero_at_once(at_s):
    found = tried(interrupts_at=at_s)
    assert found.ended_at_zero
    assert found.setpoint_expires is None
    assert found.seconds < at_s + 0.5
    assert "interrupted" in found.text


def test_a_short_fault_of_the_link_is_ridden_out_and_a_lasting_one_is_told():
    assert tried(fails=lambda now: 20 < now < 23).problems == []
    assert "did not take the last setpoint of 0 kW" in tried(fails=lambda now: now > 3).text
