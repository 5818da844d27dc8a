"""Where the dispatcher tells what it did."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from adapters.gateways.gateway import BatteryStatus
from schedules.books.balances import Balances
from schedules.books.entries import Entries, Transfer
from schedules.site.fcr import FcrSale
from schedules.site.plan import Planned
from schedules.time.series import Instant
from service.dispatch.inputs import Override


@dataclass(slots=True)
class Tick:
    """What one tick measured, booked and sent."""

    time: Instant
    balances: Balances
    status: BatteryStatus | None = None
    """None where the gateway gave none that can be trusted."""
    setpoint_kw: float | None = None
    """None where none was sent. In a dry run, the one that would have been."""
    delivered_kw: Mapping[str, float] | None = None
    halted: bool = False
    override: Override | None = None


class Journal(Protocol):
    """Takes all that the dispatcher does, for the store or for a backtest's result. No method may block or raise."""

    def ticked(self, tick: Tick, entries: Entries, transfers: Sequence[Transfer]) -> None: ...

    def planned(self, planned: Planned) -> None: ...

    def offered(self, sale: FcrSale) -> None: ...

    def noted(self, now: Instant, kind: str, text: str) -> None: ...
