"""A real pymodbus server on a loopback port, whose registers a test device keeps."""

import asyncio
import threading

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.processes import free_port

SILENCE = "silence"


class ModbusServer:
    """A subclass gives `span`, the addresses it serves, and `answer`, which may return an exception code or SILENCE."""

    def __init__(self, device_id=1, port=None):
        self.port, self.device_id = port or free_port(), device_id
        self.writes = []
        self.hangs_after_writes = None
        self.delay_s = 0.0
        self._server = None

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
        data = SimData(self.span.start, values=[0] * len(self.span), datatype=DataType.REGISTERS)
        device = SimDevice(id=self.device_id, simdata=[data], action=self._on_request)
        self._loop = asyncio.get_running_loop()
        server = self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port))
        await server.serve_forever(background=True)
        ready.set()
        await server.serving

    async def _on_request(self, function, _first, address, count, served, values):
        await self._hang_if_told()
        await asyncio.sleep(self.delay_s)
        refusal = self.answer(function, address, count, served, values)
        if refusal == SILENCE:
            await asyncio.Event().wait()
        await self._hang_if_told()  # the write has landed, and its answer never comes
        return refusal

    async def _hang_if_told(self):
        if self.hangs_after_writes is not None and len(self.writes) >= self.hangs_after_writes:
            await asyncio.Event().wait()
