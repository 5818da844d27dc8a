"""What one address has yet to hear, and when it is tried."""

import math
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future

from adapters.notify.address import Address
from adapters.notify.faults import Notice
from adapters.notify.message import message_about

MAX_ENDS = 100
FIRST_RETRY_S, LONGEST_RETRY_S = 15.0, 300.0
BURST_MESSAGES, BURST_S = 3, 180.0
STALLED_S = 60.0


class Outbox:
    """Keeps the latest notice of each fault until the address has taken it. All that waits goes in one message.

    At most BURST_MESSAGES go out in any BURST_S. Only one is under way at a time, so a slow one is not sent twice.
    """

    def __init__(self, address: Address, site_name: str) -> None:
        self.address = address
        self._site_name = site_name
        self._waiting: dict[str, Notice] = {}
        self._under_way: dict[str, Notice] = {}
        self._outcome: Future[bool] | None = None
        self._tried_at_s = self._retry_after_s = 0.0
        self._taken_at_s = deque([-math.inf], maxlen=BURST_MESSAGES)
        self._is_failing = False

    def add(self, notices: Iterable[Notice]) -> None:
        """Queue the notices. A fault that stands is never dropped, but only MAX_ENDS ends are kept."""
        self._waiting.update((notice.alert.key, notice) for notice in notices)
        for key in [key for key, notice in self._waiting.items() if notice.has_ended][:-MAX_ENDS]:
            del self._waiting[key]

    def send_if_due(self, clock_s: float) -> Future[bool] | None:
        """Settle the last send, and start the next if it is due. `clock_s` is from a clock that never steps."""
        if self._outcome and self._outcome.done():
            self._settle(self._outcome.result())
        if self._outcome:
            self._log_change(self._is_failing or clock_s - self._tried_at_s >= STALLED_S)
            return None
        if not self._waiting or clock_s < max(self._tried_at_s + self._retry_after_s, self._taken_at_s[0] + BURST_S):
            return None
        self._under_way, self._tried_at_s = dict(self._waiting), clock_s
        self._outcome = self.address.send(message_about(self._site_name, self._under_way.values()))
        return self._outcome

    def _settle(self, is_taken: bool) -> None:
        self._outcome = None
        self._log_change(is_failing=not is_taken)
        if is_taken:
            self._waiting = {key: new for key, new in self._waiting.items() if new is not self._under_way.get(key)}
            self._taken_at_s.append(self._tried_at_s)
        self._retry_after_s = 0.0 if is_taken else min(2 * self._retry_after_s or FIRST_RETRY_S, LONGEST_RETRY_S)

    def _log_change(self, is_failing: bool) -> None:
        import structlog  # not at the top: every command loads this package with the settings

        log = structlog.get_logger()
        if is_failing and not self._is_failing:
            log.warning("a notification was not delivered, and will be tried again", to=self.address.name)
        elif self._is_failing and not is_failing:
            log.info("notifications are delivered again", to=self.address.name)
        self._is_failing = is_failing
