"""The bodies that the API takes and gives. Power is in kW, positive when charging; times are UTC."""

from datetime import UTC, datetime
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, model_validator

from schedules.time.series import DAY_S

Number = Annotated[float, Field(strict=True)]
Numbers = list[float | None]
Data = Literal["measured", "synthetic"]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Problem(BaseModel):
    """Why a request was refused."""

    detail: str


class OverrideRequest(_Body):
    """One power for the battery, in place of all plans."""

    power_kw: Number = Field(description="Within the battery's rated power. 0 stops the battery.")
    duration_seconds: Number | None = Field(
        None, gt=0, le=7 * DAY_S, description="Only a stop may leave it out, and then holds until it is ended."
    )

    @model_validator(mode="after")
    def _power_ends(self) -> Self:
        if self.power_kw != 0 and self.duration_seconds is None:
            raise ValueError("any power but 0 needs duration_seconds")
        return self


class _WindowRequest(_Body):
    start: AwareDatetime
    end: AwareDatetime

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not 2000 <= self.start.year <= self.end.year < 2200 or self.end.astimezone(UTC) <= self.start:
            raise ValueError("end must be after start, and both within the years 2000 to 2199")
        return self


class LimitRequest(_WindowRequest):
    """A grid limit for one window of time."""

    import_limit_kw: Number | None = Field(None, ge=0)
    export_limit_kw: Number | None = Field(None, ge=0)

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.import_limit_kw is None and self.export_limit_kw is None:
            raise ValueError("set import_limit_kw, export_limit_kw or both")
        return self


class MaintenanceRequest(_WindowRequest):
    """Maintenance for one window of time."""

    kind: Literal["stop", "full-charge"] = Field(description="Hold 0 kW, or have the whole battery full throughout.")


class Maintenance(BaseModel):
    """Maintenance that is planned or going on."""

    id: str
    start: datetime
    end: datetime
    kind: Literal["stop", "full-charge"]


class Limit(BaseModel):
    """A one-off grid limit that the service holds."""

    id: str
    start: datetime
    end: datetime
    import_limit_kw: float | None
    export_limit_kw: float | None


class Override(BaseModel):
    """The operator's override that is in force."""

    power_kw: float
    until: datetime | None = Field(description="Null for a stop that holds until it is ended.")


class OverrideReply(BaseModel):
    """What came of setting or ending an override."""

    override: Override | None
    setpoint_kw: float | None = Field(description="What was sent; null where the gateway took nothing.")
    stored: bool = Field(description="False where the store is down, so that a restart would undo this.")
    measured_kw: float | None = Field(description="The power just before that was sent. /v1/status has the next.")


class PartitionStatus(BaseModel):
    """Null where the gateway gives no status that can be trusted."""

    soc_kwh: float | None
    power_kw: float | None
    capacity_kwh: float


class NamedPartitionStatus(PartitionStatus):
    """The market's or a community's part of the battery."""

    display_name: str
    backing: Literal["reserved", "pooled"] | None = Field(description="Null for the market.")


class BatteryStatus(PartitionStatus):
    """The whole battery, with the setpoint that was last sent to it."""

    setpoint_kw: float | None
    fcr_kw: float | None = Field(description="The FCR power that was sent with it.")


class Status(BaseModel):
    """The site as it is now."""

    time: datetime
    data: Data
    ready: bool
    dry_run: bool
    battery: BatteryStatus | None = Field(description="Null for a community's token.")
    partitions: dict[str, NamedPartitionStatus]
    override: Override | None
    warnings: list[str]


class Readiness(BaseModel):
    """Whether the service can do its job."""

    ready: bool
    reasons: list[str] = Field(description="The kinds of fault. /v1/status has them in full.")


class PartitionPlan(BaseModel):
    """One partition's plan for a day, step by step."""

    controller: str
    made_at: datetime | None
    power_kw: Numbers
    soc_kwh: Numbers = Field(description="At each step's end.")
    demand_kw: Numbers = Field(description="The forecast that the plan rests on.")
    generation_kw: Numbers


class DayPlan(BaseModel):
    """A day's prices, and each partition's plan for it."""

    date: str
    timezone: str
    step_minutes: int
    foresight: Literal["forecast"]
    trading: Literal["published", "bid"]
    data: Data
    times: list[datetime]
    price_eur_per_mwh: Numbers
    partitions: dict[str, PartitionPlan]


class Event(BaseModel):
    """Something that happened on the site, in words."""

    time: datetime
    kind: str
    text: str


class BidQuarter(BaseModel):
    """What a bid buys or sells in one quarter of an hour."""

    quarter: int = Field(description="From 1. A day has 92, 96 or 100.")
    start: datetime
    end: datetime
    local_start: str = Field(description="In Central European time, with its offset.")
    direction: Literal["buy", "sell", "none"] = Field(description="To buy is to charge the battery.")
    power_mw: float = Field(description="Never below 0.")


class _Position(BaseModel):
    date: str
    timezone: str
    made_at: datetime
    rests_on: str
    data: Data
    dry_run: bool
    warnings: list[str] = Field(description="What may keep the battery from delivering it.")


class Bid(_Position):
    """A day's bid, in the form that a balancing party takes."""

    buy_mwh: float
    sell_mwh: float
    quarters: list[BidQuarter]
    state: Literal["made", "withdrawn", "accepted"]
    version: int
    versions: int


class FcrBlock(BaseModel):
    """The FCR that is sold in one block."""

    start: datetime
    end: datetime
    power_kw: float
    price_eur_per_mw: float | None = Field(description="For the whole block. Null until it has come.")
    local_start: str = Field(description="In Central European time, with its offset.")
    state: Literal["offered", "awarded"]


class Fcr(_Position):
    """A day's FCR offer, with any award in its place."""

    blocks: list[FcrBlock]
