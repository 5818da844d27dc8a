"""The [notify] table, and the notifier that the service calls."""

from collections.abc import Sequence
from concurrent.futures import wait
from typing import Self

from pydantic import Field

from adapters.notify.address import Address, read_addresses
from adapters.notify.faults import Alert, FaultWatch
from adapters.notify.heartbeat import Heartbeat, read_heartbeat
from adapters.notify.message import trial_message
from adapters.notify.outbox import Outbox
from adapters.section import Section

LONGEST_STEP_S = 30.0
UPDATE_WAIT_S = 1.0
TEST_WAIT_S = 20.0


class NotifySettings(Section):
    """Messages about faults, to the Apprise URLs in STACKWATT_NOTIFY_URLS."""

    after_seconds: float = Field(
        default=120.0,
        ge=0,
        le=86_400,
        description="How long a fault must stand before it is sent, and be gone before its end is sent.",
    )


class Notifier:
    """Sends a site's faults to the operator, and its heartbeat to a monitor. Each method may have its own thread."""

    def __init__(
        self, settings: NotifySettings, site_name: str, addresses: Sequence[Address], heartbeat: Heartbeat | None
    ) -> None:
        self.has_addresses = bool(addresses)
        self.has_heartbeat = heartbeat is not None
        self._site_name = site_name
        self._watch = FaultWatch(settings.after_seconds)
        self._outboxes = [Outbox(address, site_name) for address in addresses]
        self._heartbeat = heartbeat
        self._updated_at: float | None = None
        self._clock_s = 0.0

    @classmethod
    def from_environment(cls, settings: NotifySettings, site_name: str) -> Self:
        """Read STACKWATT_NOTIFY_URLS and STACKWATT_HEARTBEAT_URL. This touches no network. Raises InputError."""
        return cls(settings, site_name, read_addresses(), read_heartbeat())

    def update(self, now: float, standing: Sequence[Alert]) -> None:
        """Take the faults that stand now, and send what is due. Call it every few seconds.

        It waits UPDATE_WAIT_S at most, and a slower send goes on in the background. The time since the last call
        counts as 0 to LONGEST_STEP_S, so a clock that steps neither holds a message back nor brings it much forward.
        """
        step_s = 0.0 if self._updated_at is None else min(max(0.0, now - self._updated_at), LONGEST_STEP_S)
        self._updated_at = now
        self._clock_s += step_s
        notices = self._watch.advance(now, step_s, standing)
        for outbox in self._outboxes:
            outbox.add(notices)
        wait([sending for outbox in self._outboxes if (sending := outbox.send_if_due(self._clock_s))], UPDATE_WAIT_S)

    def beat(self) -> None:
        """Call the heartbeat URL once, if there is one. It never raises."""
        if self._heartbeat:
            self._heartbeat.beat()

    def send_test(self) -> list[str]:
        """Send a test message to every address, and give a line for each that did not take it."""
        sends = {outbox.address.send(trial_message(self._site_name)): outbox.address.name for outbox in self._outboxes}
        done = wait(sends, TEST_WAIT_S).done
        return [
            f"{name} did not take the test message" if send in done else f"{name} did not answer in {TEST_WAIT_S:g} s"
            for send, name in sends.items()
            if send not in done or not send.result()
        ]
