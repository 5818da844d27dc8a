"""The units of each kind of series, and how to recognise them in a text."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from adapters.files.options import ENERGY_PRICES, IMBALANCE, Kind
from adapters.files.values.vocabulary import PRICE
from adapters.files.words import folded

Quantity = Literal[
    "price", "capacity price", "frequency", "speed", "irradiance", "irradiation", "power", "energy", "other"
]


class Measure(NamedTuple):
    """How a kind is measured: its standard unit, the quantities that a file may give, units to suggest, its range."""

    unit: str
    quantities: tuple[Quantity, ...]
    usual: str
    low: float
    high: float


MEASURES: dict[Kind, Measure] = {
    "price": Measure("eur_per_mwh", ("price",), "EUR/MWh, EUR/kWh or ct/kWh", -15_000, 15_000),
    **dict.fromkeys(IMBALANCE, Measure("eur_per_mwh", ("price",), "EUR/MWh, EUR/kWh or ct/kWh", -100_000, 100_000)),
    "fcr-price": Measure("eur_per_mw", ("capacity price",), "EUR/MW or EUR/MW/h", -100_000, 1_000_000),
    "frequency": Measure("hz", ("frequency",), "Hz or mHz", 45, 55),
    "wind": Measure("m_per_s", ("speed",), "m/s, km/h, knots or mph", 0, 75),
    "irradiance": Measure("w_per_m2", ("irradiance", "irradiation"), "W/m2, Wh/m2 or J/cm2", 0, 1800),
    "demand": Measure("kw", ("power", "energy"), "kW, W, MW, kWh, Wh or MWh", -1e9, 1e9),
    "generation": Measure("kw", ("power", "energy"), "kW, W, MW, kWh, Wh or MWh", 0, 1e9),
}


@dataclass(frozen=True)
class Unit:
    """A unit as a file states it."""

    name: str
    quantity: Quantity
    factor: float | None
    """Converts to the kind's standard unit, times an hour for an amount. None for a part of a unit, such as EUR."""
    is_foreign: bool = False
    """Whether the name is a currency other than the euro."""

    @property
    def is_amount(self) -> bool:
        """Whether a value is a sum over its step rather than a mean."""
        return self.quantity in ("energy", "irradiation")


EUR_PER_MWH = Unit("EUR/MWh", "price", 1.0)
EUR_PER_KWH = Unit("EUR/kWh", "price", 1000.0)
EUROS = Unit("EUR", "price", None)
PER_KWH = Unit("per kWh", "price", None)
EUR_PER_MW = Unit("EUR/MW", "capacity price", 1.0)
EUR_PER_MW_HOUR = Unit("EUR/MW/h", "capacity price", 1.0)
HZ = Unit("Hz", "frequency", 1.0)
MILLIHERTZ = Unit("mHz", "frequency", 0.001)

