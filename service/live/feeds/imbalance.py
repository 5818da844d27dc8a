"""Where the live service gets its imbalance prices."""

from adapters.imbalance.entsoe import EntsoeImbalanceSettings
from adapters.imbalance.feed import ImbalanceFeed
from adapters.imbalance.file import FileImbalanceSettings
from adapters.prices.entsoe import EntsoeSettings
from adapters.store.records import IMBALANCE_LONG, IMBALANCE_SHORT
from schedules.time.series import DAY_S
from service.live.feeds.collector import PriceKind
from service.settings.model import Settings

IMBALANCE = PriceKind(
    name="imbalance",
    subjects=(IMBALANCE_SHORT, IMBALANCE_LONG),
    series_of=lambda prices: (prices.short_eur_per_mwh, prices.long_eur_per_mwh),
    unit="EUR/MWh",
    correctable_s=92 * DAY_S,
)


def open_imbalance_feed(settings: Settings, has_bids: bool = False) -> ImbalanceFeed | None:
    """The feed of `[imbalance]`. Without it, a site that bids or has bid takes `history.imbalance`, or else ENTSO-E."""
    table, files = settings.imbalance, settings.history.imbalance
    entsoe = next((feed for feed in settings.prices if isinstance(feed, EntsoeSettings)), None)
    if table is None and (settings.market.trading == "bid" or has_bids):
        if files.path:
            table = FileImbalanceSettings(**files.options(), path=files.path)
        elif entsoe:
            table = EntsoeImbalanceSettings(zone=entsoe.zone, timeout_seconds=entsoe.timeout_seconds)
    if isinstance(table, EntsoeImbalanceSettings):
        zone = next((feed.zone for feed in settings.prices if hasattr(feed, "zone")), None)
        table = table.model_copy(update={"zone": table.zone or zone, "url": table.url or (entsoe and entsoe.url)})
    return table.open(settings.site.timezone) if table else None
