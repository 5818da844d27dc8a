"""The words and tables of `compare`."""

from schedules.site.site import GREEDY
from service.json_values import Json
from service.reports.backtest import WEAR_COLUMNS, WEAR_COST, forecast_errors_table
from service.reports.report import SHARE, WHOLE, Column, Report, Table, footing, period

_COLUMNS = (
    Column("controller", "Controller"),
    Column("bill_eur", "Bill EUR", WHOLE),
    Column("saving_eur", "Saving EUR", WHOLE),
    Column("share_of_bound", "Of bound", SHARE),
    *WEAR_COLUMNS,
    Column("self_sufficiency", "Self-sufficiency", SHARE),
    Column("self_consumption", "Self-consumption", SHARE),
)


def compare_report(result: Json) -> Report:
    answers, tables, errors, warnings = [], [], {}, list(result["warnings"])
    for name, community in result["communities"].items():
        rows = [{"community": name, **each} for each in community["controllers"].values()]
        best, bound_eur = max(rows, key=lambda row: row["saving_eur"]), community["bound_saving_eur"]
        answers.append(
            f"For {name}, {best['controller']} saves most: {best['saving_eur']:,.0f} EUR {period(result)}, "
            f"of the {bound_eur:,.0f} EUR that knowing everything would ({footing(result)})."
        )
        columns = [*_COLUMNS, *([WEAR_COST] if any(row["wear_cost_eur"] for row in rows) else [])]
        tables.append(
            Table(f"{name}, {community['capacity_kwh']:,g} kWh, before rent", columns, rows, "controllers.csv")
        )
        errors[name] = next((row["forecast_errors"] for row in rows if row["forecast_errors"]), None)
        if best["controller"] == GREEDY and best["saving_eur"] > bound_eur:
            warnings.append(f"For {name}, greedy passes the bound because it alone has no cycle cap.")
    return Report("Controllers compared", answers, result, [*tables, forecast_errors_table(errors)], warnings)