_EURO = r"(\beur(os?)?\b|€|\beur(?=[mk]wh))"
_PER_M2 = r"[/ .*]?m ?(\^|\*\*)?-?[2?\ufffd]"
_FOREIGN = (
    r"[£$¥]|\b(gbp|usd|dkk|sek|nok|pln|chf|czk|huf|ron|bgn|uah|rsd|hrk|aud|cad|nzd|jpy|zł|pence)\b"
    r"|\b([oø]re|kr|kc|lei)\b(?=\.? ?([/)\]]|per |$))|\b(p|rp\.?|ft|try|tl|gr)(?=/[mk]wh)"
)
_MONEY = rf"{_EURO}|\b(ct|cts|(euro ?)?cents?)\b|{_FOREIGN}"
_ONE_WORD = r"(?:in )?((?:0[.,]1 )?[^\s\d()\[\]][^\s()\[\]]*)"
_IN_BRACKETS = (rf"\[{_ONE_WORD}\](?!/)", rf"(?<!/)\({_ONE_WORD}\)(?!/)")
_LAST_WORD = r"(?<!\d) ([kmg]?wh?)$"
_SHORT_FORMS = (
    (r" ?/ ?|( | ?[(\[])(per|pro|par) ", "/"),
    (r"\b([km])(?:ilo|ega)[ -]?w", r"\1w"),
    (r"(?<![a-z])([kmg]) w(h?)\b(?!/| m ?-?2)", r"\1w\2"),  # "K Wh" must not read as Wh
    (r"\b([kmg]?w)(?:att[ -]?(?:hours?|uur|stunden?)|[ .·-]h)\b", r"\1h"),
    (r"\bm hz\b", "mhz"),
    (r"\b([kmg]?w)atts?\b", r"\1"),
)
_SPELLINGS = (
    (r"(\b(ct|cts|c|(euro? ?)?cents?|centen|snt)\.?|c€|€ ?ct?|¢)[/ (\[]*kwh", Unit("ct/kWh", "price", 10.0)),
    (rf"{_EURO}.*mwh|/mwh", EUR_PER_MWH),
    (r"\b(ct|(euro ?)?cents?)\b", Unit("cents", "price", None)),
    (rf"{_EURO}.*kwh|kwh.*{_EURO}", EUR_PER_KWH),
    (rf"mwh.*{_EURO}", EUR_PER_MWH),
    (r"/kwh", PER_KWH),
    (rf"{_EURO}[/ ]?mw\)?[/ *·](h|hr|hour|uur|stunde)\b", EUR_PER_MW_HOUR),
    (rf"{_EURO}[/ ]?mw\b(?!\)?/(?!block|4 ?h))", EUR_PER_MW),
    (rf"{_EURO}[/ ]?[km]w\b", Unit("EUR per another power or time", "capacity price", None)),
    (_EURO, EUROS),
    (r"\b(mhz|millihertz)\b", MILLIHERTZ),
    (r"\b(hz|hertz)\b", HZ),
    (r"\bj[/ ]?cm ?\^?-?[2?\ufffd]", Unit("J/cm2", "irradiation", 10_000 / 3600)),
    (rf"\bmj{_PER_M2}", Unit("MJ/m2", "irradiation", 1e6 / 3600)),
    (rf"\bkj{_PER_M2}", Unit("kJ/m2", "irradiation", 1000 / 3600)),
    (rf"\bj{_PER_M2}", Unit("J/m2", "irradiation", 1 / 3600)),
    (rf"\bkwh{_PER_M2}", Unit("kWh/m2", "irradiation", 1000.0)),
    (rf"\bwh{_PER_M2}", Unit("Wh/m2", "irradiation", 1.0)),
    (rf"\bkw{_PER_M2}", Unit("kW/m2", "irradiance", 1000.0)),
    (rf"\bw{_PER_M2}", Unit("W/m2", "irradiance", 1.0)),
    (r"\b(km[/ ]?[hu]r?|kph)\b", Unit("km/h", "speed", 1 / 3.6)),
    (r"(?<![a-z])m/s(ec)?\b|\b(m ?s|mps)\b", Unit("m/s", "speed", 1.0)),
    (r"\b(kn|kts?|knots?|knopen|knoten)\b", Unit("knots", "speed", 1852 / 3600)),
    (r"\b(mph|mp/h|mi/h)\b", Unit("mph", "speed", 0.44704)),
    (r"\b[km]?varh?\b|\bkvah?\b|[km]?wh?/[km]wp?\b", Unit("no active power", "other", None)),
    (r"(?<![a-z])(kw|kwh/h)\b", Unit("kW", "power", 1.0)),
    (r"(?<![a-z])(mw|mwh/h)\b", Unit("MW", "power", 1000.0)),
    (r"\bgw\b", Unit("GW", "power", 1e6)),
    (r"kwh\b", Unit("kWh", "energy", 1.0)),
    (r"(?<![a-z])mwh\b", Unit("MWh", "energy", 1000.0)),
    (r"\bgwh\b", Unit("GWh", "energy", 1e6)),
    (r"\bwh\b", Unit("Wh", "energy", 0.001)),
    (r"\bw\b", Unit("W", "power", 0.001)),
    (r"[°%]|\b(hpa|mm|m3|deg|bft|beaufort)\b|[(\[][vakcs][)\]]", Unit("another unit", "other", None)),
)


@lru_cache(maxsize=4096)
def unit_in(text: str) -> Unit | None:
    """The unit that a text spells. One in brackets or at the end wins over other words, which may be a name."""
    text = _abbreviated(text)
    whole = _spelled(text)
    # In "price EUR (MWh)" the brackets hold only a part of the unit.
    is_rate = whole and "price" in whole.quantity and re.search(rf"{PRICE}|({_MONEY})\W*[kmg]w|/\W?[kmg]w", text)
    patterns = _IN_BRACKETS if whole and whole.quantity in ("power", "energy") else (*_IN_BRACKETS, _LAST_WORD)
    for part in (part for pattern in patterns for part in re.findall(pattern, text)):
        # Beside a weather unit, a lone W is west.
        inner = None if part == "w" and re.search(r"m/s\b|km/h|/m2", text) else _spelled(part)
        if inner and inner.factor and (not is_rate or re.search(_MONEY, part)):
            return inner
    return whole


def unit_for(kind: Kind, text: str) -> Unit | None:
    """The unit that a text spells, read as a price's where the kind is one, as in "price_kwh" or "FCR (EUR)"."""
    unit = unit_in(text)
    if unit and unit.quantity == "speed" and kind != "wind" and not re.search(r"[/(\[]", text):
        return None  # letters such as MS or KN in a name
    if unit and kind in ENERGY_PRICES:
        return {"energy": unit_in(f"/{unit.name}"), "capacity price": EUROS}.get(unit.quantity, unit)
    if unit and kind == "fcr-price" and (unit == EUROS or unit.is_foreign):
        return replace(unit, quantity="capacity price")
    return unit


def foreign_currency(text: str) -> str | None:
    """The currency that a text names, if it is not the euro."""
    match = re.search(_FOREIGN, folded(text))
    return match[0].upper() if match else None


def _abbreviated(text: str) -> str:
    text = folded(text)
    for pattern, replacement in _SHORT_FORMS:
        text = re.sub(pattern, replacement, text)
    return text


def _spelled(text: str) -> Unit | None:
    if currency := foreign_currency(text):
        return Unit(currency, "price", None, is_foreign=True)
    for pattern, unit in _SPELLINGS:
        if match := re.search(pattern, text):
            tenths = re.search(r"(?<![\d.,])(0\.0*1) ?$", text[: match.start()].replace(",", "."))  # as in "0.1 m/s"
            if tenths and unit.factor:
                return Unit(f"{tenths[1]} {unit.name}", unit.quantity, unit.factor * float(tenths[1]))
            return unit
    return None
