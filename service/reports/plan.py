"""The words and table of `plan`."""

from datetime import datetime
from zoneinfo import ZoneInfo

from schedules.site.battery import MARKET
from service.json_values import Json
from service.reports.report import Column, Table


def plan_answer(plan: Json) -> str:
    """What the market's plan earns at the day's prices."""
    steps = zip(plan["partitions"][MARKET]["power_kw"], plan["price_eur_per_mwh"], strict=True)
    profit_eur = sum(-power_kw * price for power_kw, price in steps if power_kw) * plan["step_minutes"] / 60 / 1000
    trading = "its bid" if plan["trading"] == "bid" else "published prices"
    rests_on = f"{trading}, before grid and trading fees, {plan['data']} data"
    return f"On {plan['date']} the market plans to earn {profit_eur:,.2f} EUR ({rests_on}). Nothing was sent."


def plan_table(plan: Json) -> Table:
    columns = [Column("time", "Local time"), Column("price", "Price EUR/MWh", ",.2f")]
    rows = [
        {"time": f"{datetime.fromisoformat(time).astimezone(ZoneInfo(plan['timezone'])):%H:%M %Z}", "price": price}
        for time, price in zip(plan["times"], plan["price_eur_per_mwh"], strict=True)
    ]
    for name, partition in plan["partitions"].items():
        for key, unit in (("power_kw", "kW"), ("soc_kwh", "kWh")):
            columns.append(Column(f"{name} {key}", f"{name} {unit}", ",.1f"))
            for row, value in zip(rows, partition[key], strict=True):
                row[f"{name} {key}"] = value
    planned = [row for row in rows if any(row[f"{name} power_kw"] is not None for name in plan["partitions"])]
    return Table("Power is positive when charging; the SoC is that at the step's end", columns, planned)
