"""Hold a setpoint, or stay silent, and record what the battery does."""

import time
from collections.abc import Callable
from contextlib import suppress
from math import inf
from typing import TypeVar

from adapters.errors import DeviceError
from adapters.gateways.gateway import Gateway, GatewaySection, Setpoint
from schedules.time.series import Instant
from service.commissioning.response import Trace
from service.commissioning.status_text import explain_unavailable
from service.dispatch.plausibility import check_age

Result = TypeVar("Result")
_SAMPLE_S = 0.2
_LONGEST_FAULT_S = 10.0


class Interrupted(Exception):
    """The operator stopped the trial."""


class Overshoot(Exception):
    """The battery reports far more power than the trial stated."""

    def __init__(self, power_kw: float) -> None:
        self.power_kw = power_kw


class TrialClock:
    """The wall clock, with waits that `interrupt` cuts short. A signal handler may call that."""

    def __init__(self) -> None:
        self._is_interrupted = False

    def now(self) -> Instant:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def wait(self, seconds: float) -> None:
        """Like `sleep`, but raises Interrupted."""
        until = self.now() + seconds
        while not self._is_interrupted and (left_s := until - self.now()) > 1e-3:
            self.sleep(min(left_s, _SAMPLE_S))
        if self._is_interrupted:
            raise Interrupted

    def interrupt(self) -> None:
        self._is_interrupted = True


class Bench:
    """Writes a trial's setpoints and records the battery. A failing link is retried, and after 10 s raises."""

    def __init__(self, gateway: Gateway, section: GatewaySection, clock: TrialClock) -> None:
        self.section, self.clock = section, clock
        self.ceiling_kw = inf
        """A larger measured power, either way, raises Overshoot."""
        self._gateway = gateway
        self._renew_s = min(1.0, section.setpoint_ttl_seconds / 4, (section.fixed_expiry_s or inf) / 4)

    def hold(self, power_kw: float, is_done: Callable[[Trace], bool]) -> Trace:
        """Keep a setpoint alive, and record the battery from its first write until `is_done`."""
        return self._record(self.send(power_kw, self.section.setpoint_ttl_seconds), power_kw, is_done)

    def watch(self, since: Instant, is_done: Callable[[Trace], bool]) -> Trace:
        """Record the battery until `is_done`, and write nothing."""
        return self._record(since, None, is_done)

    def send(self, power_kw: float, valid_s: float) -> Instant:
        """Write one setpoint, and give the moment at which it went out."""

        def write(now: Instant) -> Instant:
            self._gateway.write(Setpoint(power_kw, now + valid_s), now)
            return now

        self.clock.wait(0)
        return self._with_retries(write, self.clock.wait)

    def idle(self) -> bool:
        """Take control and send 0 kW, even after an interruption, and give whether the battery took it."""

        def write(now: Instant) -> None:
            self._gateway.write(Setpoint(0.0, now + self.section.setpoint_ttl_seconds, take_control=True), now)

        with suppress(DeviceError):
            self._with_retries(write, self.clock.sleep)
            return True
        return False

    def _record(self, start: Instant, power_kw: float | None, is_done: Callable[[Trace], bool]) -> Trace:
        trace, written_at, last = Trace(), start, None
        while not is_done(trace):
            self.clock.wait(_SAMPLE_S)
            status = self._with_retries(self._gateway.read, self.clock.wait)
            now = self.clock.now()
            check_age(status.time, now, self.section.stale_after_seconds)
            if not status.available:
                raise DeviceError(explain_unavailable(status, self.section))
            if abs(status.power_kw) > self.ceiling_kw:
                raise Overshoot(status.power_kw)
            trace.elapsed_s = now - start
            if status != last:  # the same report again is no new sample
                trace.add(status.power_kw, status.soc_kwh)
            last = status
            if power_kw is not None and now - written_at >= self._renew_s:
                written_at = self.send(power_kw, self.section.setpoint_ttl_seconds)
        return trace

    def _with_retries(self, action: Callable[[Instant], Result], pause: Callable[[float], None]) -> Result:
        gives_up = self.clock.now() + _LONGEST_FAULT_S
        while True:
            try:
                return action(self.clock.now())
            except DeviceError:
                if self.clock.now() > gives_up:
                    raise
            pause(_SAMPLE_S)
