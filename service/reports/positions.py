"""The words, the tables and the CSV of `bid` and `fcr`."""

from service.json_values import Json
from service.reports.files import csv_text
from service.reports.report import EUR, WHOLE, Column, Table


def bid_answer(bid: Json) -> str:
    """The sentences that sum up a bid, above its table."""
    trial = " It is from a dry run, so the battery will not deliver it." if bid["dry_run"] else ""
    if bid["state"] == "withdrawn":
        return f"The bid for {bid['date']} is withdrawn. If you have passed it on, withdraw it there too."
    if bid["state"] == "accepted":
        return f"As entered, {bid['date']} buys {bid['buy_mwh']:,.3f} MWh and sells {bid['sell_mwh']:,.3f} MWh."
    advice = "read the warning before you pass it on" if bid["warnings"] else "pass it to your balancing party"
    return (
        f"The bid for {bid['date']} buys {bid['buy_mwh']:,.3f} MWh and sells {bid['sell_mwh']:,.3f} MWh, at any price "
        f"({bid['rests_on']}, {bid['data']} data). Stackwatt sends it nowhere: {advice}.{trial}"
    )


def bid_table(bid: Json) -> Table:
    columns = (
        Column("quarter", "Quarter", "d"),
        Column("local_start", "Start"),
        Column("direction", "Direction"),
        Column("power_mw", "MW", ".3f"),
    )
    return Table("To buy is to charge the battery, and to sell is to discharge it", columns, bid["quarters"])


def fcr_answer(offer: Json) -> str:
    """The sentences that sum up a day's FCR, above its table."""
    mean_kw = sum(block["power_kw"] for block in offer["blocks"]) / len(offer["blocks"])
    trial = " It is from a dry run, so the battery will not hold it." if offer["dry_run"] else ""
    return (
        f"For {offer['date']}, {mean_kw:,.0f} kW of FCR are sold on average "
        f"({offer['rests_on']}, {offer['data']} data). "
        f"An offer counts as awarded until you say otherwise. Stackwatt sends it nowhere: that is for your BSP.{trial}"
    )


def fcr_table(offer: Json) -> Table:
    columns = (
        Column("block", "Block", "d"),
        Column("local_start", "Start"),
        Column("power_kw", "kW", WHOLE),
        Column("price_eur_per_mw", "EUR/MW", EUR),
        Column("state", "State"),
    )
    rows = [{"block": number, **block} for number, block in enumerate(offer["blocks"], start=1)]
    return Table("Each price is for the whole block", columns, rows)


def position_csv(position: Json) -> str:
    """A bid's quarters or an offer's blocks. Rows get passed on, so each has its day, basis and warnings."""
    basis = {key: position[key] for key in ("data", "dry_run")} | {"warnings": " ".join(position["warnings"])}
    return csv_text(
        [{"date": position["date"], **row, **basis} for row in position.get("quarters") or position["blocks"]]
    )
