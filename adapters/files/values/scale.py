"""The unit of a channel: as the user gives it, as the file states it, or as the size of the values settles it."""

import re

import numpy as np

from adapters.files.options import PRICES, Kind, ask_for
from adapters.files.values.channels import Channel
from adapters.files.values.numbers import unit_beside
from adapters.files.values.units import (
    EUR_PER_KWH,
    EUR_PER_MW,
    EUR_PER_MWH,
    HZ,
    MEASURES,
    MILLIHERTZ,
    PER_KWH,
    Unit,
    foreign_currency,
    unit_for,
    unit_in,
)
from adapters.files.values.vocabulary import NAMES
from adapters.files.words import quoted, says
from schedules.time.series import Floats

_AFTER_A_CUE = r"(?i)(?:\b(?:in|units?|eenheid|einheit)\b[: ]+|[(\[])((?:0[.,]1 )?[^\s\d()\[\]][^\s()\[\]]*)"
_LAST_WORD = r"(?m)(?:^|(?<!\d) )([^\s\d]\S*)$"
_SURELY_A_UNIT = r"[(\[/]|[km]wh?$|\b(power|leistung|vermogen|puissance|energ\w+)\b"


def choose_unit(channel: Channel, values: Floats, kind: Kind, given: str | None) -> tuple[Unit, float]:
    """The unit and its factor to the canonical one. The user's word wins, then the file's, then a guess."""
    table, name, measure = channel.table, quoted(channel.column.name), MEASURES[kind]
    stated = _stated(channel, kind)
    unit = unit_in(given) if given else stated
    currency = stated and kind in PRICES and foreign_currency(stated.name)
    if given and (unit is None or unit.factor is None or unit.quantity not in measure.quantities):
        raise table.error(f"{quoted(given)} is no unit of {kind}; {ask_for('unit')} can be {measure.usual}")
    if currency and not given:
        raise table.error(f"the prices in {name} are in {currency}; convert them to euros first")
    if unit and unit.quantity not in measure.quantities:
        raise table.error(f"{name} is in {unit.name}, which is no unit of {kind}")
    if unit and stated and (stated.factor or currency) and unit != stated:
        table.note(f"The file gives {name} in {stated.name}, but its numbers are taken as {unit.name}, as asked.")
    if unit is None or unit.factor is None:
        unit = _by_size(values[np.isfinite(values)], kind, unit)
        if unit is None or unit.factor is None:
            advice = f"give it with {ask_for('unit')}: {measure.usual}"
            raise table.error(f"neither the header nor the values settle the unit of {name}; {advice}")
        table.note(f"The file does not give the unit of {name}; by the size of the values it is {unit.name}.")
    return unit, unit.factor


def _stated(channel: Channel, kind: Kind) -> Unit | None:
    """The unit in the cells or the header; else in the rows' label or above the table; else in a part of the name."""
    beside, meaning = f"{unit_beside(channel.column)} {channel.unit_text}".strip(), channel.column.meaning
    unit = unit_for(kind, f"{beside} {meaning}")
    titles = "\n".join(cell for row in channel.table.preamble for cell in row if cell)
    in_euros = re.search("(?i)eur|€", f"{beside} {meaning} {titles}")
    if kind in PRICES and not in_euros and (currency := foreign_currency(titles)):
        return unit_for(kind, currency) or Unit(currency, "price", None)
    is_whole = unit and (unit.factor or "price" not in unit.quantity or foreign_currency(unit.name) or unit == PER_KWH)
    if is_whole and (beside or says(f"{_SURELY_A_UNIT}|{NAMES[kind]}", meaning)):
        return unit
    cued = titles.split() if kind in PRICES else re.findall(_AFTER_A_CUE, titles.replace("\n", " "))
    last_words = re.findall(_LAST_WORD, f"{channel.label}\n{titles}")
    for phrases in (re.findall(_AFTER_A_CUE, channel.label), cued, last_words):
        units = filter(None, map(unit_in, phrases))
        if len(found := {each for each in units if each.factor and each.quantity in MEASURES[kind].quantities}) == 1:
            channel.table.note(f"The unit, {next(iter(found)).name}, is taken from the text beside or above the rows.")
            return found.pop()
    return unit


def _by_size(values: Floats, kind: Kind, hint: Unit | None) -> Unit | None:
    """Only where no other usual unit is believable. A price of 20 can be EUR/MWh or ct/kWh."""
    if kind == "frequency":
        typical = float(np.median(values[values != 0])) if values.any() else 0
        return HZ if 45 < typical < 55 else MILLIHERTZ if 45_000 < typical < 55_000 else None
    if kind == "fcr-price":
        return EUR_PER_MW if (hint is None or hint.name == "EUR") and len(values) and np.median(values) > 5 else None
    sizes = abs(values[abs(values) < 999])
    if not len(sizes):
        return None
    typical, largest = float(np.median(sizes)), float(sizes.max())
    if kind == "irradiance":
        return unit_in("W/m2") if largest > 400 and values.max() < 1500 else None
    if kind not in PRICES or (hint and hint.name == "cents"):
        return None
    if 0.005 < typical < 0.8 and largest < 5 and (hint == PER_KWH or typical > 0.03 or (sizes != sizes.round(2)).any()):
        return EUR_PER_KWH
    in_euros = hint is not None and typical > 5
    return EUR_PER_MWH if hint != PER_KWH and (in_euros or typical >= 45 or (largest >= 100 and typical > 5)) else None
