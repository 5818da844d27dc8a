"""The same days of market arbitrage, by one tool. `peers.py` runs this in each tool's own environment.

The problem is the one that all four can state: 7.5 MWh, 3.75 MW, 87% on charging and no loss on discharging, no cycle
cap, half-hour steps, and empty at each midnight. Imports and a first day to warm up are not timed.
"""

import csv
import json
import logging
import sys
import time
import warnings
from collections.abc import Callable
from datetime import datetime
from itertools import groupby
from zoneinfo import ZoneInfo

import numpy as np

CAPACITY_MWH, POWER_MW, EFFICIENCY, HOURS = 7.5, 3.75, 0.87, 0.5
Planner = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From prices in EUR/MWh to charge and discharge in MW."""


def stackwatt() -> Planner:
    from schedules.lp.checks import checked_plan
    from schedules.lp.optimiser import Optimiser
    from schedules.lp.problem import Problem
    from schedules.site.battery import Battery

    battery, optimiser = Battery(1000 * CAPACITY_MWH, 1000 * POWER_MW, EFFICIENCY, 1.0, 100), Optimiser()

    def plan(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rate, limit_kw = prices / 1000, np.full(len(prices), battery.power_kw)
        problem = Problem(
            battery, 0, 1800, 0.0, 0 * rate, rate, rate, limit_kw, limit_kw, (len(rate),), end_max_kwh=0.0
        )
        power_mw = checked_plan(optimiser.plan, problem, 0).power_kw / 1000
        return power_mw.clip(min=0), -power_mw.clip(max=0)

    return plan


def scipy() -> Planner:
    from scipy_baseline import Store, plan_day

    store = Store(1000 * CAPACITY_MWH, EFFICIENCY, 1.0, cycles=100, ends_empty=True)

    def plan(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        power_mw = plan_day(store, 0.0, 0 * prices, prices / 1000, prices / 1000)[0] / 1000
        return power_mw.clip(min=0), -power_mw.clip(max=0)

    return plan


def pypsa() -> Planner:
    import pypsa

    def plan(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        network = pypsa.Network(snapshots=range(len(prices)))
        network.snapshot_weightings = network.snapshot_weightings * HOURS
        network.add("Bus", "site")
        network.add("Generator", "market", bus="site", p_nom=POWER_MW, p_min_pu=-1, marginal_cost=prices)
        end = np.append(np.full(len(prices) - 1, np.nan), 0.0)
        size = {"p_nom": POWER_MW, "max_hours": CAPACITY_MWH / POWER_MW}
        network.add("StorageUnit", "battery", bus="site", efficiency_store=EFFICIENCY, state_of_charge_set=end, **size)
        network.optimize(solver_name="highs", io_api="direct", log_to_console=False)
        return tuple(network.storage_units_t[key]["battery"].to_numpy() for key in ("p_store", "p_dispatch"))

    return plan


def energypylinear() -> Planner:
    import energypylinear

    def plan(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        battery = energypylinear.Battery(
            power_mw=POWER_MW,
            capacity_mwh=CAPACITY_MWH,
            efficiency_pct=EFFICIENCY,
            electricity_prices=prices,
            freq_mins=30,
        )
        results = battery.optimize(verbose=False).results
        return tuple(results[f"battery-electric_{way}_mwh"].to_numpy() / HOURS for way in ("charge", "discharge"))

    return plan


TOOLS = {tool.__name__: tool for tool in (stackwatt, scipy, pypsa, energypylinear)}


def main(tool: str, price_file: str) -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    zone = ZoneInfo("Europe/Amsterdam")
    with open(price_file) as file:  # noqa: PTH123
        rows = groupby(csv.DictReader(file), lambda row: datetime.fromisoformat(row["time"]).astimezone(zone).date())
        days = [np.repeat([float(row["price_eur_per_mwh"]) for row in day], 2) for _, day in rows]
    plan = TOOLS[tool]()
    plan(days[1])
    seconds, profit_eur, overlapping_days = [], 0.0, 0
    for prices in days:
        started = time.perf_counter()
        charge_mw, discharge_mw = plan(prices)
        seconds.append(time.perf_counter() - started)
        profit_eur += HOURS * prices @ (discharge_mw - charge_mw)
        overlapping_days += bool(np.minimum(charge_mw, discharge_mw).max() > 1e-6)
    print(json.dumps([1000 * np.mean(seconds), 1000 * np.median(seconds), profit_eur, overlapping_days]))


if __name__ == "__main__":
    main(*sys.argv[1:])
