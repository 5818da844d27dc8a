"""What a dispatcher is handed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from adapters.prices.feed import PriceFeed
from schedules.books.balances import Balances
from schedules.market.bidding import PriceOutlook
from schedules.site.plan import Planned
from schedules.time.series import Instant


@dataclass(frozen=True)
class Feeds:
    """Where the planner gets its prices, and what bids may know beside them. Both must answer at once."""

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
    dry_run: bool = False
    is_plant_perfect: bool = False
    """Whether the battery is a simulation that does exactly as it is told, so that there is nothing to watch for."""


@dataclass(frozen=True)
class Override:
    """One power that the operator has set in place of all plans."""

    power_kw: float
    until: Instant
    """Infinite for a stop that holds until the operator resumes."""


@dataclass(frozen=True)
class Opening:
    """What the dispatcher starts from."""

    balances: Balances = field(default_factory=Balances)
    market_plans: Sequence[Planned] = ()
    """Plans and bids for today and tomorrow, from before a restart."""
    halted: bool = False
