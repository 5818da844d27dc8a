"""Download a real year, and write the settings that replay it. Files from an earlier download are kept."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import tomlkit
from pydantic import ValidationError

from adapters.errors import AccessRefusedError, FeedError, InputError
from adapters.fcr.regelleistung import RegelleistungFcrSettings
from adapters.prices.energy_charts import EnergyChartsSettings
from adapters.prices.energyzero import EnergyZeroSettings
from adapters.prices.zones import ZONES
from adapters.weather import open_meteo
from adapters.web import UnreachableError
from schedules.time.calendar import Calendar
from schedules.time.series import DAY_S, HOUR_S, Series, Weather
from service.json_values import Json
from service.progress import Progress
from service.replay.loading.download_fcr import download_fcr_prices
from service.replay.loading.download_prices import NoPricesError, WebFeed, download_prices, with_retries, write_columns
from service.settings.model import SITE_TABLES, Settings

SCHIPHOL = (52.318, 4.790)
_ARCHIVE_LAG_DAYS = 7
_HOMES = 200
_PRICE_FILES = ("prices", "fcr_prices")


@dataclass(frozen=True)
class YearDownload:
    """A request to `data fetch`: the prices of one zone and the weather of one place, from `start` to `end`."""

    settings: Settings
    prices: EnergyChartsSettings
    place: tuple[float, float]
    calendar: Calendar
    start: int
    end: int
    folder: Path
    fcr_url: str | None = None

    @classmethod
    def of(
        cls,
        settings: Settings,
        year: int,
        zone: str | None,
        place: tuple[float, float] | None,
        folder: Path,
        now: float,
        fcr_url: str | None = None,
    ) -> Self:
        """Build a request from the flags, with the settings as defaults. It ends where the weather archive does."""
        own = next((feed for feed in settings.prices if isinstance(feed, EnergyChartsSettings)), None)
        site_zone = settings.bidding_zone
        try:
            prices = EnergyChartsSettings.model_validate(
                (own.model_dump() if own else {}) | {"zone": zone or site_zone}
            )
        except ValidationError as error:
            raise InputError(f"--zone: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
        try:
            RegelleistungFcrSettings(url=fcr_url)
        except ValidationError as error:
            raise InputError(f"--fcr-url: {error.errors()[0]['msg'].removeprefix('Value error, ')}") from None
        if prices.zone != site_zone and place is None:
            raise InputError(f"--zone {prices.zone} needs --latitude and --longitude, for weather in that zone")
        timezone = settings.site.timezone if prices.zone == site_zone else ZONES[prices.zone].timezone
        calendar = Calendar(ZoneInfo(timezone), HOUR_S)
        start, end = calendar.year(year)
        end = min(end, calendar.day_at(now - _ARCHIVE_LAG_DAYS * DAY_S).start)
        if end <= start:
            raise InputError(f"--year {year}: there is no data for it yet")
        places = (place, *map(settings.place_of, settings.communities), settings.site.place, SCHIPHOL)
        return cls(settings, prices, next(each for each in places if each), calendar, start, end, folder, fcr_url)

    @property
    def feeds(self) -> list[WebFeed]:
        """The price feeds to ask, in order: Energy-Charts, then the settings' other web feeds that have this zone."""
        zone = self.prices.zone
        named = [each for each in self.settings.prices if isinstance(each, WebFeed)]
        others = [each for each in named if not isinstance(each, EnergyChartsSettings)]
        # EnergyZero needs no key, so it is a fallback by default, unless the settings give a feed its own address.
        if not any(each.url or isinstance(each, EnergyZeroSettings) for each in named):
            others.append(EnergyZeroSettings())
        fitting = (each for each in others if zone == "NL" or not isinstance(each, EnergyZeroSettings))
        return [self.prices, *(each.model_copy(update={"zone": zone}) for each in fitting)]

    @property
    def fcr_feed(self) -> RegelleistungFcrSettings | None:
        """The feed of FCR prices. None if day-ahead prices come from a custom address and FCR has been given none."""
        if self.fcr_url or not any(each.url for each in self.feeds):
            return RegelleistungFcrSettings(url=self.fcr_url)
        return None

    def path(self, what: str) -> Path:
        """The file for one series. Its name holds the zone or place and the dates, so downloads cannot be mixed up."""
        first, last = (self.calendar.day_at(instant).date for instant in (self.start, self.end - 1))
        where = self.prices.zone if what in _PRICE_FILES else f"{self.place[0]:.3f}_{self.place[1]:.3f}"
        return self.folder / f"{what}_{where}_{first:%Y%m%d}_{last:%Y%m%d}.csv"


