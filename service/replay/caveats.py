"""What a reader of a replay's result must know: its faults, and the stand-ins that its money rests on."""

from collections.abc import Iterator, Mapping

import numpy as np

from adapters.prices.market_day import QUARTER_S
from schedules.books.sums import Sums
from schedules.market.bidding import FORECAST_WITH_WEATHER
from schedules.time.series import HOUR_S
from service.dispatch.health import FaultRecord
from service.json_values import Json
from service.replay.backtest import Backtest
from service.replay.history import History

NO_IMBALANCE_PRICES = "There are no imbalance prices, so departures from the bid are valued at the day-ahead price."
POOLED_CONTRACT = (
    "Pooled capacity is partly a financial contract: where the cells cannot follow "
    "the community, the operator covers it by trading. Its treatment for tax and grid fees is yours to check."
)


def fault_rows(faults: Mapping[str, FaultRecord], history: History) -> list[Json]:
    """Each kind of fault or fallback, with how long it lasted, in the order that they began."""
    return [
        {
            "kind": key,
            "text": record.text,
            "first_on": history.calendar.day_at(record.first_at).date.isoformat(),
            "spells": record.spells,
            "hours": round(record.seconds / HOUR_S, 3),
            "share_of_period": round(record.seconds / (history.end - history.start), 5),
        }
        for key, record in sorted(faults.items(), key=lambda item: item[1].first_at)
    ]


def fault_warnings(faults: Mapping[str, FaultRecord], history: History) -> list[str]:
    """The same as sentences."""
    warnings = []
    for row in fault_rows(faults, history):
        spells = f" in {row['spells']:,} spells" if row["spells"] > 1 else ""
        lasted = f"It lasted {round(row['hours'], 2):,g} hours{spells}, {row['share_of_period']:.1%} of the period."
        warnings.append(f"{row['first_on']}: {row['text']} {lasted}")
    return warnings


def coarse_step_warnings(history: History) -> list[str]:
    """Warn where the prices change within the replay's steps, since the market then cannot use that."""
    prices, step_s = history.price_eur_per_mwh, history.calendar.step_s
    per_step = step_s // QUARTER_S
    quarters = prices.resampled(history.start, QUARTER_S, history.steps * per_step).reshape(-1, per_step)
    if not np.ptp(quarters, axis=1).any():
        return []
    return [
        f"The prices change within the steps of {step_s // 60} minutes, so the market earns less here than it could. "
        "Set site.step_minutes = 15."
    ]


def money_notes(run: Backtest, sums: Sums) -> Iterator[str]:
    """The stand-ins and the contracts behind the operator's money."""
    if run.site.operator.bids and run.history.imbalance is None:
        yield NO_IMBALANCE_PRICES
    elif sums["unpriced_off_bid_kwh"] >= 0.001:
        yield (
            f"The imbalance prices have gaps. Of the {sums['off_bid_kwh']:,.0f} kWh that were off the bid, "
            f"{sums['unpriced_off_bid_kwh']:,.0f} kWh fell in them, and are valued at the day-ahead price."
        )
    if FORECAST_WITH_WEATHER in run.bid_bases:
        yield (
            "The bids use the weather forecast, taken to be out at bid time for all of the next day. "
            "If that file is a stand-in made from measurements, the gain from it rests on the stand-in."
        )
    if run.site.pooled:
        yield POOLED_CONTRACT
