"""A battery on the wall clock for the test devices. It shares no code with the service."""

import threading
import time
from datetime import UTC, datetime

CHARGE_EFFICIENCY = 0.90
DISCHARGE_EFFICIENCY = 0.97


def spell(epoch):
    return datetime.fromtimestamp(epoch, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class BenchBattery:
    def __init__(self, capacity_kwh=1000.0, power_kw=500.0, soc_kwh=400.0):
        self.capacity_kwh = capacity_kwh
        self.rating_kw = power_kw
        self.log = []
        self._soc_kwh = soc_kwh
        self._response = 1.0
        self._asked_kw = 0.0
        self._until = 0.0
        self._time = time.time()
        self._lock = threading.RLock()

    def command(self, power_kw, until):
        with self._lock:
            self.measure()
            self._asked_kw, self._until = power_kw, until

    def obey(self, setpoint):
        """Take a setpoint of the gateway protocol."""
        valid_until = datetime.fromisoformat(setpoint["valid_until"])
        if valid_until.tzinfo is None or not abs(setpoint["power_kw"]) < float("inf"):
            raise ValueError("not a setpoint")
        with self._lock:
            self.command(setpoint["power_kw"], valid_until.timestamp())
            self.log.append({**setpoint, "received_at": time.time()})

    def adjust(self, soc_kwh=None, response=None):
        """`response` is the share of a setpoint that is delivered."""
        with self._lock:
            self.measure()
            self._soc_kwh = self._soc_kwh if soc_kwh is None else soc_kwh
            self._response = self._response if response is None else response

    def measure(self):
        """Run up to now, and give the time, the SoC and the power at this moment."""
        with self._lock:
            now = time.time()
            power_kw = max(-self.rating_kw, min(self.rating_kw, self._asked_kw)) * self._response
            hours = max(0.0, min(now, self._until) - self._time) / 3600
            stored_kw = power_kw * CHARGE_EFFICIENCY if power_kw > 0 else power_kw / DISCHARGE_EFFICIENCY
            self._soc_kwh = max(0.0, min(self.capacity_kwh, self._soc_kwh + stored_kw * hours))
            self._time = now
            has_room = self._soc_kwh < self.capacity_kwh if power_kw > 0 else self._soc_kwh > 0
            return now, self._soc_kwh, power_kw if has_room and now < self._until else 0.0

    def status(self):
        """A status of the gateway protocol."""
        now, soc_kwh, power_kw = self.measure()
        return {"time": spell(now), "soc_kwh": soc_kwh, "power_kw": power_kw, "available": True}
