"""The words and tables of `size`."""

from collections import defaultdict
from collections.abc import Iterator

from service.json_values import Json
from service.reports.report import EUR, KWH, SHARE, WHOLE, Column, Report, Table, line_columns, market_footing, period

_BEST = (
    Column("best_capacity_kwh", "Best kWh", KWH),
    Column("net_saving_eur", "Net saving EUR", WHOLE),
    Column("largest_feasible_kwh", "Largest feasible kWh", KWH),
)
_CAPACITIES = (
    Column("capacity_kwh", "kWh", KWH),
    Column("min_rent_eur", "Lowest rent EUR", WHOLE),
    Column("even_rent_eur", "Even split EUR", WHOLE),
    Column("max_rent_eur", "Highest rent EUR", WHOLE),
    Column("net_saving_eur", "Net saving EUR", WHOLE),
    Column("self_sufficiency", "Self-sufficiency", SHARE),
)
_TARIFFS = (Column("buy_eur_per_kwh", "Buy EUR/kWh", ".3f"), Column("sell_eur_per_kwh", "Sell EUR/kWh", ".3f"), *_BEST)
_YEARS = (
    Column("year", "Year", "d"),
    Column("period_years", "Share of it", ".0%"),
    *_BEST,
    Column("overall_min_rent_eur", "Overall best: lowest rent", WHOLE),
    Column("overall_max_rent_eur", "Overall best: highest rent", WHOLE),
)
_COSIZING = (
    Column("wind_coefficient", "Wind coeff.", ".2f"),
    Column("solar_coefficient", "Solar coeff.", ".2f"),
    Column("wind_kw", "Wind kW", WHOLE),
    Column("solar_kw", "Solar kW", WHOLE),
    Column("capacity_kwh", "Best kWh", KWH),
    Column("yearly_cost_eur", "Cost EUR a year", WHOLE),
    Column("self_sufficiency", "Self-sufficiency", SHARE),
)
_PHYSICAL_SHARE = Column("physical_share", "Physical share", SHARE)
_BACKINGS = (
    Column("backing", "Backing"),
    Column("best_capacity_kwh", "Best kWh", KWH),
    Column("min_rent_eur_per_kwh_year", "Lowest rent EUR/kWh", EUR),
    Column("max_rent_eur_per_kwh_year", "Highest rent EUR/kWh", EUR),
    Column("net_saving_eur", "Gain EUR", WHOLE),
    Column("largest_feasible_kwh", "Largest feasible kWh", KWH),
    _PHYSICAL_SHARE,
)


def size_report(result: Json) -> Report:
    """The best connection if that was asked, and then each community's best capacity and its rent band."""
    communities = result["communities"].items()
    warnings = [*result["warnings"], *(f"{name}: {text}" for name, each in communities for text in each["warnings"])]
    if result["period_years"] != 1:
        warnings.append(
            f"The period is {result['period_years']:.3g} years. Sums in EUR are for that period, "
            "and figures per year are in proportion to it."
        )
    answers = [sentence for name, each in communities for sentence in _answers(name, each, result)]
    tables = [table for name, each in communities for table in _tables(name, each)]
    if connection := result.get("connection"):
        answers.insert(
            0,
            f"The best connection imports at most {connection['best_import_limit_kw']:,g} kW. The operator's net is "
            f"then {connection['net_eur']:,.0f} EUR {period(result)}{_rentals(connection)} ({market_footing(result)}).",
        )
        tables.insert(0, _connections_table(connection["limits"]))
        warnings += connection["warnings"]
    return Report("Size and rent" if communities else "Connection", answers, result, tables, warnings)


def _rentals(connection: Json) -> str:
    advised = " and ".join(f"{name} renting {kwh:,g} kWh" for name, kwh in connection["rented_kwh"].items())
    return f", with {advised} as advised, at the rent in the settings" if advised else ""


def _connections_table(rows: list[Json]) -> Table:
    """The table of connections. In each row, the incomes less the costs are the net."""
    columns = (
        Column("import_limit_kw", "Import limit kW", KWH),
        *line_columns(rows),
        Column("net_eur", "Operator's net", WHOLE),
        Column("highest_peak_kw", "Highest peak kW", WHOLE),
    )
    return Table("Connections, in EUR", columns, rows, "connections.csv")


