"""The market's planning problem for one day."""

import numpy as np

from schedules.lp.problem import Problem
from schedules.site.plan import PartitionState
from schedules.site.site import Site
from schedules.time.series import Floats

_L1_EUR_PER_KW = 1e-7


def market_problem(
    site: Site, start: int, at: PartitionState, price_eur_per_mwh: Floats, import_kw: Floats, export_kw: Floats
) -> Problem:
    """Trade from `start` to the day's end, with the fee and the grid's charges on each kWh in the prices."""
    pool, terms, count = site.pool, site.operator, len(price_eur_per_mwh)
    buy_eur_per_kwh = sell_eur_per_kwh = price_eur_per_mwh / 1000
    if terms.fee_eur_per_mwh or terms.grid_tariff:
        fee_eur_per_kwh, tariff = terms.fee_eur_per_mwh / 1000, terms.grid_tariff
        buy_eur_per_kwh = buy_eur_per_kwh + fee_eur_per_kwh + (tariff.import_eur_per_kwh if tariff else 0.0)
        sell_eur_per_kwh = sell_eur_per_kwh - fee_eur_per_kwh - (tariff.export_eur_per_kwh if tariff else 0.0)
    return Problem(
        pool,
        start,
        site.calendar.step_s,
        at.soc_kwh,
        np.zeros(count),
        buy_eur_per_kwh,
        sell_eur_per_kwh,
        charge_limit_kw=import_kw.clip(0, pool.max_charge_kw),
        discharge_limit_kw=export_kw.clip(0, pool.power_kw),
        day_steps=(count,),
        used_throughput_kwh=at.used_throughput_kwh,
        end_min_kwh=site.market_end_soc[0] * pool.capacity_kwh,
        end_max_kwh=site.market_end_soc[1] * pool.capacity_kwh,
        l1_eur_per_kw=_L1_EUR_PER_KW,
        wear_eur_per_kwh=site.wear_eur_per_kwh,
    )


def earnings_eur(problem: Problem, power_kw: Floats) -> float:
    """What a plan earns at its problem's prices, less the wear cost."""
    charge_kw, discharge_kw = power_kw.clip(min=0), (-power_kw).clip(min=0)
    traded_eur = problem.hours * (discharge_kw @ problem.sell_eur_per_kwh - charge_kw @ problem.buy_eur_per_kwh)
    gain, loss = problem.stored_kwh_per_kw
    return float(traded_eur - problem.wear_eur_per_kwh * (gain * charge_kw.sum() - loss * discharge_kw.sum()))
