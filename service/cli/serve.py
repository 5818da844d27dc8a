"""The live service as a process: jobs and web server, from the first tick to the last setpoint."""

import signal
import socket
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event, Thread

import structlog
import uvicorn

from adapters.errors import InputError
from adapters.notify import Notifier
from service.api.access import Access
from service.api.app import create_app
from service.live.jobs import Jobs
from service.live.runtime import Runtime
from service.live.storing import BooksLostError
from service.settings.model import ServiceSettings

_FIRST_ANSWERS_S = 3
_THREAD_TURN_S = 0.0005  # a stop waits for the interpreter after each read and write, so a long job must yield it soon

log = structlog.get_logger()


def listen(settings: ServiceSettings) -> socket.socket:
    """Take the port of the page and the API. Raises InputError where it is not free."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot listen on {settings.host}:{settings.port} ({error.strerror}): change service.host or service.port"
        ) from None


def serve(
    runtime: Runtime, listener: socket.socket, access: Access, speed: float = 1.0, notifier: Notifier | None = None
) -> int:
    """Run until SIGTERM or SIGINT, and leave the battery at 0 kW. It gives the exit code: 1 if books were lost."""
    sys.setswitchinterval(_THREAD_TURN_S)
    stopping = Event()
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    config = uvicorn.Config(
        create_app(runtime, access), log_config=None, access_log=False, proxy_headers=False, server_header=False
    )
    server, jobs = uvicorn.Server(config), Jobs(runtime, speed, notifier)
    try:
        _read_meters_once(runtime)
        runtime.tick()
        jobs.start()
        web = Thread(target=server.run, args=([listener],), daemon=True)
        web.start()

        log.info(
            "serving",
            url=runtime.settings.service.url,
            data="synthetic" if runtime.wiring.is_synthetic else "measured",
        )
        while not stopping.wait(0.5):
            jobs.follow_clock()
        jobs.stop()
    finally:
        server.should_exit = True
        exit_code = _stop(runtime)
    return exit_code


def _stop(runtime: Runtime) -> int:
    try:
        runtime.close()
    except BooksLostError as error:
        log.error("books lost", text=str(error))
        return 1
    log.info("stopped")
    return 0


def _read_meters_once(runtime: Runtime) -> None:
    """Read each meter before the first tick, so that this raises no false alarm."""
    meters = runtime.wiring.polled_meters.values()
    pool = ThreadPoolExecutor(len(meters) or 1)
    wait([pool.submit(meter.poll, runtime.clock()) for meter in meters], _FIRST_ANSWERS_S)
    pool.shutdown(wait=False)
