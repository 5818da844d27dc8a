"""A community's statement for people."""

from service.json_values import Json
from service.reports.files import render
from service.reports.report import Column, Table

_MONEY = {
    "import_eur": "Import",
    "export_eur": "Less export",
    "bill_eur": "Bill with the battery",
    "bill_without_battery_eur": "Bill without it",
    "saving_eur": "Saving",
    "rent_eur": "Less rent",
    "stored_energy_eur": "Plus stored energy sold to the operator",
    "net_saving_eur": "Net saving",
}
_ENERGY = {
    "demand_kwh": "Demand",
    "generation_kwh": "Generation",
    "import_kwh": "Imported",
    "export_kwh": "Exported",
    "curtailed_kwh": "Curtailed",
    "charged_kwh": "Into the battery",
    "discharged_kwh": "Out of the battery",
    "stored_energy_sold_kwh": "Stored energy sold, on giving up capacity",
    "stored_energy_adjusted_kwh": "Stored energy adjusted to the battery's measurement",
}
_TIME = {
    "hours": "Hours rented so far",
    "unmetered_hours": "Hours with no meter reading",
    "unpriced_hours": "Hours with no price yet",
}
_TOTALS = ("bill_eur", "saving_eur", "net_saving_eur")


def statement_answer(statement: Json) -> str:
    return (
        f"The battery saved {statement['community']} {statement['saving_eur']:,.2f} EUR in {statement['period']}, "
        f"which is {statement['net_saving_eur']:,.2f} EUR net ({statement['data']} data)."
    )


def statement_tables(statement: Json) -> list[Table]:
    def lines(labels: dict[str, str], form: str) -> list[Json]:
        return [
            {"label": label, "amount": format(statement[key], form), "total": key in _TOTALS}
            for key, label in labels.items()
        ]

    share = statement["availability"]
    availability = {"label": "Battery available", "amount": "–" if share is None else f"{share:.2%}", "total": False}
    columns = (Column("label", ""), Column("amount", "", "s"))
    return [
        Table("Money, EUR", columns, lines(_MONEY, ",.2f")),
        Table("Energy, kWh", columns, lines(_ENERGY, ",.1f")),
        Table("Time", columns, [*lines(_TIME, ",.2f"), availability]),
    ]


def statement_html(statement: Json) -> str:
    return render(
        "statement.html", statement=statement, answer=statement_answer(statement), tables=statement_tables(statement)
    )