def _answers(name: str, sized: Json, result: Json) -> Iterator[str]:
    rests_on = f"({sized['backing']}, {sized['controller']}, {market_footing(result)})"
    if sized["best_capacity_kwh"]:
        lowest, even, highest = (format(sized[f"{each}_rent_eur_per_kwh_year"], EUR) for each in ("min", "even", "max"))
        yield (
            f"{name} should rent {sized['best_capacity_kwh']:,g} kWh, at between {sized['min_rent_eur']:,.0f} and "
            f"{sized['max_rent_eur']:,.0f} EUR {period(result)} {rests_on}."
        )
        yield (
            f"That is {lowest} to {highest} EUR per kWh a year; {even} splits the gain of "
            f"{sized['net_saving_eur']:,.0f} EUR evenly. Up to {sized['largest_feasible_kwh']:,g} kWh is feasible."
        )
    else:
        yield f"For {name}, renting does not pay {period(result)}: the operator loses more than it saves {rests_on}."
    for backing, other in sized.get("backings", {}).items():
        if backing != sized["backing"] and other["best_capacity_kwh"]:
            yield (
                f"With {backing} backing, {other['best_capacity_kwh']:,g} kWh is best, at "
                f"{other['min_rent_eur_per_kwh_year']:,.2f} to {other['max_rent_eur_per_kwh_year']:,.2f} EUR per kWh "
                f"a year, for a gain of {other['net_saving_eur']:,.0f} EUR."
            )
        elif backing != sized["backing"]:
            yield f"With {backing} backing, renting does not pay."
    if len(sized["years"]) > 1 and sized["best_capacity_kwh"]:
        worst = next(row["at_overall_best"] for row in sized["years"] if row["year"] == sized["worst_year"])
        yield (
            f"The worst year is {sized['worst_year']}: that capacity costs the operator "
            f"{worst['min_rent_eur']:,.0f} EUR and saves {name} {worst['max_rent_eur']:,.0f} EUR."
        )
    if best := sized.get("cosizing", {}).get("best"):
        yield (
            f"The lowest yearly cost, {best['yearly_cost_eur']:,.0f} EUR, takes {best['wind_kw']:,.0f} kW of wind, "
            f"{best['solar_kw']:,.0f} kW of solar and {best['capacity_kwh']:,g} kWh."
        )


def _tables(name: str, sized: Json) -> Iterator[Table]:
    def named(rows: list[Json]) -> list[Json]:
        return [{"community": name, **row} for row in rows]

    searched = " (only those that the search needed)" if sized["searched"] else ""
    backings = sized.get("backings", {sized["backing"]: sized})
    if len(backings) > 1:
        yield Table(f"{name}: reserved beside pooled", _BACKINGS, named(list(backings.values())), "backings.csv")
    for backing, each in backings.items():
        columns = [*_CAPACITIES, *([_PHYSICAL_SHARE] if backing == "pooled" else [])]
        if any(row["imbalance_eur"] for row in each["capacities"]):
            columns.append(Column("imbalance_eur", "Imbalance in the lowest rent", WHOLE))
        rows = named([row | {"backing": backing} for row in each["capacities"]])
        yield Table(f"{name}: {backing} capacities{searched}", columns, rows, "capacities.csv")
    if "pooled" in backings:
        yield _by_month(name, backings)
    if len(sized["years"]) > 1:
        years = [
            row | {f"overall_{key}": value for key, value in row["at_overall_best"].items()} for row in sized["years"]
        ]
        yield Table(f"{name}: each year", _YEARS, named(years), "years.csv")
    if "tariffs" in sized:
        yield Table(f"{name}: flat tariffs", _TARIFFS, named(sized["tariffs"]), "tariffs.csv")
    if "cosizing" in sized:
        cheapest: dict[tuple[float, float], Json] = {}
        for row in sorted(sized["cosizing"]["choices"], key=lambda row: row["yearly_cost_eur"]):
            cheapest.setdefault((row["wind_coefficient"], row["solar_coefficient"]), row)
        yield Table(
            f"{name}: bill, lowest rent and generators", _COSIZING, named([cheapest[key] for key in sorted(cheapest)])
        )
        yield Table("", (), named(sized["cosizing"]["choices"]), "cosizing.csv")


def _by_month(name: str, backings: dict[str, Json]) -> Table:
    """The table of the lowest rent by month, which shows the risk that pooling gives the operator."""
    columns, rows = [Column("month", "Month")], defaultdict[str, Json](dict)
    for backing, each in backings.items():
        key = f"{backing}_min_rent_eur"
        columns.append(Column(key, f"{backing.capitalize()}, {each['months'][0]['capacity_kwh']:,g} kWh", WHOLE))
        for row in each["months"]:
            rows[row["month"]] |= {"community": name, "month": row["month"], key: row["min_rent_eur"]}
    return Table(f"{name}: the lowest rent by month, in EUR", columns, list(rows.values()), "months.csv")
