"""The [fcr] table."""

from typing import Self

from pydantic import Field, model_validator

from adapters.fcr import FcrFeedSettings
from adapters.section import Section
from schedules.site.fcr import REQUIRED_HOURS, FcrTerms
from schedules.time.auction import FCR_CLOSING_MINUTE
from service.settings.battery import Share
from service.settings.windows import ClockTime, minute_of


class FcrSettings(Section):
    """Frequency containment reserve. Without this table none is sold."""

    max_kw: float = Field(gt=0, le=1e8, description="The prequalified power.")
    step_kw: float = Field(FcrTerms.step_kw, gt=0, description="Each block's offer is a multiple of this.")
    offer_time: ClockTime = Field("07:30", description="When the offer is made: Central European time, the day before.")
    power_factor: float = Field(
        FcrTerms.power_factor, ge=1, le=10, description="The power that is kept free each way, for each kW sold."
    )
    energy_hours: float = Field(
        FcrTerms.energy_hours,
        ge=REQUIRED_HOURS,
        le=24,
        description="The hours of full power that plans keep free each way. All above 0.25 absorbs drift.",
    )
    fee_share: Share = Field(FcrTerms.fee_share, description="The BSP's share of the income.")
    penalty_factor: float = Field(
        FcrTerms.penalty_factor, ge=0, description="Time that is sold and not held costs this multiple of its income."
    )
    prices: FcrFeedSettings | None = Field(
        None, discriminator="kind", description="Where the service gets FCR prices. By default `history.fcr_prices`."
    )

    @model_validator(mode="after")
    def _can_be_offered(self) -> Self:
        if minute_of(self.offer_time) >= FCR_CLOSING_MINUTE:
            raise ValueError("offer_time: the auction closes at 08:00, so expected an earlier time")
        if self.step_kw > self.max_kw:
            raise ValueError(f"max_kw is below step_kw ({self.step_kw:g}), so nothing could be offered. Both are in kW")
        return self

    def terms(self) -> FcrTerms:
        return FcrTerms(**self.model_dump(exclude={"offer_time", "prices"}), offer_minute=minute_of(self.offer_time))
