"""Download a real year, and write the settings that replay it. A file that is there already is kept."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import tomlkit
from pydantic import ValidationError

from adapters.errors import FeedError, InputError
from adapters.files.writer import write_series
from adapters.prices.energy_charts import EnergyChartsSettings
from adapters.prices.zones import ZONES
from adapters.weather import open_meteo
from adapters.web import RateLimitedError, UnreachableError
from schedules.series import DAY_S, HOUR_S, Floats, Series, Weather
from schedules.timegrid import TimeGrid
from service.json_values import Json
from service.progress import Progress
from service.settings.model import SITE_TABLES, Settings

SCHIPHOL = (52.318, 4.790)
_ARCHIVE_LAG_DAYS = 7
_LONGEST_PAUSE_S = 120
_PAUSES = 3
_HOMES = 200


@dataclass(frozen=True)
class Order:
    settings: Settings
    prices: EnergyChartsSettings
    place: tuple[float, float]
    grid: TimeGrid
    start: int
    end: int
    folder: Path

    @classmethod
    def of(
        cls,
        settings: Settings,
        year: int,
        zone: str | None,
        place: tuple[float, float] | None,
        folder: Path,
        now: float,
    ) -> Self:
        own = next((feed for feed in settings.prices if isinstance(feed, EnergyChartsSettings)), None)
        site_zone = next((feed.zone for feed in settings.prices if hasattr(feed, "zone")), "NL")
        try:
            prices = EnergyChartsSettings.model_validate(
                (own.model_dump() if own else {}) | {"zone": zone or site_zone}
            )
        except ValidationError as error:
            raise InputError(f"--zone: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
        if prices.zone != site_zone and place is None:
            raise InputError(f"--zone {prices.zone} needs --latitude and --longitude, for weather in that zone")
        timezone = settings.site.timezone if prices.zone == site_zone else ZONES[prices.zone].timezone
        grid = TimeGrid(ZoneInfo(timezone), HOUR_S)
        start, end = grid.year(year)
        end = min(end, grid.day_at(now - _ARCHIVE_LAG_DAYS * DAY_S).start)
        if end <= start:
            raise InputError(f"--year {year}: there is no data for it yet")
        places = (place, *map(settings.place_of, settings.communities), settings.site.place, SCHIPHOL)
        return cls(settings, prices, next(each for each in places if each), grid, start, end, folder)

    def path(self, what: str) -> Path:
        """Named for all that it depends on, so that no other order takes it for its own."""
        first, last = (self.grid.day_at(instant).date for instant in (self.start, self.end - 1))
        where = self.prices.zone if what == "prices" else f"{self.place[0]:.3f}_{self.place[1]:.3f}"
        return self.folder / f"{what}_{where}_{first:%Y%m%d}_{last:%Y%m%d}.csv"


def download(order: Order, progress: Progress) -> Json:
    weather, window = order.settings.weather or open_meteo.OpenMeteoSettings(), (*order.place, order.start, order.end)
    feed = order.prices.open(order.grid.zone.key)
    parts: dict[str, Callable[[], dict[str, Series]]] = {
        "prices": lambda: _price_columns(feed.fetch(order.start, order.end, time.time()), order),
        "weather": lambda: _weather_columns(weather.archive(*window)),
        "wind_forecast": lambda: _weather_columns(weather.past_forecast(*window) or Weather()),
    }
    progress.expect(len(parts))
    try:
        order.folder.mkdir(parents=True, exist_ok=True)
        for what, fetch in parts.items():
            if not order.path(what).exists() and (columns := _patiently(fetch)):
                _save(order.path(what), columns)
            progress.advance()
        files = {what: order.path(what) for what in parts if order.path(what).exists()}
        credits = [getattr(feed, "credit", order.prices.credit), open_meteo.CREDIT]
        settings_path, notes = _write_settings(order, files, credits)
    except OSError as error:
        raise InputError(f"--out {error.filename or order.folder}: {error.strerror}") from None
    return {
        "settings": str(settings_path),
        "files": {what: str(path) for what, path in files.items()},
        "credits": credits,
        "notes": notes,
    }


def _patiently(fetch: Callable[[], dict[str, Series]], pauses_left: int = _PAUSES) -> dict[str, Series]:
    try:
        return fetch()
    except UnreachableError as error:
        raise FeedError(
            f"this machine seems to be offline ({error}). `stackwatt backtest` with no files runs on a synthetic year"
        ) from None
    except FeedError as error:
        if not isinstance(error, RateLimitedError) or not pauses_left or error.retry_after_s > _LONGEST_PAUSE_S:
            raise FeedError(f"{error}. What was downloaded is kept: run the same command again to resume") from None
        time.sleep(error.retry_after_s)
    return _patiently(fetch, pauses_left - 1)


def _price_columns(prices: Series | None, order: Order) -> dict[str, Series]:
    if prices is None:
        raise FeedError(f"Energy-Charts does not have all of that year's prices for {order.prices.zone}")
    return {"price_eur_per_mwh": prices}


def _weather_columns(weather: Weather) -> dict[str, Series]:
    columns = {"wind_speed_10m_m_per_s": weather.wind_m_per_s, "ghi_w_per_m2": weather.ghi_w_per_m2}
    return {name: series for name, series in columns.items() if series}


def _save(path: Path, columns: dict[str, Series]) -> None:
    """Whole or not at all, so that a file that is there can be trusted."""
    start, end = min(each.start for each in columns.values()), max(each.end for each in columns.values())
    step_s = min(each.step_s for each in columns.values())
    values: dict[str, Floats] = {
        name: each.on_grid(start, step_s, (end - start) // step_s) for name, each in columns.items()
    }
    write_series(path.with_suffix(".part"), start, step_s, values)
    path.with_suffix(".part").replace(path)


def _write_settings(order: Order, files: dict[str, Path], credits: list[str]) -> tuple[Path, list[str]]:
    """The site as it is set, on the downloaded files. Settings that the user may have edited are never replaced."""
    table = order.settings.model_dump(
        mode="json", include=SITE_TABLES, exclude_unset=True, exclude={"communities": {"__all__": {"meter"}}}
    )
    table["site"] = table.get("site", {}) | {
        "timezone": order.grid.zone.key,
        "latitude": order.place[0],
        "longitude": order.place[1],
    }
    table["history"] = {"prices": files["prices"].name}
    notes = ["The weather is a reanalysis, which is smoother than a mast's measurements."]
    if "wind_forecast" not in files:
        notes.append("There are no past weather forecasts for this year, so generation is forecast from past days.")
    for name, community in table.get("communities", {}).items():
        own = order.settings.communities[name].history
        demand = {"yearly_demand_kwh": own.profile_kwh_per_year} if own.profile_kwh_per_year else {"homes": _HOMES}
        community["history"] = {**{what: path.name for what, path in files.items() if what != "prices"}, **demand}
        notes.append(
            f"{name}'s demand is a standard household profile: name your own file under its history, or pass --demand."
        )
    text = "".join(f"# {line}\n" for line in (*credits, *notes)) + "\n" + tomlkit.dumps(table)
    path = order.folder / "site.toml"
    if not path.exists():
        path.write_text(text, encoding="utf-8")
    elif (
        files["prices"].name not in (held := path.read_text(encoding="utf-8", errors="replace"))
        or files["weather"].name not in held
    ):
        path = order.folder / f"site_{order.prices.zone}_{files['weather'].stem.removeprefix('weather_')}.toml"
        path.write_text(text, encoding="utf-8")
    return path, notes
