"""Registers over Modbus TCP, in exchanges of several requests under one deadline."""

import logging
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TypeVar

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.links.deadline import DeadlineRunner, discard_unsent_on_close
from adapters.links.failures import SILENT
from adapters.links.modbus_functions import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, ILLEGAL_VALUE, WRITE_ONE, WriteFunctions

Result = TypeVar("Result")
DEVICE_FAILURE, STILL_WORKING, BRIDGE_HAS_NO_PATH, BRIDGE_GOT_NO_ANSWER = 4, 5, 10, 11
NO_SUCH_DEVICE = (BRIDGE_HAS_NO_PATH, BRIDGE_GOT_NO_ANSWER)
MAY_HAVE_ACTED = (DEVICE_FAILURE, STILL_WORKING, BRIDGE_GOT_NO_ANSWER)
REMEDIES = {
    ILLEGAL_FUNCTION: "check the register's table, write_function, and the device's Modbus access",
    ILLEGAL_ADDRESS: "check the address and its table, device_id, and the device's Modbus access",
    ILLEGAL_VALUE: "check the register's type and scale, and that the device is under remote control",
}
NO_ANSWER = f"{SILENT}; check port and device_id too"

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it would log a lasting fault at every tick


class Refusal(DeviceError):
    """The device answered, and did not do as it was asked. The connection still works."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


class ModbusLink:
    """A connection to one Modbus TCP device, which is made when it is first needed and again after a failure."""

    def __init__(self, host: str, port: int, device_id: int, write_function: int | None = None) -> None:
        self.name = f"Modbus device {device_id} at {host}:{port}"
        self._host, self._port, self._device_id = host, port, device_id
        self._runner = DeadlineRunner(self.name)
        self._turn = threading.Lock()
        self._client: AsyncModbusTcpClient | None = None
        self._is_usable = False
        self._deadline = 0.0
        self._may_have_moved_power = False
        self._functions = WriteFunctions(write_function)

    @property
    def time_left_s(self) -> float:
        """What remains of the present exchange's timeout."""
        return self._deadline - monotonic()

    @contextmanager
    def exchange(self, timeout_s: float) -> Iterator[bool]:
        """Hold the link for a run of requests under one timeout, and give whether the connection is a new one.

        Once a write that moves power may have landed, any DeviceError in the block becomes a WriteInDoubtError.
        """
        deadline = monotonic() + timeout_s
        if not self._turn.acquire(timeout=timeout_s):
            raise DeviceError(f"{self.name} {NO_ANSWER}")
        try:
            self._deadline, self._may_have_moved_power = deadline, False
            is_new = not (self._is_usable and self._client and self._client.connected)
            if is_new:
                self._run_before_deadline(self._connect)
            yield is_new
        except DeviceError as error:
            if self._may_have_moved_power:
                raise WriteInDoubtError(str(error)) from None
            raise
        finally:
            self._turn.release()

    def read(self, address: int, count: int, table: str = "holding") -> list[int]:
        """Read registers from the "holding" or the "input" table."""

        def request(client: AsyncModbusTcpClient) -> Awaitable[ModbusPDU]:
            read = client.read_input_registers if table == "input" else client.read_holding_registers
            return read(address, count=count, device_id=self._device_id)

        reply = self._request(request, f"read {table} register {address}")
        if len(reply.registers) != count:
            raise DeviceError(f"{self.name} answers with the wrong number of registers from {address}")
        return list(reply.registers)

    def write(self, address: int, registers: list[int], name: str, moves_power: bool = False) -> None:
        """Write holding registers in one request. `moves_power` says that the battery may act on this write."""
        before = self._may_have_moved_power
        self._may_have_moved_power |= moves_power and self.time_left_s > 0
        try:
            if len(registers) == 1:
                self._write_single(address, registers[0], f"write {name}")
            else:
                self._write_many(address, registers, f"write {name}")
        except Refusal as refusal:
            if refusal.code not in MAY_HAVE_ACTED:
                self._may_have_moved_power = before
            raise

    def close(self) -> None:
        self._runner.close(self._hang_up)

    def _write_single(self, address: int, word: int, action: str) -> None:
        function = self._functions.first(address)
        try:
            self._write_single_with(function, address, word, action)
        except Refusal as refusal:
            if (other := self._functions.after_refusal(address, function, refusal.code)) is None:
                raise
            try:
                self._write_single_with(other, address, word, action)
            except Refusal as second:
                raise (refusal if second.code == ILLEGAL_FUNCTION else second) from None

    def _write_single_with(self, function: int, address: int, word: int, action: str) -> None:
        try:
            if function == WRITE_ONE:
                self._request(lambda client: client.write_register(address, word, device_id=self._device_id), action)
            else:
                self._write_many(address, [word], action)
        except DeviceError as error:
            if not isinstance(error, Refusal) or error.code == BRIDGE_GOT_NO_ANSWER:
                self._functions.note_silence(address, function)
            raise
        self._functions.note_success(address, function)

    def _write_many(self, address: int, words: list[int], action: str) -> None:
        self._request(lambda client: client.write_registers(address, words, device_id=self._device_id), action)

    def _request(self, request: Callable[[AsyncModbusTcpClient], Awaitable[ModbusPDU]], action: str) -> ModbusPDU:
        client = self._client
        assert client is not None, "a request belongs inside an exchange"
        reply = self._run_before_deadline(lambda: request(client))
        if not reply.isError():
            return reply
        code = reply.exception_code
        remedy = REMEDIES.get(code, "check device_id and the device's Modbus access")
        raise Refusal(f"{self.name} refuses to {action} (exception {code}): {remedy}", code)

    def _run_before_deadline(self, step: Callable[[], Awaitable[Result]]) -> Result:
        """Run a step within the deadline. After a failure a late answer may still come, so the link hangs up."""

        async def hanging_up_on_failure() -> Result:
            try:
                return await step()
            except BaseException:
                await self._hang_up()
                raise

        self._is_usable = False
        try:
            if (left_s := self.time_left_s) <= 0:
                raise TimeoutError
            result = self._runner.run(hanging_up_on_failure, left_s)
        except DeviceError:
            raise
        except Exception:  # pymodbus reports refused, dropped and silent connections alike
            raise DeviceError(f"{self.name} {NO_ANSWER}") from None
        self._is_usable = True
        return result

    async def _connect(self) -> None:
        await self._hang_up()
        # pymodbus's own timeout, retries and reconnects are off: the exchange's deadline governs.
        self._client = AsyncModbusTcpClient(self._host, port=self._port, timeout=3600, retries=0, reconnect_delay=0)
        if not await self._client.connect():
            raise ConnectionError
        discard_unsent_on_close(self._client.ctx.transport.get_extra_info("socket"))

    async def _hang_up(self) -> None:
        if self._client:
            self._client.close()
