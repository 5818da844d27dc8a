"""A battery with a maker's own register list and a watchdog, on a real pymodbus server. Runs as a program too.

input 10     int32, low word first   power in W, positive when discharging
holding 100  uint16                  SoC in 0.1%
holding 101  uint16                  state: 3 running, 4 standby, 9 fault
holding 102  float32                 charge limit in kW
holding 104  float32                 discharge limit in kW, negative
holding 106  float32                 SoC in kWh
holding 200  int16                   setpoint in 0.1 kW, positive when charging
holding 202  uint16                  heartbeat
holding 203  uint16                  mode: 0 its own program, 2 remote
holding 204  uint16                  watchdog time in s
"""

import argparse
import json
import struct
import sys
import threading
import time
from pathlib import Path

from pymodbus.constants import ExcCodes

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from adapters.gateways.gateway import Setpoint
from adapters.gateways.simulated import FlawedGateway, PlantFlaws
from schedules.site.battery import Battery
from tests.support.modbus_server import ModbusServer

SETPOINT, HEARTBEAT, MODE, WATCHDOG = 200, 202, 203, 204
REMOTE, READ_INPUT, WRITE_MANY = 2, 4, 16
REGISTERS = {
    "soc": {"address": 100, "type": "uint16", "scale": 0.1, "unit": "percent"},
    "power": {
        "address": 10,
        "table": "input",
        "type": "int32",
        "word_order": "little",
        "unit": "W",
        "positive": "discharging",
    },
    "setpoint": {"address": SETPOINT, "type": "int16", "scale": 0.1, "unit": "kW", "positive": "charging"},
    "heartbeat": {"address": HEARTBEAT, "type": "uint16"},
}
CONTROL = {
    "status": {"address": 101, "type": "uint16", "available": [3, 4]},
    "watchdog": {"address": WATCHDOG, "type": "uint16"},
    "take_control": [{"address": MODE, "type": "uint16", "value": REMOTE}],
    "release_control": [{"address": MODE, "type": "uint16", "value": 0}],
}


def words(layout, value):
    data = struct.pack(layout, value)
    return [int.from_bytes(data[index : index + 2]) for index in range(0, len(data), 2)]


class FlawedCells:
    """The simulated gateway's flawed plant of 1000 kWh and 500 kW, with the methods of a BenchBattery."""

    capacity_kwh = 1000

    def __init__(self, soc_kwh=400, **flaws):
        self._plant = FlawedGateway(Battery(self.capacity_kwh, 500), soc_kwh, PlantFlaws(**flaws))

    def command(self, power_kw, until):
        self._plant.write(Setpoint(power_kw, until), time.time())

    def measure(self):
        status = self._plant.read(time.time())
        return status.time, status.soc_kwh, status.power_kw


class ModbusPlant(ModbusServer):
    """Without a battery it is a bank of registers. With `needs_mode`, it follows setpoints only in remote mode."""

    def __init__(self, battery=None, watchdog_s=60, needs_mode=False, span=range(300), **server):
        super().__init__(**server)
        self.battery, self.watchdog_s, self.span = battery, watchdog_s, span
        self.holding = {101: 3, MODE: 0 if needs_mode else REMOTE}
        self.inputs = {}
        self.refusals = {}
        self.lacks_function_16 = False

    def put(self, address, layout, value):
        self.holding.update(enumerate(words(layout, value), address))

    def get(self, address, layout):
        count = struct.calcsize(layout) // 2
        return struct.unpack(layout, b"".join(self.holding.get(address + i, 0).to_bytes(2) for i in range(count)))[0]

    @property
    def setpoint_kw(self):
        return self.get(SETPOINT, ">h") / 10

    def answer(self, function, address, count, served, values):
        if address in self.refusals:
            return self.refusals[address]
        if function == WRITE_MANY and self.lacks_function_16:
            return ExcCodes.ILLEGAL_FUNCTION
        if values:
            self._on_write(address, values)
        elif self.battery:
            _, soc_kwh, power_kw = self.battery.measure()
            self.put(100, ">H", round(1000 * soc_kwh / self.battery.capacity_kwh))
            self.put(106, ">f", soc_kwh)
            self.inputs.update(enumerate(reversed(words(">i", round(-1000 * power_kw))), 10))
        table = self.inputs if function == READ_INPUT else self.holding
        for each in range(address, address + count):
            served[each - self.span.start] = table.get(each, 0)
        return None

    def _on_write(self, address, values):
        self.holding.update(enumerate(values, address))
        self.writes.append((address, *values))
        if self.battery:
            watchdog_s = self.holding.get(WATCHDOG) or self.watchdog_s
            self.battery.command(self.setpoint_kw if self.holding[MODE] == REMOTE else 0.0, time.time() + watchdog_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--watchdog-seconds", type=float, default=60)
    parser.add_argument("--flaws", type=json.loads, default={}, help="The simulated gateway's flaws, as JSON.")
    options = parser.parse_args()
    with ModbusPlant(FlawedCells(**options.flaws), options.watchdog_seconds, needs_mode=True, port=options.port):
        threading.Event().wait()
