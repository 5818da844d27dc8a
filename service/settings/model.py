"""The settings file as a whole, and the site that it describes."""

from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, field_validator, model_validator

from adapters.files.options import zone_name
from adapters.gateways import GatewaySettings
from adapters.gateways.simulated import SimulatedGatewaySettings
from adapters.influx import InfluxSettings
from adapters.prices import PriceFeedSettings
from adapters.section import Section, SettingsPath
from adapters.weather.open_meteo import OpenMeteoSettings
from schedules.battery import Battery
from schedules.connection import Connection, Limit
from schedules.generation.plant import Plant
from schedules.site import Community, Site
from schedules.timegrid import TimeGrid
from service.settings.community import CommunitySettings, PlaceSection, check_names
from service.settings.history import SiteHistorySettings
from service.settings.windows import WindowSection


def _share(value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError("expected a share from 0 to 1" + (f", such as {value / 100:g}" if 1 < value <= 100 else ""))
    return value


Share = Annotated[float, AfterValidator(_share)]


class SiteSettings(PlaceSection):
    """Where the battery stands, and how finely it is planned."""

    timezone: Annotated[str, AfterValidator(zone_name)] = Field(
        "Europe/Amsterdam", description="The IANA zone of days, months and tariff hours."
    )
    step_minutes: Literal[15, 30, 60] = Field(15, description="The step of plans and books.")


class BatterySettings(Section):
    """The whole battery."""

    capacity_kwh: float = Field(gt=0, le=1e8, description="The usable capacity.")
    power_kw: float = Field(gt=0, le=1e8, description="The power at the AC terminal, either way.")
    charge_efficiency: Share = Field(0.90, ge=0.1, description="The share of charged energy that is stored.")
    discharge_efficiency: Share = Field(0.97, ge=0.1, description="The share of drawn energy that is delivered.")
    max_cycles_per_day: float = Field(1.3, gt=0, description="The cycle cap of each partition. `greedy` has none.")
    initial_soc: Share = Field(0.0, description="How full each partition is when a backtest or a simulation starts.")
    soc_tolerance: Share = Field(
        0.002, description="How far the SoC may be below the communities' ledgers, beyond its resolution, before a cut."
    )
    wear_cost_eur_per_kwh: float = Field(
        0.0, ge=0, le=5, description="A cost in every plan on each kWh into and each kWh out of storage. Never billed."
    )
    cycle_life: tuple[tuple[Share, PositiveFloat], ...] = Field(
        (), description="A maker's table of [depth from 0 to 1, cycles], in place of the default curve."
    )

    @field_validator("cycle_life")
    @classmethod
    def _deeper_is_shorter(cls, table: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        table = tuple(sorted(table))
        if table and (table[0][0] == 0 or any(a[0] == b[0] or a[1] < b[1] for a, b in pairwise(table))):
            raise ValueError("expected distinct depths above 0, with fewer cycles at greater depth")
        return table


class MarketSettings(Section):
    """The partition that trades whatever the communities do not rent."""

    end_of_day_soc: Share = Field(0.0, description="The least of its share that it holds at midnight.")
    end_of_day_max_soc: Share = Field(1.0, description="The most of its share that it holds at midnight.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end_of_day_max_soc < self.end_of_day_soc:
            raise ValueError("end_of_day_max_soc is below end_of_day_soc")
        return self


class LimitSection(Section):
    import_limit_kw: float | None = Field(None, ge=0, description="The most that the battery may charge.")
    export_limit_kw: float | None = Field(None, ge=0, description="The most that the battery may discharge.")

    def limit(self) -> Limit:
        return Limit.of(self.import_limit_kw, self.export_limit_kw)


class LimitWindowSettings(LimitSection, WindowSection):
    """A tighter limit that recurs each week."""

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.limit() == Limit():
            raise ValueError("set import_limit_kw, export_limit_kw or both")
        return self


class GridSettings(LimitSection):
    """The battery's connection. It holds live and in backtests."""

    windows: tuple[LimitWindowSettings, ...] = Field((), description="Tighter limits for recurring hours.")


class ServiceSettings(Section):
    """The live service."""

    host: str = Field("127.0.0.1", min_length=1, description="Where it listens. Beyond loopback it needs a token.")
    port: int = Field(8080, ge=1, le=65535, description="The port of the page and the API.")
    state_dir: SettingsPath = Field(Path("state"), validate_default=True, description="The folder of the store.")
    tick_seconds: float = Field(10.0, ge=0.05, le=600, description="How often a setpoint is sent.")
    wrong_sign_seconds: float = Field(
        20.0, gt=0, description="How long the battery may run against its setpoint before dispatch stops."
    )
    keep_ticks_days: float = Field(
        14.0, gt=0, description="How long the store keeps each tick. Books are kept for ever."
    )

    @property
    def url(self) -> str:
        return f"http://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}/"


def _feeds_in_order(table: Any) -> Any:
    """[prices] is the first feed, and holds the others under `fallbacks`. A bare name takes the first one's zone."""
    if not isinstance(table, dict):
        raise ValueError("expected a table")
    first = dict(table)
    fallbacks = first.pop("fallbacks", [])
    if not isinstance(fallbacks, list):
        raise ValueError("fallbacks must be a list")
    feeds = [{"kind": each.lower()} if isinstance(each, str) else each for each in fallbacks]
    zone = {"zone": first["zone"]} if "zone" in first else {}
    return [first, *(zone | feed if isinstance(feed, dict) and "path" not in feed else feed for feed in feeds)]


SITE_TABLES = {"site", "battery", "market", "grid", "communities"}
"""The tables that say what the site is, as against how it is reached."""


class Settings(Section):
    site: SiteSettings = Field(default_factory=SiteSettings)
    battery: BatterySettings
    market: MarketSettings = Field(default_factory=MarketSettings)
    grid: GridSettings = Field(default_factory=GridSettings)
    communities: dict[str, CommunitySettings] = Field(default_factory=dict)
    history: SiteHistorySettings = Field(default_factory=SiteHistorySettings)
    service: ServiceSettings = Field(default={}, validate_default=True)
    prices: Annotated[
        tuple[Annotated[PriceFeedSettings, Field(discriminator="kind")], ...], BeforeValidator(_feeds_in_order)
    ] = ()
    weather: OpenMeteoSettings | None = None
    gateway: GatewaySettings = Field(default_factory=SimulatedGatewaySettings, discriminator="kind")
    influx: InfluxSettings | None = None

    @field_validator("communities", mode="before")
    @classmethod
    def _usable_names(cls, communities: Any) -> Any:
        check_names(communities if isinstance(communities, dict) else ())
        return communities

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        rented_kwh = sum(community.capacity_kwh for community in self.communities.values())
        if rented_kwh > self.battery.capacity_kwh * (1 + 1e-12):
            keys = " + ".join(f"communities.{name}.capacity_kwh" for name in self.communities)
            raise ValueError(f"{keys} is {rented_kwh:g}, above battery.capacity_kwh ({self.battery.capacity_kwh:g})")
        if self.gateway.setpoint_ttl_seconds <= self.service.tick_seconds:
            raise ValueError("gateway.setpoint_ttl_seconds must be above service.tick_seconds, or setpoints lapse")
        for name, community in self.communities.items():
            if community.solar and self.place_of(name) is None:
                raise ValueError(f"communities.{name}.solar needs latitude and longitude, there or in [site]")
        return self

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.gateway, SimulatedGatewaySettings)

    def place_of(self, community: str) -> tuple[float, float] | None:
        return self.communities[community].place or self.site.place

    @cached_property
    def as_site(self) -> Site:
        battery = self.battery
        return Site(
            grid=TimeGrid(ZoneInfo(self.site.timezone), self.site.step_minutes * 60),
            battery=Battery(
                battery.capacity_kwh,
                battery.power_kw,
                battery.charge_efficiency,
                battery.discharge_efficiency,
                battery.max_cycles_per_day,
            ),
            communities=tuple(map(self._community, self.communities)),
            connection=Connection(
                self.grid.limit(), tuple((each.window(), each.limit()) for each in self.grid.windows)
            ),
            initial_soc=battery.initial_soc,
            market_end_soc=(self.market.end_of_day_soc, self.market.end_of_day_max_soc),
            wear_eur_per_kwh=battery.wear_cost_eur_per_kwh,
            cycle_life=battery.cycle_life,
        )

    def _community(self, name: str) -> Community:
        settings, place = self.communities[name], self.place_of(name)
        plant = Plant(
            settings.wind.turbine() if settings.wind else None,
            settings.solar.array(*place) if settings.solar and place else None,
        )
        return Community(
            name, settings.terms(), settings.controller, plant, settings.l1_eur_per_kw, settings.l2_eur_per_kwh
        )
