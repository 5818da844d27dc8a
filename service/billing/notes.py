"""The sentences in which a statement says what it rests on, what it assumes, and why it may still change."""

from collections.abc import Iterator

from schedules.books.sums import Sums
from schedules.site.battery import MARKET
from schedules.time.series import HOUR_S
from service.billing.amendments import REPLACE, RESTORE, VOID
from service.json_values import Json

RUNNING = "The period has not ended, so these figures run up to now."
INCOMPLETE = "The store may not hold all of this period's books yet, so these figures can still change."
NOT_STORED_YET = "This statement is final as soon as the store can be written, and may change until then."
NOT_STORED_IN_FORMAT_1 = (
    "The store has format 1, which keeps no statements. This one is stored when the service next starts: "
    "keep site.timezone as it is until then."
)
RENTER_IS_PROVISIONAL = "A community's statement is still provisional, so this one is too."
DRY_RUN = "This is from a dry run. Nothing was dispatched and no rent is due, so it is no invoice and is never final."
_AMENDED = {VOID: "voided", REPLACE: "replaced", RESTORE: "restored to what the meter read"}


def on_community(statement: Json, sums: Sums) -> Iterator[str]:
    """The notes on a community's figures."""
    if statement["unmetered_hours"] >= 0.01:
        yield f"For {statement['unmetered_hours']:,.2f} hours there is no meter reading. That time is in neither bill."
    yield from _on_prices(statement)
    curtailed_kwh, without_battery_kwh = statement["curtailed_kwh"], sums["curtailed_without_battery_kwh"]
    if max(curtailed_kwh, without_battery_kwh) >= 0.001:
        yield (
            "Curtailment is assumed, not measured: metered surplus above the export limit or at a negative price "
            f"counts as curtailed. That is {curtailed_kwh:,.1f} kWh, and {without_battery_kwh:,.1f} kWh without the "
            "battery. If the generators exported it, the supplier's bill differs."
        )
    if statement["backing"] == "pooled":
        yield (
            "This capacity is pooled: the operator owes the service of a battery, and trades with the cells meanwhile. "
            f"It covered {statement['covered_kwh']:,.1f} kWh by trading in place of the cells. The contract is "
            "therefore partly a financial one. Its treatment for tax and grid fees is yours to check."
        )
    yield from map(on_amendment, statement["amendments"])
    yield from map(on_correction, statement["corrections"])


def on_operator(statement: Json, sums: Sums) -> Iterator[str]:
    """The notes on the operator's figures."""
    if statement["trading"] != "bid":
        yield (
            "Trading without a bid is valued at published day-ahead prices, with no imbalance. "
            "That needs a supply contract that passes those prices through."
        )
    if statement["trading"] != "published":
        yield (
            f"For {statement['bid_hours']:,.2f} hours trading rests on bids. What was delivered off the bid "
            "is settled at imbalance prices."
        )
    uncharged_hours = statement["hours"] - statement["grid"]["tariff_hours"]
    if not statement["grid"]["tariff_hours"]:
        yield "The net is before grid fees, since the settings had no [grid.tariff]."
    elif uncharged_hours >= 0.01:
        yield f"The net is after grid fees, but for {uncharged_hours:,.2f} hours the settings had no [grid.tariff]."
    else:
        yield "The net is after grid fees."
    yield "It leaves out the battery's wear, its capital and running costs, and tax."
    yield from _on_prices(statement)
    if hours := statement["no_imbalance_price_hours"]:
        yield (
            f"For {hours:,.2f} hours the market was off its bid and there is no imbalance price yet. "
            "The day-ahead price stands in until it comes."
        )
    if fcr := statement.get("fcr"):
        yield "FCR that was sold and not held earns nothing. Its penalty is taken as a multiple of that lost income."
        if fcr["unpriced_hours"]:
            yield f"For {fcr['unpriced_hours']:,.2f} hours FCR has no price yet, so its money is not counted."
    if sums["estimated_s"]:
        yield (
            f"For {sums['estimated_s'] / 60:,.1f} minutes the battery's power was not measured, "
            "so its energy is estimated from the SoC."
        )
    if sums["coarse_s"]:
        yield (
            f"For {sums['coarse_s'] / HOUR_S:,.2f} hours the books were kept in steps longer than a quarter-hour. "
            "The grid operator's peak and the balancing party's imbalance may be higher for that time."
        )
    for each in statement["corrections"]:
        yield on_correction(each, other_party=None if each["community"] == MARKET else each["community"])


def on_amendment(amendment: Json) -> str:
    return (
        f"The meter's readings from {amendment['start']} to {amendment['end']} were {_AMENDED[amendment['kind']]} "
        f"at {amendment['time']}. Reason: {amendment['reason']}"
    )


def on_correction(correction: Json, other_party: str | None = None) -> str:
    amount_eur, changes = correction["amount_eur"], correction["changes"]
    if correction["month"]:
        what = f"Correction of {amount_eur:+,.2f} EUR to {correction['month']}"
    else:
        what = f"{'Credit' if amount_eur > 0 else 'Charge'} of {abs(amount_eur):,.2f} EUR"
    party = f", against {other_party}" if other_party else ""
    bill = f" That month's bill changes by {changes['bill_eur']:+,.2f} EUR." if "bill_eur" in changes else ""
    return f"{what}{party}, dated {correction['time']}.{bill} Reason: {correction['reason']}"


def _on_prices(statement: Json) -> Iterator[str]:
    if hours := statement["unpriced_hours"]:
        yield f"For {hours:,.2f} hours there is no price yet. They are billed when the prices come."
