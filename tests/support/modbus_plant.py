"""A battery with a maker's own register list and a watchdog, on a real pymodbus server. Runs as a program too.

input 10     int32, low word first   power in W, positive when discharging
holding 100  uint16                  SoC in 0.1% of the available capacity
holding 101  uint16                  state: 3 running, 4 standby, 9 fault
holding 102  float32                 charge limit in kW
holding 104  float32                 discharge limit in kW, negative
holding 106  float32                 SoC in kWh
holding 108  uint32                  available capacity in kWh
holding 110  uint16                  frequency in mHz
holding 111  int32                   FCR response in W, positive when charging
holding 200  int16                   setpoint in 0.1 kW, positive when charging
holding 202  uint16                  heartbeat
holding 203  uint16                  mode: 0 its own program, 2 remote
holding 204  uint16                  watchdog time in s
holding 205  uint16                  FCR power in 0.1 kW
"""

import argparse
import json
import struct
import sys
import threading
import time
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[2])

from adapters.gateways.gateway import Setpoint
from adapters.gateways.simulated import FlawedGateway, PlantFlaws
from schedules.site.battery import Battery
from tests.support.bench_battery import BenchBattery
from tests.support.modbus_server import ModbusServer

SOC, STATE, FINE_SOC, SETPOINT, HEARTBEAT, MODE, WATCHDOG, FCR_POWER = 100, 101, 106, 200, 202, 203, 204, 205
OWN_PROGRAM, REMOTE = 0, 2
READ_INPUT, WRITE_ONE, WRITE_MANY = 4, 6, 16
REGISTERS = {
    "soc": {"address": SOC, "type": "uint16", "scale": 0.1, "unit": "percent"},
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
    "status": {"address": STATE, "type": "uint16", "available": [3, 4]},
    "watchdog": {"address": WATCHDOG, "type": "uint16"},
    "take_control": [{"address": MODE, "type": "uint16", "value": REMOTE}],
    "release_control": [{"address": MODE, "type": "uint16", "value": OWN_PROGRAM}],
}
CAPACITY = {"available_capacity": {"address": 108, "type": "uint32", "unit": "kWh"}}
FCR = {
    "fcr_kw": {"address": FCR_POWER, "type": "uint16", "scale": 0.1, "unit": "kW"},
    "frequency_hz": {"address": 110, "type": "uint16", "unit": "mHz"},
    "fcr_response_kw": {"address": 111, "type": "int32", "unit": "W", "positive": "charging"},
}


def words(layout, value):
    data = struct.pack(layout, value)
    return [int.from_bytes(data[index : index + 2]) for index in range(0, len(data), 2)]


class FlawedCells(BenchBattery):
    """A BenchBattery of 1000 kWh and 500 kW with the simulated gateway's flaws, such as a ramp and a delay."""

    def __init__(self, soc_kwh=400, **flaws):
        self._plant = FlawedGateway(Battery(1000, 500), soc_kwh, PlantFlaws(**flaws))
        self._measured_kw = 0.0
        super().__init__(soc_kwh=soc_kwh)

    def _run(self, power_kw, end):
        self._plant.write(Setpoint(power_kw, float("inf")), self._time)
        status = self._plant.read(end)
        self._soc_kwh, self._measured_kw = status.soc_kwh, status.power_kw

    def _power_kw(self):
        return self._measured_kw


class ModbusPlant(ModbusServer):
    """A BenchBattery behind the registers above. Without a battery it is a plain bank of registers.

    With `needs_mode` it starts outside remote mode, and follows setpoints only once CONTROL's mode has been written.
    Add CAPACITY and FCR to a map for those registers. Every write feeds the watchdog.

    `plant.battery.adjust` switches its flaws while it runs and TCP stays up: leaving remote mode, until the mode is
    written again or for good; an own program, after a release too; ignoring setpoints; frozen registers; a stuck or
    alternating SoC; a container that drops out; and the frequency that FCR answers.

    `refusals` maps an address to an exception code. `function_faults` maps a write function to the exception code
    with which a write of one register is refused, or to SILENCE.
    """

    def __init__(self, battery=None, watchdog_s=60, needs_mode=False, span=range(300), **server):
        super().__init__(**server)
        self.battery, self.watchdog_s, self.span = battery, watchdog_s, span
        self.holding = {STATE: 3, MODE: OWN_PROGRAM if needs_mode else REMOTE}
        self.inputs = {}
        self.refusals, self.function_faults = {}, {}
        self.write_functions = []
        if battery and needs_mode:
            battery.adjust(remote=False)

    def put(self, address, layout, value):
        self.holding.update(enumerate(words(layout, value), address))

    def get(self, address, layout):
        count = struct.calcsize(layout) // 2
        return struct.unpack(layout, b"".join(self.holding.get(address + i, 0).to_bytes(2) for i in range(count)))[0]

    @property
    def setpoint_kw(self):
        return self.get(SETPOINT, ">h") / 10

    @property
    def fcr_kw(self):
        return self.get(FCR_POWER, ">H") / 10

    def answer(self, function, address, count, served, values):
        if values:
            self.write_functions.append(function)
        if address in self.refusals:
            return self.refusals[address]
        if values and count == 1 and function in self.function_faults:
            return self.function_faults[function]
        if values:
            self._on_write(address, values)
        elif self.battery and function != WRITE_ONE:  # function 6 reads its register back for the reply
            self._show_battery(is_soc_read=address in (SOC, FINE_SOC))
        table = self.inputs if function == READ_INPUT else self.holding
        for each in range(address, address + count):
            served[each - self.span.start] = table.get(each, 0)
        return None

    def _show_battery(self, is_soc_read):
        """Only a read of the SoC counts as a report, so that a SoC which alternates does so from tick to tick."""
        values = self.battery.report() if is_soc_read else self.battery.shown()
        self.put(SOC, ">H", round(1000 * values["soc_kwh"] / (values["available_capacity_kwh"] or 1)))
        self.put(FINE_SOC, ">f", values["soc_kwh"])
        self.put(108, ">I", round(values["available_capacity_kwh"]))
        self.put(110, ">H", round(1000 * values["frequency_hz"]))
        self.put(111, ">i", round(1000 * values["fcr_response_kw"]))
        self.inputs.update(enumerate(reversed(words(">i", round(-1000 * values["power_kw"]))), 10))
        self.holding[MODE] = REMOTE if self.battery.remote else OWN_PROGRAM

    def _on_write(self, address, values):
        self.holding.update(enumerate(values, address))
        self.writes.append((address, *values))
        if self.battery:
            watchdog_s = self.holding.get(WATCHDOG) or self.watchdog_s
            self.battery.command(self.setpoint_kw, time.time() + watchdog_s, self.fcr_kw)
            if address == MODE and values[0] == REMOTE:
                self.battery.take_control()
            elif address == MODE:
                self.battery.adjust(remote=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--port", type=int, required=True)
    parser.add_argument("--watchdog-seconds", type=float, default=60)
    parser.add_argument("--flaws", type=json.loads, default={}, help="The simulated gateway's flaws, as JSON.")
    options = parser.parse_args()
    with ModbusPlant(FlawedCells(**options.flaws), options.watchdog_seconds, needs_mode=True, port=options.port):
        threading.Event().wait()
