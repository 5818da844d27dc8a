"""A SunSpec battery on a real pymodbus server. Its register map is laid out from pysunspec2's model definitions."""

import asyncio
import threading
import time
from functools import cache

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from sunspec2 import mb
from sunspec2.device import get_model_def

from tests.support.processes import free_port

MODELS = (1, 701, 702, 703, 704, 713, 715)
HEALTHY = {
    701: {"St": 1, "InvSt": 3, "ConnSt": 1, "W": 0, "W_SF": 2},
    702: {"WMaxRtg": 5000, "WChaRteMaxRtg": 5000, "WDisChaRteMaxRtg": 5000, "W_SF": 2},
    704: {"WSetEna": 0, "WSetMod": 0, "WSet": 0, "WSetRvrt": 7, "WSetEnaRvrt": 0, "WSetRvrtTms": 0, "WSet_SF": 1},
    713: {"WHRtg": 10000, "WHAvail": 4000, "SoC": 400, "SoH": 1000, "Sta": 0, "WH_SF": 2, "Pct_SF": -1},
    715: {"LocRemCtl": 0, "DERHb": 0, "ControllerHb": 0},
}


@cache
def point_definitions(model):
    group = get_model_def(model)["group"]
    return [*group["points"], *(point for inner in group.get("groups", []) for point in inner["points"])]


def encode(definition, value):
    if value is None:
        data = mb.create_unimpl_value(definition["type"], len=definition["size"] * 2)
    else:
        data = mb.point_type_info[definition["type"]].to_data(value, definition["size"] * 2)
    return [int.from_bytes(data[index : index + 2]) for index in range(0, len(data), 2)]


class SunSpecDevice:
    """`device[704, "WSet"]` is a raw value, None where not implemented. With a battery, the registers drive it."""

    def __init__(self, battery=None, base=40000, models=MODELS, end_marker=True, device_id=1):
        self.port = free_port()
        self.battery = battery
        self.device_id = device_id
        self.writes = []
        self.refused, self.ignored = set(), set()
        self.hangs_after_writes = None
        self.delay_s = 0.0
        self.timer_restarts_on = "WSetRvrtTms"
        self.reverts_at = None
        self._server = None
        self.lay_out(base, models, end_marker)

    def lay_out(self, base=40000, models=MODELS, end_marker=True):
        self._base, self._registers, self._places = base, [0x5375, 0x6E53], {}
        for model in models:
            definitions = point_definitions(model)
            values = {"ID": model, "L": sum(point["size"] for point in definitions) - 2, **HEALTHY.get(model, {})}
            for point in definitions:
                self._places[model, point["name"]] = len(self._registers), point
                self._registers += encode(point, values.get(point["name"]))
        self._registers += [0xFFFF, 0] if end_marker else []

    def __getitem__(self, key):
        start, point = self._places[key]
        data = b"".join(word.to_bytes(2) for word in self._registers[start : start + point["size"]])
        return mb.point_type_info[point["type"]].data_to(data)

    def __setitem__(self, key, value):
        start, point = self._places[key]
        self._registers[start : start + point["size"]] = encode(point, value)

    def start(self):
        ready = threading.Event()
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(ready)], daemon=True)
        self._thread.start()
        assert ready.wait(20)

    def stop(self):
        if self._server:
            server, self._server = self._server, None
            asyncio.run_coroutine_threadsafe(server.shutdown(), self._loop)
            self._thread.join(20)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    async def _serve(self, ready):
        data = SimData(self._base, values=list(self._registers), datatype=DataType.REGISTERS)
        device = SimDevice(id=self.device_id, simdata=[data], action=self._on_request)
        self._loop = asyncio.get_running_loop()
        server = self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
        await server.serve_forever(background=True)
        ready.set()
        await server.serving

    async def _on_request(self, _function, _first, address, _count, served, values):
        if self.hangs_after_writes is not None and len(self.writes) >= self.hangs_after_writes:
            await asyncio.Event().wait()
        await asyncio.sleep(self.delay_s)
        self._run_battery()
        refusal = self._on_write(address - self._base, values) if values else None
        served[: len(self._registers)] = self._registers
        return refusal

    def _on_write(self, offset, values):
        key = next(
            key for key, (start, point) in self._places.items() if (start, point["size"]) == (offset, len(values))
        )
        if key[1] in self.refused:
            return ExcCodes.ILLEGAL_VALUE
        if key[1] not in self.ignored:
            self._registers[offset : offset + len(values)] = values
        self.writes.append((key[1], self[key]))
        if key[1] == self.timer_restarts_on:
            self.reverts_at = time.time() + self[704, "WSetRvrtTms"] if self[704, "WSetRvrtTms"] else None
        if self.battery:
            self.battery.command(self.charging_kw(), self.reverts_at or float("inf"))
        return None

    def charging_kw(self):
        """What the registers ask for. This device takes a positive WSet as discharging."""
        is_active = self[704, "WSetEna"] == 1 and self[704, "WSetMod"] == 1
        return -self[704, "WSet"] * 10 ** self[704, "WSet_SF"] / 1000 if is_active else 0.0

    def _run_battery(self):
        if not self.battery:
            return
        if self.reverts_at and time.time() >= self.reverts_at:
            self[704, "WSet"], self[704, "WSetEna"] = self[704, "WSetRvrt"], self[704, "WSetEnaRvrt"]
            self.reverts_at = None
            self.battery.command(self.charging_kw(), float("inf"))
        now, soc_kwh, power_kw = self.battery.measure()
        self[701, "W"] = round(-power_kw * 1000 / 10 ** self[701, "W_SF"])
        self[713, "WHAvail"] = round(soc_kwh * 1000 / 10 ** self[713, "WH_SF"])
        self[713, "SoC"] = round(soc_kwh / self.battery.capacity_kwh * 100 / 10 ** self[713, "Pct_SF"])
        self[715, "DERHb"] = int(now) % 65536
