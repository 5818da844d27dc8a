"""Tells a reversed sign from a battery that runs a program of its own, such as a calibration."""

from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health

_PROVING_REPORTS = 3


class SignCheck:
    """Decides what to do when the battery runs against its setpoint.

    Dispatch pauses at 0 kW until the battery stands still, and then tries again. A battery that was busy then follows.
    One with a reversed sign runs against its setpoint once more, and dispatch halts.
    """

    def __init__(self, health: Health, halted: bool) -> None:
        self.halted = halted
        """Whether dispatch is stopped until the operator resumes."""
        self.is_paused = False
        self._health = health
        self._has_followed, self._following_reports, self._tries = False, 0, 0

    def resume(self) -> None:
        """Lift a halt or a pause."""
        self.halted, self.is_paused, self._tries = False, False, 0

    def followed(self, was_moving: bool) -> None:
        """Take in a report that matches its setpoint. Only a power that is clear of zero proves the sign."""
        self.is_paused = False
        self._following_reports = self._following_reports + 1 if was_moving else 0
        if self._following_reports >= _PROVING_REPORTS:
            self._has_followed, self._tries = True, 0

    def ran_against(self, looks_reversed: bool) -> None:
        """Take in a lasting run against the setpoint. A battery that has followed before gets one more try."""
        self._tries, self._following_reports = self._tries + 1, 0
        self.halted |= self._tries > self._has_followed + (not looks_reversed)
        self.is_paused = not self.halted

    def report(self, now: Instant) -> None:
        halted = "Dispatch is stopped: the battery ran with the wrong sign. Check the gateway, then resume."
        paused = (
            "The battery runs against its setpoint, as in a calibration or under local control. "
            "It gets 0 kW, and dispatch goes on when it follows again."
        )
        self._health.report(now, FaultKind.WRONG_SIGN, halted if self.halted else None, blocks=True)
        self._health.report(now, FaultKind.OWN_PROGRAM, paused if self.is_paused else None, blocks=True)
