"""The words and tables of `invest`."""

from collections.abc import Iterator

from service.json_values import Json
from service.reports.report import KWH, SHARE, WHOLE, Column, Report, Table, line_columns, market_footing, period

_LEFT_OUT = "debt, tax and any value after its life. The LCOS also leaves out charging and grid fees"
_MEASURES = (
    Column("npv_eur", "NPV EUR", WHOLE),
    Column("irr", "IRR", SHARE),
    Column("payback_years", "Payback years", ".1f"),
    Column("break_even_capex_eur", "Break-even capex EUR", WHOLE),
    Column("lcos_eur_per_mwh", "LCOS EUR/MWh", WHOLE),
)
_CASES = (
    Column("capacity_kwh", "kWh", KWH),
    Column("power_kw", "kW", KWH),
    Column("import_limit_kw", "Import limit kW", KWH),
    Column("capex_eur", "Capex EUR", WHOLE),
    *_MEASURES,
)


def invest_report(result: Json) -> Report:
    """One sentence that answers the question, and then the measures, the cases and the years."""
    case, years = result["investment"], result["years"]
    year_columns = (
        Column("year", "Year", "d"),
        Column("capacity_kwh", "Mean kWh", WHOLE),
        *line_columns(years),
        Column("opex_eur", "Less: Opex", WHOLE),
        Column("cash_flow_eur", "Cash flow", WHOLE),
        Column("cumulative_eur", "To date, with the capex", WHOLE),
    )
    changes = [
        {"what": name, **{f"{each['factor']:g}": each["npv_eur"] for each in own}}
        for name, own in case["sensitivity"].items()
    ]
    factors = [
        Column(f"{each['factor']:g}", f"{each['factor'] - 1:+.0%}", WHOLE) for each in case["sensitivity"]["capex"]
    ]
    tables = [
        Table(
            "The batteries compared" if len(result["cases"]) > 1 else "The investment",
            _CASES,
            result["cases"],
            "cases.csv",
        ),
        Table(
            "If each year of the data repeated",
            (Column("data_year", "Year", "d"), *_MEASURES),
            case["data_years"],
            "data_years.csv",
        ),
        Table("Each year, in EUR", year_columns, years, "years.csv"),
        Table("The NPV in EUR, if one thing differs", (Column("what", "What"), *factors), changes, "sensitivity.csv"),
    ]
    return Report("Does it pay?", [_answer(result), *_details(result)], result, tables, result["warnings"], _LEFT_OUT)


def _answer(result: Json) -> str:
    case, life = result["investment"], len(result["years"])
    battery = f"battery of {case['capacity_kwh']:,g} kWh and {case['power_kw']:,g} kW"
    subject = f"The {battery}"
    if len(result["cases"]) > 1:
        subject = f"The best of {len(result['cases'])} cases, a {battery} behind {case['import_limit_kw']:,g} kW,"
    payback = f"does not earn back its cost in {life} years"
    if case["payback_years"] is not None:
        payback = f"earns back its cost in {case['payback_years']:.1f} years"
    rate = "no IRR" if case["irr"] is None else f"an IRR of {case['irr']:.1%}"
    if (usual_eur := case["npv_without_outliers_eur"]) is not None:
        rate += f", but an NPV of {usual_eur:,.0f} EUR if a rare event in the data does not come every year"
    return (
        f"{subject} {'pays' if case['npv_eur'] >= 0 else 'does not pay'}: it {payback}, "
        f"with an NPV of {case['npv_eur']:,.0f} EUR at {100 * case['discount_rate']:g}% and {rate}."
    )


def _details(result: Json) -> Iterator[str]:
    case = result["investment"]
    break_even = "It would not pay even if it were free"
    if case["break_even_capex_eur"] is not None:
        break_even = f"It breaks even at a capex of {case['break_even_capex_eur']:,.0f} EUR"
    yield f"{break_even}, and costs {case['capex_eur']:,.0f} EUR."
    if case["lcos_eur_per_mwh"] is None:
        yield "It discharges nothing, so it has no LCOS."
    if worst := next((row for row in case["data_years"] if row["data_year"] == case["worst_data_year"]), None):
        yield f"The worst year of the data is {worst['data_year']}, which gives an NPV of {worst['npv_eur']:,.0f} EUR."
    yield f"This repeats what it would have earned {period(result)}, with no debt or tax ({market_footing(result)})."
