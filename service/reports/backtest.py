"""The words and tables of `backtest`."""

from dataclasses import replace

from schedules.books.money import OPERATOR_LINES
from schedules.site.battery import BATTERY, MARKET
from service.json_values import Json
from service.replay.results import lines_of
from service.reports.report import (
    EUR,
    KWH,
    SHARE,
    SMALL,
    WHOLE,
    Column,
    Report,
    Table,
    lines_table,
    market_footing,
    period,
)

WEAR_COLUMNS = (
    Column("equivalent_full_cycles", "Full cycles", WHOLE),
    Column("depreciation_factor", "Depreciation", SMALL),
    Column("miner_damage", "Miner's damage", SMALL),
)
WEAR_COST = Column("wear_cost_eur", "Wear cost EUR, not billed", EUR)


def backtest_report(result: Json, months: list[Json]) -> Report:
    """The operator's net first, then the way there, then each community."""
    market, communities = result["market"], [{"name": name, **each} for name, each in result["communities"].items()]
    net_eur = result["operator"]["net_eur"]
    to_net = lines_table("The way to the operator's net", OPERATOR_LINES, lines_of(result), ("Operator's net", net_eur))
    answers = [
        f"The operator {'kept' if net_eur >= 0 else 'lost'} {abs(net_eur):,.0f} EUR {period(result)} "
        f"({market_footing(result)}).",
        *(f"Without {each['source']}, the net is {each['net_without_eur']:,.0f} EUR." for each in result["outliers"]),
        f"The market earned {market['profit_eur']:,.0f} EUR of trading profit, before every cost.",
    ]
    if fcr := result.get("fcr"):
        held = "" if fcr["availability"] is None else f", of which {fcr['availability']:.2%} was held"
        answers.append(f"FCR earned {fcr['income_eur']:,.0f} EUR, for a mean of {fcr['mean_kw']:,.0f} kW sold{held}.")
    answers += [
        f"{each['name']} saved {each['saving_eur']:,.0f} EUR with {each['capacity_kwh']:,g} kWh, "
        f"which is {each['net_saving_eur']:,.0f} EUR after rent.{_pooling(each)}"
        for each in communities
    ]
    if plant := result.get("plant"):
        flaws = ", ".join(f"{key} = {value:g}" for key, value in plant["flaws"].items()) or "none"
        answers.append(
            f"The simulated plant's flaws ({flaws}) cost the operator {plant['cost_eur']:,.0f} EUR, "
            f"with a tick every {plant['tick_seconds']:g} s."
        )
    if "influx_run" in result:
        answers.append(f"It is in InfluxDB under the run {result['influx_run']}.")
    partitions = [{"name": BATTERY, **result["battery"]}, {"name": MARKET, **market}, *communities]
    wear_cost = [WEAR_COST] if result["battery"]["wear_cost_eur"] else []
    tables = [
        replace(to_net, file_name="operator.csv"),
        Table(
            "Market, before every cost",
            [
                Column("capacity_kwh", "kWh", KWH),
                Column("profit_eur", "Profit EUR", EUR),
                Column("deviation_kwh", "Off plan kWh", WHOLE),
                Column("deviation_eur", "Off plan EUR", EUR),
            ],
            [market],
            "market.csv",
        ),
        Table(
            "Communities, in EUR",
            [
                Column("name", "Community"),
                Column("controller", "Controller"),
                Column("bill_without_battery_eur", "Bill, no battery", EUR),
                Column("bill_eur", "Bill", EUR),
                Column("saving_eur", "Saving", EUR),
                Column("rent_eur", "Rent", EUR),
                Column("net_saving_eur", "After rent", EUR),
                Column("self_sufficiency", "Self-sufficiency", SHARE),
            ],
            communities,
            "communities.csv",
        ),
        Table(
            "Wear",
            [Column("name", "Partition"), Column("capacity_kwh", "kWh", KWH), *WEAR_COLUMNS, *wear_cost],
            partitions,
        ),
        Table("", (), months, "months.csv"),
        forecast_errors_table({each["name"]: each["forecast_errors"] for each in communities}),
    ]
    return Report("Backtest", answers, result, tables, result["warnings"])


def _pooling(community: Json) -> str:
    if community["backing"] != "pooled" or community["physical_share"] is None:
        return ""
    return (
        f" It is pooled: the cells delivered {community['physical_share']:.0%} of that service, and trading the rest."
    )


def forecast_errors_table(errors: dict[str, Json | None]) -> Table:
    """How far each community's forecasts were off, beside a naive one."""
    return Table(
        "Error of each midnight's forecast, RMS kW",
        [
            Column("name", "Community"),
            Column("quantity", "Quantity"),
            Column("rmse_kw", "Forecast", ",.1f"),
            Column("same_as_yesterday_rmse_kw", "Same as yesterday", ",.1f"),
        ],
        [
            {"name": name, "quantity": key, **error}
            for name, each in errors.items()
            for key, error in (each or {}).items()
        ],
        "forecast_errors.csv",
    )