def download(wanted: YearDownload, progress: Progress) -> Json:
    """Fetch what the folder still lacks of the year's prices and weather, and write settings that replay it."""
    weather = wanted.settings.weather or open_meteo.OpenMeteoSettings()
    window = (*wanted.place, wanted.start, wanted.end)
    parts: dict[str, Callable[[], Weather | None]] = {
        "weather": partial(weather.archive, *window),
        "wind_forecast": partial(weather.past_forecast, *window),
    }
    progress.expect(1 + len(parts))
    try:
        wanted.folder.mkdir(parents=True, exist_ok=True)
        prices = download_prices(wanted.path("prices"), wanted.feeds, wanted.calendar, wanted.start, wanted.end)
        progress.advance()
        for what, fetch in parts.items():
            if not wanted.path(what).exists() and (columns := _weather_columns(with_retries(fetch) or Weather())):
                write_columns(wanted.path(what), columns)
            progress.advance()
        fcr_notes = _download_fcr(wanted, progress)
        files = {what: wanted.path(what) for what in (*_PRICE_FILES, *parts) if wanted.path(what).exists()}
        credits = [*prices.credits, open_meteo.CREDIT]
        credits += [RegelleistungFcrSettings.credit] if "fcr_prices" in files else []
        settings_path, notes = _write_settings(wanted, files, [*credits, *prices.terms])
    except OSError as error:
        raise InputError(f"--out {error.filename or wanted.folder}: {error.strerror}") from None
    except FeedError as error:
        raise FeedError(_with_advice(error, weather.customer)) from None
    return {
        "settings": str(settings_path),
        "files": {what: str(path) for what, path in files.items()},
        "credits": credits,
        "notes": [*notes, *fcr_notes],
        "warnings": [*prices.terms, *prices.faults],
        "missing_days": [day.isoformat() for day in prices.missing_days],
        "whole_from": prices.whole_days[0].isoformat(),
        "whole_to": prices.whole_days[-1].isoformat(),
    }


def _download_fcr(wanted: YearDownload, progress: Progress) -> list[str]:
    if (feed := wanted.fcr_feed) is None:
        return ["No FCR prices were fetched, as prices come from an address of your own: give theirs with --fcr-url."]
    days = wanted.calendar.days(wanted.start, wanted.end)
    return download_fcr_prices(wanted.path("fcr_prices"), feed, wanted.prices.zone, days, progress)


def _with_advice(error: FeedError, has_paid_key: bool) -> str:
    if isinstance(error, UnreachableError):
        return (
            f"this machine seems to be offline ({error}). `stackwatt backtest` with no files runs on a synthetic year"
        )
    if isinstance(error, NoPricesError):
        return str(error)
    if isinstance(error, AccessRefusedError) and has_paid_key:
        return f"{error}. What was downloaded is kept"
    return f"{error}. What was downloaded is kept: run the same command again to resume"


def _weather_columns(weather: Weather) -> dict[str, Series]:
    columns = {"wind_speed_10m_m_per_s": weather.wind_m_per_s, "ghi_w_per_m2": weather.ghi_w_per_m2}
    return {name: series for name, series in columns.items() if series}


def _write_settings(wanted: YearDownload, files: dict[str, Path], credits: list[str]) -> tuple[Path, list[str]]:
    """Write the site's settings with the downloaded files as its history. An existing site.toml is never replaced."""
    table = wanted.settings.model_dump(
        mode="json", include=SITE_TABLES, exclude_unset=True, exclude={"communities": {"__all__": {"meter"}}}
    )
    table["site"] = table.get("site", {}) | {
        "timezone": wanted.calendar.zone.key,
        "latitude": wanted.place[0],
        "longitude": wanted.place[1],
    }
    table["history"] = {what: files[what].name for what in _PRICE_FILES if what in files}
    notes = ["The weather is a reanalysis, which is smoother than a mast's measurements."]
    if "wind_forecast" not in files:
        notes.append("There are no past weather forecasts for this year, so generation is forecast from past days.")
    for name, community in table.get("communities", {}).items():
        own = wanted.settings.communities[name].history
        demand = {"yearly_demand_kwh": own.profile_kwh_per_year} if own.profile_kwh_per_year else {"homes": _HOMES}
        community["history"] = {
            **{what: path.name for what, path in files.items() if what not in _PRICE_FILES},
            **demand,
        }
        notes.append(
            f"{name}'s demand is a standard household profile: name your own file under its history, or pass --demand."
        )
    text = "".join(f"# {line}\n" for line in (*credits, *notes)) + "\n" + tomlkit.dumps(table)
    path = wanted.folder / "site.toml"
    if not path.exists():
        path.write_text(text, encoding="utf-8")
    elif (
        files["prices"].name not in (held := path.read_text(encoding="utf-8", errors="replace"))
        or files["weather"].name not in held
    ):
        path = wanted.folder / f"site_{wanted.prices.zone}_{files['weather'].stem.removeprefix('weather_')}.toml"
        path.write_text(text, encoding="utf-8")
    elif "fcr_prices" in files and "fcr_prices" not in held:
        notes.append(f'{path} is kept. To replay FCR, add fcr_prices = "{files["fcr_prices"].name}" to its [history].')
    return path, notes
