"""The market's planning problem for one day."""

from dataclasses import replace

import numpy as np

from schedules.lp.fcr import FcrProblem
from schedules.lp.problem import Problem
from schedules.site.plan import PartitionState
from schedules.site.site import Site
from schedules.time.auction import fcr_blocks
from schedules.time.calendar import Day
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


def fcr_room_kw(site: Site, import_kw: Floats, export_kw: Floats) -> Floats:
    """Two rows: the import and the export that are left in each step after every community's full power."""
    limits_kw = [import_kw.clip(max=site.battery.max_charge_kw), export_kw.clip(max=site.battery.power_kw)]
    room_kw: Floats = (np.array(limits_kw) - np.array(site.rented_power)[:, None]).clip(min=0)
    return room_kw


def most_fcr_kw(site: Site) -> float:
    """The most FCR that the battery and its standing limits leave room for."""
    terms = site.operator.fcr
    assert terms is not None
    room_kw = fcr_room_kw(site, *np.array(site.connection.standing)[:, None]).min()
    pool = site.pool
    by_energy_kw = pool.capacity_kwh / (terms.energy_hours * (pool.charge_efficiency + 1 / pool.discharge_efficiency))
    return min(terms.max_kw, float(room_kw) / terms.power_factor, by_energy_kw)


def fcr_problem(site: Site, day: Day, trading: Problem, room_kw: Floats, price_eur_per_mw: Floats) -> FcrProblem:
    """Add an auction day's FCR blocks to its trading problem. The day ends able to hold the next day's first block."""
    terms = site.operator.fcr
    assert terms is not None
    block_steps = tuple((end - start) // trading.step_s for start, end in fcr_blocks(day))
    least_room_kw = np.minimum.reduceat(room_kw.min(axis=0), np.cumsum((0, *block_steps[:-1])))
    most_kw = np.minimum(least_room_kw / terms.power_factor, terms.max_kw)
    lowest_kwh, highest_kwh = site.pool.soc_range_kwh(most_fcr_kw(site), terms.energy_hours)
    end_min_kwh = min(max(trading.end_min_kwh, lowest_kwh), trading.end_max_kwh)
    trading = replace(
        trading, end_min_kwh=end_min_kwh, end_max_kwh=max(min(trading.end_max_kwh, highest_kwh), end_min_kwh)
    )
    income_eur_per_kw = price_eur_per_mw * (1 - terms.fee_share) / 1000
    return FcrProblem(
        trading, terms, block_steps, income_eur_per_kw, (most_kw + 1e-6) // terms.step_kw * terms.step_kw, room_kw
    )


def earnings_eur(problem: Problem, power_kw: Floats) -> float:
    """What a plan earns at its problem's prices, less the wear cost."""
    charge_kw, discharge_kw = power_kw.clip(min=0), (-power_kw).clip(min=0)
    traded_eur = problem.hours * (discharge_kw @ problem.sell_eur_per_kwh - charge_kw @ problem.buy_eur_per_kwh)
    gain, loss = problem.stored_kwh_per_kw
    return float(traded_eur - problem.wear_eur_per_kwh * (gain * charge_kw.sum() - loss * discharge_kw.sum()))
