"""Several price feeds as one."""

from collections.abc import Sequence

from adapters.errors import FeedError
from adapters.prices.feed import PriceFeed
from adapters.web import RateLimitedError, UnreachableError
from schedules.series import Instant, Series


class FeedChain:
    """Asks each feed in turn until one has the prices.

    `source` names the feed that last gave prices. `faults` holds the error of each feed that failed in the last
    fetch; a fallback that was not needed is not in it, since nothing is known of it now.
    """

    def __init__(self, feeds: Sequence[tuple[str, PriceFeed]]) -> None:
        self.source: str | None = None
        self.faults: dict[str, str] = {}
        self._feeds: dict[str, PriceFeed] = {}
        for place, (name, feed) in enumerate(feeds, start=1):
            self._feeds[f"{name} ({place})" if name in self._feeds else name] = feed

    def fetch(self, start: int, end: int, now: Instant) -> Series | None:
        prices = None
        errors: dict[str, FeedError] = {}
        for name, feed in self._feeds.items():
            try:
                prices = feed.fetch(start, end, now)
            except FeedError as error:
                errors[name] = error
            except Exception as error:  # a defect in one feed must not silence the others
                errors[name] = FeedError(f"failed unexpectedly ({type(error).__name__})")
            if prices is not None:
                self.source = name
                break
        self.faults = {name: str(error) for name, error in errors.items()}  # replaced whole: other threads read it
        if len(errors) == len(self._feeds):
            raise _combined(errors)
        return prices


def _combined(errors: dict[str, FeedError]) -> FeedError:
    """Keeps the kind of error where it tells the caller what to do: wait, or go online."""
    message = "; ".join(f"{name}: {error}" for name, error in errors.items())
    if pauses_s := [error.retry_after_s for error in errors.values() if isinstance(error, RateLimitedError)]:
        return RateLimitedError(message, min(pauses_s))
    if all(isinstance(error, UnreachableError) for error in errors.values()):
        return UnreachableError(message)
    return FeedError(message)
