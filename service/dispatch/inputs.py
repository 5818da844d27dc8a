"""What a dispatcher is handed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from adapters.prices.feed import PriceFeed
from schedules.books.balances import Balances
from schedules.market.planner import Positions
from schedules.market.prices import PriceOutlook
from schedules.site.plan import Planned
from schedules.time.calendar import Calendar
from schedules.time.series import QUARTER_S, Instant


@dataclass(frozen=True)
class Feeds:
    """Where the planner gets its prices, and what the market may know beside them. Both must answer at once."""

    prices: PriceFeed
    outlook: PriceOutlook = field(default_factory=PriceOutlook)


@dataclass(frozen=True)
class Rules:
    """How often the dispatcher ticks, and how much it puts up with from the battery."""

    tick_s: float
    setpoint_ttl_s: float
    stale_after_s: float = inf
    wrong_sign_s: float = inf
    soc_tolerance: float = 1e-9
    watchdog_s: float = 0.0
    """How long the device goes on without a new setpoint, if it cannot be told an expiry."""
    dry_run: bool = False
    is_plant_perfect: bool = False
    """Whether the battery is a simulation that does exactly as it is told, so that there is nothing to watch for."""

    def operator_step_s(self, calendar: Calendar) -> int:
        """The step of the operator's books: the quarter-hour, unless a backtest holds one power for a whole step."""
        return calendar.step_s if self.tick_s == calendar.step_s else QUARTER_S


@dataclass(frozen=True)
class Override:
    """One power that the operator has set in place of all plans."""

    power_kw: float
    until: Instant
    """Infinite for a stop that holds until the operator resumes."""
    skipped_s: float = 0.0
    """How far the clock has jumped ahead since it was set."""

    def after_clock_step(self, step_s: float) -> "Override":
        """A step back must not make it last longer. One that only undoes a jump ahead leaves its end where it was."""
        skipped_s = self.skipped_s + step_s
        return Override(self.power_kw, self.until + min(skipped_s, 0.0), max(skipped_s, 0.0))


@dataclass(frozen=True)
class Opening:
    """What the dispatcher starts from."""

    balances: Balances = field(default_factory=Balances)
    market_plans: Sequence[Planned] = ()
    """Plans for today and tomorrow, from before a restart."""
    halted: bool = False
    override: Override | None = None
    positions: Positions = field(default_factory=Positions)


def stopped_until_by(override: Override | None, is_halted: bool) -> Instant:
    """Until when the operator's stop or a halt keeps the battery still."""
    if is_halted:
        return inf
    return override.until if override is not None and override.power_kw == 0 else -inf
