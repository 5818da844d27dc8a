"""Judges a stop by the measured power, and never by the setpoint that was sent."""

from schedules.setpoint.ramping import Response
from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health

_ALLOWED_S = 60


class StopCheck:
    """Raises a fault when a stopped battery has run on for a minute, plus the plant's delay and ramp."""

    def __init__(self, tolerance_kw: float, health: Health) -> None:
        self._tolerance_kw, self._health = tolerance_kw, health
        self._running_since: Instant | None = None
        self._first_kw = 0.0

    def watch(self, now: Instant, power_kw: float | None, response: Response) -> None:
        """Take in the measured power while a stop stands, or None while there is no stop."""
        text = None
        if power_kw is None or abs(power_kw) <= self._tolerance_kw:
            self._running_since = None
        elif self._running_since is None or now < self._running_since:
            self._running_since, self._first_kw = now, abs(power_kw)
        elif now - self._running_since >= _ALLOWED_S + response.delay_s + self._first_kw / response.ramp_kw_per_s:
            doing = "charges" if power_kw > 0 else "discharges"
            text = f"The battery does not obey the stop: it {doing} at {abs(power_kw):,.0f} kW. Stop it on site."
        self._health.report(now, FaultKind.STOP_NOT_OBEYED, text, blocks=True)
