"""Sources of day-ahead prices. A new one is a file beside this, and a line in the table below."""

from adapters.prices.energy_charts import EnergyChartsSettings
from adapters.prices.energyzero import EnergyZeroSettings
from adapters.prices.entsoe import EntsoeSettings
from adapters.prices.file import FilePriceSettings
from adapters.prices.synthetic import SyntheticPriceSettings

PriceFeedSettings = (
    FilePriceSettings | EntsoeSettings | EnergyChartsSettings | EnergyZeroSettings | SyntheticPriceSettings
)
