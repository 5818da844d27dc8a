"""The settings that every price feed on the web takes."""

from pydantic import Field

from adapters.prices.checks import PriceLimits
from adapters.prices.zones import ZoneName
from adapters.section import HttpUrl


class WebPriceSettings(PriceLimits):
    """A bidding zone's prices from a web service."""

    zone: ZoneName = Field(description="The bidding zone's short name, such as NL, DE-LU or SE3.")
    url: HttpUrl | None = Field(default=None, description="Another address for the service: an origin or the endpoint.")
    timeout_seconds: float = Field(
        default=30.0, gt=0, le=600, description="The longest that a request may take, retries included."
    )
