"""Run a network exchange under one deadline.

Socket timeouts would not do: they start again at every byte, and do not cover a name look-up.
"""

import asyncio
import socket
import struct
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TypeVar

from adapters.errors import DeviceError

Result = TypeVar("Result")
CLOSE_TIMEOUT_S = 1.0


def discard_unsent_on_close(connection: socket.socket) -> None:
    """Make a close drop unsent data. Otherwise an old setpoint would arrive when the network is back."""
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


class DeadlineRunner:
    """Runs async exchanges one at a time in a background thread. A late one is cancelled, so it sends no more."""

    def __init__(self, device: str) -> None:
        self._device = device
        self._loop = asyncio.new_event_loop()
        self._turn = asyncio.Lock()
        self._is_closed = False
        threading.Thread(target=self._serve, name=device, daemon=True).start()

    def run(self, exchange: Callable[[], Awaitable[Result]], timeout_s: float) -> Result:
        """Run the exchange and give its result. Raises TimeoutError, or what the exchange raises."""
        if self._is_closed:
            raise DeviceError(f"the connection to {self._device} has been closed")
        return self._finish(exchange, timeout_s)

    def close(self, hang_up: Callable[[], Awaitable[None]]) -> None:
        """Give `hang_up` a moment to end the connection, and stop the thread."""
        if self._is_closed:
            return
        self._is_closed = True
        with suppress(OSError):
            self._finish(hang_up, CLOSE_TIMEOUT_S)
        self._loop.call_soon_threadsafe(self._loop.stop)

    def _finish(self, exchange: Callable[[], Awaitable[Result]], timeout_s: float) -> Result:
        deadline = self._loop.time() + timeout_s

        async def in_turn() -> Result:
            async with asyncio.timeout_at(deadline), self._turn:
                if self._loop.time() >= deadline:
                    raise TimeoutError  # the timeout would strike only at the first wait, perhaps after a write
                return await exchange()

        # Only the deadline cancels the exchange. A second cancellation would cut its clean-up short, and leak a socket.
        try:
            return asyncio.run_coroutine_threadsafe(in_turn(), self._loop).result(timeout_s)
        except CancelledError:
            raise TimeoutError from None

    def _serve(self) -> None:
        self._loop.run_forever()
        self._loop.close()
