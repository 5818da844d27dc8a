"""Sends each order to the battery as one setpoint, and knows which order is in force."""

from collections.abc import Collection
from dataclasses import replace
from math import inf

from adapters.errors import DeviceError, WriteInDoubtError
from adapters.gateways.gateway import Gateway, Setpoint
from schedules.books.balances import Order
from schedules.time.series import Instant
from service.dispatch.health import FaultKind, Health

_RETAKE_CONTROL_EVERY_S = 60  # some devices keep their mode in flash, which wears


class Sender:
    """The one owner of the order in force. Everything else reads `order` and `setpoint`."""

    def __init__(
        self, gateway: Gateway, health: Health, dry_run: bool, stored: Order | None, partitions: Collection[str]
    ) -> None:
        """`stored` is the order from before a restart. If the communities have changed since, it is the market's."""
        if stored and set(stored.granted_kw) != set(partitions):
            stored = stored.for_market_alone(partitions)
        self.order = stored
        """What the battery is taken to follow since it was last measured."""
        self.setpoint = Setpoint(0.0, -inf) if stored is None or dry_run else _setpoint_of(stored)
        """The last one that reached the battery."""
        self._gateway, self._health, self._dry_run = gateway, health, dry_run
        self._in_doubt: Order | None = None
        self._takes_control, self._took_control_at = False, -inf

    def take_control(self) -> None:
        """Take control of the device again with the next setpoint."""
        self._takes_control = True

    def take_control_if_due(self, now: Instant) -> None:
        """Take control again with the next setpoint, unless that was done in the last minute."""
        self._takes_control |= not 0 <= now - self._took_control_at < _RETAKE_CONTROL_EVERY_S

    def send(self, order: Order) -> float | None:
        """Send the order for a battery that was just measured. Give the setpoint in kW, or None if unconfirmed."""
        earlier, setpoint_kw = self.order, self._write(order)
        if setpoint_kw is not None and not self._dry_run:
            self.order = order
        elif earlier and order.time < self.setpoint.valid_until:
            self.order = replace(earlier, time=order.time)
        else:
            self.order = order.undelivered()
        return setpoint_kw

    def send_unmeasured(self, stop: Order) -> float | None:
        """Send a stop to a battery that gives no status. The earlier order ends here, and is booked once it does."""
        setpoint_kw, self._in_doubt = self._write(stop), None
        if setpoint_kw is not None and self.order:
            ended = replace(self.order, valid_until=min(self.order.valid_until, stop.time))
            self.order = ended.for_market_alone(ended.granted_kw)
        return setpoint_kw

    def settle_doubt(self, measured_kw: float) -> None:
        """Count an unconfirmed setpoint as taken if the measured power is nearer to it than to the one before."""
        order, self._in_doubt = self._in_doubt, None
        if order and self.order and abs(measured_kw - order.power_kw) <= abs(measured_kw - self.order.power_kw):
            self.order, self.setpoint = order, _setpoint_of(order)

    def _write(self, order: Order) -> float | None:
        """Write an order's setpoint and give its power, or None if that fails. A dry run writes nothing."""
        now, setpoint = order.time, _setpoint_of(order)
        if self._dry_run:
            return setpoint.power_kw
        if self._takes_control:
            setpoint.take_control, self._took_control_at = True, now
        try:
            self._gateway.write(setpoint, now)
        except DeviceError as error:
            self._health.report(now, FaultKind.SETPOINT, f"The gateway does not take setpoints: {error}", blocks=True)
            self._in_doubt = order if isinstance(error, WriteInDoubtError) else None
            return None
        self._health.report(now, FaultKind.SETPOINT, None)
        self.setpoint, self._in_doubt, self._takes_control = setpoint, None, False
        return setpoint.power_kw


def _setpoint_of(order: Order) -> Setpoint:
    return Setpoint(round(order.power_kw, 9) + 0.0, order.valid_until, order.fcr_kw)
