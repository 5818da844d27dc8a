"""A community's or the operator's statement for people and for spreadsheets."""

from collections.abc import Mapping

from schedules.books.money import COMMUNITY_LINES, OPERATOR_LINES
from schedules.books.operator_statement import ungrouped
from schedules.site.battery import MARKET
from service.json_values import Json
from service.reports.files import csv_text, render
from service.reports.report import EUR, Column, Table, lines_table

_BILLS = {
    "import_eur": "Import",
    "timed_markup_eur": "Of that, markups by time of day",
    "vat_eur": "Of that, VAT",
    "export_eur": "Less export",
    "bill_eur": "Bill with the battery",
    "bill_without_battery_eur": "Bill without it",
    "bill_corrections_eur": "Change to the bills of final months",
}
_ENERGY = {
    "demand_kwh": "Demand",
    "generation_kwh": "Generation",
    "import_kwh": "Imported",
    "export_kwh": "Exported",
    "curtailed_kwh": "Curtailed (assumed)",
    "charged_kwh": "Into the battery",
    "discharged_kwh": "Out of the battery",
    "covered_kwh": "Of those two, covered by the operator's trading",
    "stored_energy_sold_kwh": "Stored energy sold, on giving up capacity",
    "stored_energy_adjusted_kwh": "Stored energy adjusted to the battery's measurement",
}
_TIME = {
    "hours": "Hours rented so far",
    "unmetered_hours": "Hours with no meter reading",
    "unpriced_hours": "Hours with no price yet",
}
_OPERATOR_ENERGY = {
    "bought_kwh": "Bought, kWh",
    "sold_kwh": "Sold, kWh",
    "off_bid_kwh": "Delivered off the bid, kWh",
    "grid_peak_kw": "The battery's peak import, kW",
    "fcr_mean_kw": "FCR sold, mean kW",
}
_OPERATOR_TIME = {
    "hours": "Hours so far",
    "bid_hours": "Hours traded by bid",
    "unpriced_hours": "Hours with no price yet",
    "no_imbalance_price_hours": "Hours off the bid with no imbalance price yet",
    "estimated_hours": "Hours estimated from the SoC",
    "fcr_unpriced_hours": "Hours of FCR with no price yet",
}
_ONLY_IF_ANY = (
    "timed_markup_eur",
    "vat_eur",
    "bill_corrections_eur",
    "covered_kwh",
    "estimated_hours",
    "fcr_mean_kw",
    "fcr_unpriced_hours",
)
_TRADING = {"published": "on published prices", "bid": "on bids", "mixed": "on published prices and on bids"}
_COLUMNS = (Column("label", ""), Column("amount", "", "s"))


def statement_answer(statement: Json) -> str:
    """The statement in one sentence, with what it rests on and whether it is final."""
    period, standing = statement["period"], "provisional" if statement["provisional"] else "final"
    ending = f"({statement['data']} data). This statement is {standing}."
    if statement["community"] == MARKET:
        grid_fees = "after" if statement["grid"]["tariff_hours"] else "before"
        return (
            f"The operator earned {statement['net_eur']:,.2f} EUR net in {period}, "
            f"{_TRADING[statement['trading']]} and {grid_fees} grid fees {ending}"
        )
    return (
        f"The battery saved {statement['display_name']} {statement['saving_eur']:,.2f} EUR in {period}, "
        f"which is {statement['net_saving_eur']:,.2f} EUR net {ending}"
    )


def statement_tables(statement: Json) -> list[Table]:
    """The statement's figures as labelled lines."""
    if statement["community"] == MARKET:
        return _operator_tables(ungrouped(statement))
    energy, time = _lines(statement, _ENERGY, ",.1f"), _lines(statement, _TIME, ",.2f")
    if statement["backing"] == "pooled":
        energy.append(_share_line("Physical share of this pooled capacity", statement["physical_share"]))
    return [
        lines_table("Money", COMMUNITY_LINES, statement, ("Net saving", statement["net_saving_eur"])),
        Table("The bills, EUR", _COLUMNS, _lines(statement, _BILLS, EUR)),
        Table("Energy, kWh", _COLUMNS, energy),
        Table("Time", _COLUMNS, [*time, _share_line("Battery available", statement["availability"])]),
    ]


def _operator_tables(statement: Json) -> list[Table]:
    held = (
        [_share_line("FCR held, of that sold", statement["fcr_availability"])]
        if "fcr_availability" in statement
        else []
    )
    rental_columns = (
        Column("display_name", "Community"),
        Column("rent_eur", "Rent", EUR),
        Column("transfers_eur", "Transfers", EUR),
        Column("corrections_eur", "Corrections", EUR),
    )
    tables = [
        lines_table("Money", OPERATOR_LINES, statement, ("Net", statement["net_eur"])),
        Table("From each community, EUR", rental_columns, list(statement["communities"].values())),
        Table("Energy", _COLUMNS, _lines(statement, _OPERATOR_ENERGY, ",.1f")),
        Table("Time", _COLUMNS, [*_lines(statement, _OPERATOR_TIME, ",.2f"), *held]),
    ]
    return [table for table in tables if table.rows]


def _lines(statement: Json, labels: Mapping[str, str], form: str) -> list[Json]:
    return [
        {"label": label, "amount": format(statement[key], form)}
        for key, label in labels.items()
        if statement.get(key) or key not in _ONLY_IF_ANY
    ]


def _share_line(label: str, share: float | None) -> Json:
    return {"label": label, "amount": "–" if share is None else f"{share:.2%}"}


def statement_csv(statement: Json) -> str:
    """One row, with the notes in one cell. A name that a spreadsheet would run as a formula gets an apostrophe."""
    row = {key: value for key, value in ungrouped(statement).items() if key != "notes"}
    if row["display_name"].startswith(("=", "+", "-", "@")):
        row["display_name"] = f"'{row['display_name']}"
    return csv_text([row | {"notes": " ".join(statement["notes"])}])


def statement_html(statement: Json) -> str:
    """A page that prints well and needs nothing else."""
    name = "the operator" if statement["community"] == MARKET else statement["display_name"]
    answer, tables = statement_answer(statement), statement_tables(statement)
    return render("statement.html", statement=statement, name=name, answer=answer, tables=tables)
