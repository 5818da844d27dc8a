"""The [communities.NAME] table."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from adapters.meters import MeterSettings
from adapters.secrets import secret_variable
from adapters.section import Section
from schedules.community.controllers import CONTROLLERS
from schedules.site.battery import BATTERY, MARKET
from schedules.site.site import Community
from service.settings.generators import SolarSettings, WindSettings
from service.settings.history import CommunityHistorySettings
from service.settings.tariffs import TermsSection


def controller_name(name: str) -> str:
    """The name of a known controller, typed in any letter case."""
    if name.strip().lower() not in CONTROLLERS:
        raise ValueError(f"unknown controller {name!r}; expected one of {', '.join(CONTROLLERS)}")
    return name.strip().lower()


def one_line(text: str) -> str:
    """Text for people, without the space around it. It may not be empty, or hold what steers a terminal."""
    if not text.strip() or any(unicodedata.category(each) in ("Cc", "Cs", "Zl", "Zp") for each in text):
        raise ValueError("expected one line of text")
    return text.strip()


class PlaceSection(Section):
    """A table that can say where on earth it is."""

    latitude: float | None = Field(None, ge=-90, le=90, description="Degrees north, for weather and the sun.")
    longitude: float | None = Field(None, ge=-180, le=180, description="Degrees east.")

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude go together")
        return self

    @property
    def place(self) -> tuple[float, float] | None:
        return None if self.latitude is None or self.longitude is None else (self.latitude, self.longitude)


class CommunitySettings(PlaceSection, TermsSection):
    """A community that rents a partition. Its place is the site's unless it has its own."""

    display_name: Annotated[str, Field(max_length=120), AfterValidator(one_line)] | None = Field(
        None, description='Its name on statements and on the page, such as "St. Anna". Without one, its key is.'
    )
    controller: Annotated[str, AfterValidator(controller_name)] = Field(
        "adaptive", description=f"One of {', '.join(f'`{name}`' for name in CONTROLLERS)}."
    )
    l1_eur_per_kw: float = Field(Community.l1_eur_per_kw, ge=0, description="λ1, for `regularised` and `lp-l1`.")
    l2_eur_per_kwh: float = Field(Community.l2_eur_per_kwh, ge=0, description="λ2, for `regularised` and `lp-l2`.")
    max_reading_kw: float | None = Field(
        None,
        gt=0,
        description="A larger meter reading is not believed. By default it follows from its size and history.",
    )
    wind: WindSettings | None = Field(None, description="Its turbine.")
    solar: SolarSettings | None = Field(None, description="Its solar array.")
    meter: Annotated[MeterSettings, Field(discriminator="kind")] | None = Field(
        None,
        description="Its meter. Without one it is simulated beside a simulated battery, and idles beside a real one.",
    )
    history: CommunityHistorySettings = Field(default_factory=CommunityHistorySettings, description="Its files.")


def check_names(names: Iterable[str]) -> None:
    """Refuse names that cannot be part of columns, labels, routes and the names of secrets, or not unique there."""
    owners: dict[str, str] = {}
    for name in (MARKET, BATTERY, *names):
        if not re.fullmatch(r"[^\W_]([\w -]{0,38}\w)?", name):
            raise ValueError(
                f"{name!r} cannot be a community's name: use up to 40 letters, digits, spaces, - and _, "
                f'and start with a letter or digit. To show it by this name, set display_name = "{name}" in its table'
            )
        for suffix in ("", "demand", "generation"):
            key = secret_variable(name, suffix).rstrip("_")
            if key in owners:
                raise ValueError(f"{name!r} cannot be a community's name: it is too much like {owners[key]!r}")
            owners[key] = name
