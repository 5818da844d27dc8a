"""The settings file as a whole, and the site that it describes."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from adapters.files.options import zone_name
from adapters.gateways import GatewaySettings
from adapters.gateways.simulated import SimulatedGatewaySettings
from adapters.imbalance import ImbalanceFeedSettings
from adapters.influx import InfluxSettings
from adapters.notify import NotifySettings
from adapters.prices import PriceFeedSettings
from adapters.section import Section, SettingsPath
from adapters.weather.open_meteo import OpenMeteoSettings
from schedules.site.connection import Connection
from schedules.site.generators import Generators
from schedules.site.operator import GridTariff, OperatorTerms
from schedules.site.site import Community, Site
from schedules.time.calendar import Calendar
from service.dispatch.inputs import Rules
from service.settings.battery import BatterySettings
from service.settings.community import CommunitySettings, PlaceSection, check_names, one_line
from service.settings.fcr import FcrSettings
from service.settings.history import SiteHistorySettings
from service.settings.investment import InvestmentSettings
from service.settings.market import GridSettings, MarketSettings


class SiteSettings(PlaceSection):
    """Where the battery stands, and how finely it is planned."""

    name: Annotated[str, AfterValidator(one_line)] | None = Field(
        None, description="What notifications call the site. By default the settings file's name."
    )
    timezone: Annotated[str, AfterValidator(zone_name)] = Field(
        "Europe/Amsterdam", description="The IANA zone of days, months and tariff hours."
    )
    step_minutes: Literal[15, 30, 60] = Field(
        15, description="The step of plans and of communities' books. The operator's are kept by the quarter-hour."
    )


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


SITE_TABLES = {"site", "battery", "market", "fcr", "grid", "communities", "investment"}
"""The tables that say what the site is, as against how it is reached."""


class Settings(Section):
    """A whole settings file, checked."""

    site: SiteSettings = Field(default_factory=SiteSettings)
    battery: BatterySettings
    market: MarketSettings = Field(default_factory=MarketSettings)
    fcr: FcrSettings | None = None
    grid: GridSettings = Field(default_factory=GridSettings)
    communities: dict[str, CommunitySettings] = Field(default_factory=dict)
    investment: InvestmentSettings | None = None
    history: SiteHistorySettings = Field(default_factory=SiteHistorySettings)
    service: ServiceSettings = Field(default={}, validate_default=True)
    prices: Annotated[
        tuple[Annotated[PriceFeedSettings, Field(discriminator="kind")], ...], BeforeValidator(_feeds_in_order)
    ] = ()
    imbalance: ImbalanceFeedSettings | None = Field(None, discriminator="kind")
    weather: OpenMeteoSettings | None = None
    gateway: GatewaySettings = Field(default_factory=SimulatedGatewaySettings, discriminator="kind")
    influx: InfluxSettings | None = None
    notify: NotifySettings = Field(default_factory=NotifySettings)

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
        self.gateway.check_fits(self.battery.battery())
        for name, community in self.communities.items():
            if community.solar and self.place_of(name) is None:
                raise ValueError(f"communities.{name}.solar needs latitude and longitude, there or in [site]")
        return self

    @property
    def is_simulated(self) -> bool:
        return isinstance(self.gateway, SimulatedGatewaySettings)

    @property
    def display_names(self) -> dict[str, str]:
        return {name: community.display_name or name for name, community in self.communities.items()}

    def place_of(self, community: str) -> tuple[float, float] | None:
        return self.communities[community].place or self.site.place

    @property
    def bids_or_offers(self) -> bool:
        """Whether the market commits itself before an auction, and so can use a weather forecast."""
        return self.market.trading == "bid" or self.fcr is not None

    @property
    def bidding_zone(self) -> str:
        """That of the first price feed that names one, or else the Netherlands."""
        return next((feed.zone for feed in self.prices if hasattr(feed, "zone")), "NL")

    @property
    def market_weather_place(self) -> tuple[float, float] | None:
        """Where the weather that bids use is fetched for: the site, or else the first community with a place."""
        if self.weather is None or not self.bids_or_offers:
            return None
        return self.site.place or next(filter(None, map(self.place_of, self.communities)), None)

    @cached_property
    def as_site(self) -> Site:
        battery = self.battery
        return Site(
            calendar=Calendar(ZoneInfo(self.site.timezone), self.site.step_minutes * 60),
            battery=battery.battery(),
            communities=tuple(map(self._community, self.communities)),
            connection=Connection(
                self.grid.limit(), tuple((each.window(), each.limit()) for each in self.grid.windows)
            ),
            initial_soc=battery.initial_soc,
            market_end_soc=(self.market.end_of_day_soc, self.market.end_of_day_max_soc),
            wear_eur_per_kwh=battery.wear_cost_eur_per_kwh,
            cycle_life=battery.cycle_life,
            operator=self.operator_terms,
            looks_ahead=self.market.look_ahead,
        )

    @property
    def rules(self) -> Rules:
        """How the live service ticks, and what it puts up with from the battery."""
        return Rules(
            tick_s=self.service.tick_seconds,
            setpoint_ttl_s=self.gateway.setpoint_ttl_seconds,
            stale_after_s=self.gateway.stale_after_seconds,
            wrong_sign_s=self.service.wrong_sign_seconds,
            soc_tolerance=self.battery.soc_tolerance,
            watchdog_s=self.gateway.fixed_expiry_s or 0.0,
            dry_run=self.gateway.dry_run,
        )

    @property
    def operator_terms(self) -> OperatorTerms:
        grid = self.grid
        contracted_kw = self.battery.power_kw if grid.import_limit_kw is None else grid.import_limit_kw
        tariff = GridTariff(contracted_kw, **grid.tariff.model_dump()) if grid.tariff else None
        return OperatorTerms(
            bid_minute=self.market.bid_minute,
            fee_eur_per_mwh=self.market.fee_eur_per_mwh,
            grid_tariff=tariff,
            fcr=self.fcr.terms() if self.fcr else None,
        )

    def _community(self, name: str) -> Community:
        settings, place = self.communities[name], self.place_of(name)
        generators = Generators(
            settings.wind.turbine() if settings.wind else None,
            settings.solar.array(*place) if settings.solar and place else None,
        )
        return Community(
            name=name,
            terms=settings.terms(),
            controller=settings.controller,
            generators=generators,
            l1_eur_per_kw=settings.l1_eur_per_kw,
            l2_eur_per_kwh=settings.l2_eur_per_kwh,
        )
