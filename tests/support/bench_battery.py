"""A battery on the wall clock, behind every test device. It shares no code with the service."""

import threading
import time
from datetime import UTC, datetime

CHARGE_EFFICIENCY = 0.90
DISCHARGE_EFFICIENCY = 0.97
EXTRAS = ("available_capacity_kwh", "frequency_hz", "fcr_response_kw")
SWITCHES = {
    "response": 1.0,
    "remote": True,
    "refuses_control": False,
    "own_program_kw": 0.0,
    "leaves_remote_at_expiry": False,
    "calibration_kw": 0.0,
    "frozen": False,
    "soc_fault": None,
    "online_share": 1.0,
    "frequency_hz": 50.0,
    "reports": (),
}


def spell(epoch):
    return datetime.fromtimestamp(epoch, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class BenchBattery:
    """A battery that follows its setpoint at once, until `adjust` gives it flaws. Any thread may call that at any time.

    soc_kwh                  sets the stored energy
    response                 the share of a setpoint that it delivers; -1 is a reversed sign
    remote                   False: it leaves remote mode, and runs its own program until control is taken again
    refuses_control          True: taking control is acknowledged and does nothing, so it stays out for good
    own_program_kw           its power outside remote mode, as after a release; -300 discharges
    leaves_remote_at_expiry  True: it also leaves remote mode when a setpoint expires or its watchdog lapses
    ignores_seconds          from now, for this long, it ignores setpoints and runs at `calibration_kw`
    frozen                   True: every reported value stays as it is, though the time in a status goes on
    soc_fault                "stuck": only the SoC stays. "alternating": every other report has a SoC of 0. Or None
    online_share             0.5: one of two containers drops out, with its energy and its power. 1 brings it back
    frequency_hz             the grid's frequency, which it answers with the setpoint's FCR power
    reports                  which of EXTRAS a status of the gateway protocol has; none by default

    `measure` gives what it truly does, and `report` what it says. `charged_kwh` and `discharged_kwh` count at its AC
    terminal. `log` has each setpoint of the gateway protocol.
    """

    def __init__(self, capacity_kwh=1000.0, power_kw=500.0, soc_kwh=400.0, **switches):
        self.capacity_kwh, self.rating_kw = capacity_kwh, power_kw
        self.log = []
        self.charged_kwh = self.discharged_kwh = 0.0
        vars(self).update(SWITCHES)
        self._soc_kwh, self._offline_kwh = soc_kwh, 0.0
        self._asked_kw = self._fcr_kw = 0.0
        self._until = self._ignores_until = 0.0
        self._held = {}
        self._report_count = 0
        self._time = time.time()
        self._lock = threading.RLock()
        self.adjust(**switches)

    def adjust(self, soc_kwh=None, ignores_seconds=None, **switches):
        if unknown := switches.keys() - SWITCHES.keys():
            raise ValueError(f"no such switch: {unknown}")
        with self._lock:
            values = self._true_values()
            self._move_containers(switches.get("online_share", self.online_share))
            vars(self).update(switches)
            if soc_kwh is not None:
                self._soc_kwh = soc_kwh
            if ignores_seconds is not None:
                self._ignores_until = self._time + ignores_seconds
            held_keys = values if self.frozen else ["soc_kwh"] if self.soc_fault == "stuck" else []
            self._held = {key: self._held.get(key, values[key]) for key in held_keys}

    def take_control(self):
        self.adjust(remote=self.remote or not self.refuses_control)

    def command(self, power_kw, until, fcr_kw=0.0):
        with self._lock:
            self.measure()
            self._asked_kw, self._until, self._fcr_kw = power_kw, until, fcr_kw

    def obey(self, setpoint):
        """Take a setpoint of the gateway protocol. That has no remote mode, so every setpoint takes control."""
        valid_until = datetime.fromisoformat(setpoint["valid_until"])
        if valid_until.tzinfo is None or not abs(setpoint["power_kw"]) < float("inf"):
            raise ValueError("not a setpoint")
        with self._lock:
            self.command(setpoint["power_kw"], valid_until.timestamp(), setpoint.get("fcr_kw", 0.0))
            self.take_control()
            self.log.append({**setpoint, "received_at": time.time()})

    def measure(self):
        """Run up to now, and give the time, the true SoC and the true power."""
        with self._lock:
            now = time.time()
            for end in sorted({min(self._until, now), min(self._ignores_until, now), now}):
                if end > self._time:
                    self._run(self._target_kw(), end)
                    self._time = end
                    if end == self._until and self.leaves_remote_at_expiry:
                        self.remote = False
            return now, self._soc_kwh, self._power_kw()

    def shown(self):
        """`soc_kwh`, `power_kw` and all EXTRAS, with those that are frozen or stuck as they were."""
        with self._lock:
            return self._true_values() | self._held

    def report(self):
        """Like `shown`, and each call is the next report of a SoC that alternates."""
        with self._lock:
            values = self.shown()
            self._report_count += 1
            return values | {"soc_kwh": 0.0} if self.soc_fault == "alternating" and self._report_count % 2 else values

    def status(self):
        """A status of the gateway protocol."""
        values = {key: value for key, value in self.report().items() if key not in EXTRAS or key in self.reports}
        return {"time": spell(time.time()), **values, "available": True}

    def _true_values(self):
        _, soc_kwh, power_kw = self.measure()
        return {
            "soc_kwh": soc_kwh,
            "power_kw": power_kw,
            "available_capacity_kwh": self.capacity_kwh * self.online_share,
            "frequency_hz": self.frequency_hz,
            "fcr_response_kw": self._fcr_response_kw() if power_kw == self._target_kw() else 0.0,
        }

    def _follows(self):
        return self.remote and self._ignores_until <= self._time < self._until

    def _fcr_response_kw(self):
        return self._fcr_kw * max(-1, min(1, (self.frequency_hz - 50) / 0.2)) if self._follows() else 0.0

    def _target_kw(self):
        if self._follows():
            power_kw = self._asked_kw + self._fcr_response_kw()
        elif self._time < self._ignores_until:
            power_kw = self.calibration_kw
        else:
            power_kw = 0.0 if self.remote else self.own_program_kw
        rating_kw = self.rating_kw * self.online_share
        return max(-rating_kw, min(rating_kw, power_kw)) * (self.response if self._follows() else 1)

    def _power_kw(self):
        power_kw = self._target_kw()
        has_room = self._soc_kwh < self.capacity_kwh * self.online_share if power_kw > 0 else self._soc_kwh > 0
        return power_kw if has_room else 0.0

    def _run(self, power_kw, end):
        stored_kw = power_kw * CHARGE_EFFICIENCY if power_kw > 0 else power_kw / DISCHARGE_EFFICIENCY
        before_kwh, full_kwh = self._soc_kwh, self.capacity_kwh * self.online_share
        self._soc_kwh = max(0.0, min(full_kwh, before_kwh + stored_kw * (end - self._time) / 3600))
        self.charged_kwh += max(self._soc_kwh - before_kwh, 0) / CHARGE_EFFICIENCY
        self.discharged_kwh += max(before_kwh - self._soc_kwh, 0) * DISCHARGE_EFFICIENCY

    def _move_containers(self, share):
        """Containers take their part of the energy with them, and bring it back."""
        if share < self.online_share:
            moved_kwh = self._soc_kwh * (1 - share / self.online_share)
        elif share > self.online_share:
            moved_kwh = -self._offline_kwh * (share - self.online_share) / (1 - self.online_share)
        else:
            return
        self._soc_kwh, self._offline_kwh = self._soc_kwh - moved_kwh, self._offline_kwh + moved_kwh
