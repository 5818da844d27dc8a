"""What a battery earns on the price forecast, as a share of what it earns on published prices.

Each day is planned once on the forecast, from empty to empty, and valued at the true prices: before grid fees, and with
no imbalance. The battery is the reference site's. The reference wind forecast is a stand-in, made from the wind
measured at another station.

    python benchmarks/price_forecast.py [FOLDER [YEAR ...]]

FOLDER holds hourly prices_YEAR.csv and, optionally, wind_forecast_YEAR.csv, for a zone on Central European time.
Each year has the years before it as history.
"""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from timing import DATA_DIR

from schedules.forecasts.prices import PriceForecaster
from schedules.lp.optimiser import Optimiser
from schedules.lp.problem import Problem
from schedules.site.battery import Battery
from schedules.time.calendar import Calendar, Day
from schedules.time.series import HOUR_S, Floats, Series, Weather

CALENDAR = Calendar(ZoneInfo("Europe/Amsterdam"), 1800)
BATTERY = Battery(capacity_kwh=7500, power_kw=3750)
CHARGE_LIMITS_KW = (3750, 1000)


def hourly_series(paths: Sequence[Path]) -> Series:
    column = pd.concat(pd.read_csv(path, index_col="time", parse_dates=True) for path in paths).iloc[:, 0]
    hourly = column.resample("h").mean()
    return Series(int(hourly.index[0].timestamp()), HOUR_S, hourly.to_numpy())


def on_day(series: Series, day: Day) -> Floats:
    return series.resampled(day.start, CALENDAR.step_s, (day.end - day.start) // CALENDAR.step_s)


def forecasts(prices: dict[Day, Floats], wind: Series | None, year: int) -> dict[Day, Floats]:
    """Learn the days one by one, and forecast each day of the year before its prices are learnt."""
    forecaster, made = PriceForecaster(CALENDAR), {}
    for day, price in prices.items():
        if day.date.year > year:
            break
        if wind:
            forecaster.learn_weather(day, Weather(wind_m_per_s=wind))
        if day.date.year == year and (forecast := forecaster.forecast(day)):
            made[day] = forecast.price_eur_per_mwh
        forecaster.learn_prices(day, price)
    return made


def profit_eur(planned_on: dict[Day, Floats], prices: dict[Day, Floats], charge_limit_kw: float) -> float:
    optimiser, total_eur = Optimiser(), 0.0
    for day, price in planned_on.items():
        steps = len(price)
        problem = Problem(
            BATTERY,
            day.start,
            CALENDAR.step_s,
            soc_kwh=0.0,
            net_load_kw=np.zeros(steps),
            buy_eur_per_kwh=price / 1000,
            sell_eur_per_kwh=price / 1000,
            charge_limit_kw=np.full(steps, float(charge_limit_kw)),
            discharge_limit_kw=np.full(steps, float(BATTERY.power_kw)),
            day_steps=(steps,),
            end_max_kwh=0.0,
        )
        total_eur -= optimiser.plan(problem).power_kw @ prices[day] * CALENDAR.step_hours / 1000
    return total_eur


def main(folder: Path, years: Sequence[int]) -> None:
    series = hourly_series(sorted(folder.glob("prices_*.csv")))
    days = {day: on_day(series, day) for day in CALENDAR.days(series.start, series.end)}
    prices = {day: price for day, price in days.items() if np.isfinite(price).all()}
    inputs: dict[str, Series | None] = {"prices": None}
    if wind_files := sorted(folder.glob("wind_forecast_*.csv")):
        inputs["prices and wind"] = hourly_series(wind_files)

    print("| Year | Inputs | Days |", *(f"Charging at {kw} kW |" for kw in CHARGE_LIMITS_KW), "Forecasts, CPU s |")
    print("| --- " * (4 + len(CHARGE_LIMITS_KW)) + "|")
    for year in years:
        for name, wind in inputs.items():
            started = time.process_time()
            made = forecasts(prices, wind, year)
            seconds = time.process_time() - started
            if not made:
                sys.exit(f"{folder} holds too few prices to forecast any day of {year}")
            published = {day: prices[day] for day in made}
            shares = [profit_eur(made, prices, kw) / profit_eur(published, prices, kw) for kw in CHARGE_LIMITS_KW]
            print(f"| {year} | {name} | {len(made)} |", *(f"{share:.1%} |" for share in shares), f"{seconds:.2f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DATA_DIR, [int(year) for year in sys.argv[2:]] or [2022, 2023])
