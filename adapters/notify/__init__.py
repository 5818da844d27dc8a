"""Wakes the operator: messages about faults through Apprise, and a heartbeat for an outside monitor."""

from adapters.notify.faults import Alert
from adapters.notify.notifier import Notifier, NotifySettings

__all__ = ["Alert", "Notifier", "NotifySettings"]
