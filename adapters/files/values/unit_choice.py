"""Choose the unit of a channel: the user's option, then what the file states, then a guess from the values."""

import re

import numpy as np

from adapters.files.options import IMBALANCE, PRICES, Kind, ask_for
from adapters.files.values.channels import Channel
from adapters.files.values.numbers import is_number, unit_in_cells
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
    """The unit of the values, and the factor that converts them to the unit of their kind."""
    table, name, measure = channel.table, quoted(channel.column.name), MEASURES[kind]
    stated = _stated(channel, kind, may_disagree=bool(given))
    unit = unit_in(given) if given else stated
    currency = stated and kind in PRICES and stated.is_foreign and stated.name
    advice = f"give it with {ask_for('unit')}: {measure.usual}"
    if given and (unit is None or unit.factor is None or unit.quantity not in measure.quantities):
        raise table.error(f"{quoted(given)} is no unit of {kind}; {ask_for('unit')} can be {measure.usual}")
    if currency and not given:
        raise table.error(f"the prices in {name} are in {currency}; convert them to euros first")
    if unit and unit.quantity not in measure.quantities:
        raise table.error(f"{name} is in {unit.name}, which is no unit of {kind}; if its unit is another, {advice}")
    if unit and stated and (stated.factor or currency) and unit != stated:
        table.note(f"The file gives {name} in {stated.name}, but its numbers are taken as {unit.name}, as asked.")
    if unit is None or unit.factor is None:
        unit = _guessed(channel, values[np.isfinite(values)], kind, unit)
        if unit is None or unit.factor is None:
            raise table.error(f"neither the header nor the values settle the unit of {name}; {advice}")
    return unit, unit.factor


def _stated(channel: Channel, kind: Kind, may_disagree: bool) -> Unit | None:
    """The unit that the file states, which may be only a part of one, such as EUR.

    It is sought in the cells, the header, a column of units, the text around the table, and last in a part of the name.
    """
    table, column = channel.table, channel.column
    in_cells, in_columns = unit_in_cells(column), channel.unit_columns.text(table)
    together = f"{column.header} {in_cells} {in_columns}".strip()
    titles = "\n".join(cell for row in table.preamble for cell in row if cell)
    in_euros = re.search("(?i)eur|€", f"{together} {titles}")
    if kind in PRICES and (currency := foreign_currency(f"{in_cells} {in_columns} {'' if in_euros else titles}")):
        return Unit(currency, MEASURES[kind].quantities[0], None, is_foreign=True)
    is_header_sure = says(f"{_SURELY_A_UNIT}|{NAMES[kind]}", column.header)
    own = (in_cells, column.header if is_header_sure else "")
    direct = next((unit for text in own if (unit := unit_for(kind, text)) and _is_complete(unit)), None)
    by_column = unit_for(kind, in_columns)
    if direct and by_column and direct.factor and by_column.factor and direct != by_column:
        if not (may_disagree or channel.unit_columns.is_shared):
            problem = f"the file gives {quoted(column.name)} both in {direct.name} and in {by_column.name}"
            raise table.error(f"{problem}; say which is right with {ask_for('unit')}")
        return direct
    if direct and direct != PER_KWH:
        return direct
    unit = unit_for(kind, together) if kind in PRICES else by_column or unit_for(kind, together)
    if unit and _is_complete(unit) and (in_cells or in_columns or is_header_sure):
        return unit
    if nearby := _in_text_around(channel, kind, titles):
        table.note(f"The unit, {nearby.name}, is taken from the text beside or above the rows.")
        return nearby
    if unit and unit.factor:
        table.note(f"The {unit.name} in the name {quoted(column.name)} is taken as its unit.")
    return unit


def _is_complete(unit: Unit) -> bool:
    """Whether there is no need to look further, as there is for a bare EUR."""
    return bool(unit.factor or "price" not in unit.quantity or unit.is_foreign or unit == PER_KWH)


def _in_text_around(channel: Channel, kind: Kind, titles: str) -> Unit | None:
    """The one unit of the kind that the rows' labels or the lines above the table name."""
    texts = (set(column.sample) for column in channel.labels if column.number != channel.unit_columns.unit)
    label = "\n".join(min(each) for each in texts if len(each) == 1 and not is_number(min(each)))
    cued = titles.split() if kind in PRICES else re.findall(_AFTER_A_CUE, titles.replace("\n", " "))
    for phrases in (re.findall(_AFTER_A_CUE, label), cued, re.findall(_LAST_WORD, f"{label}\n{titles}")):
        units = filter(None, map(unit_in, phrases))
        if len(found := {each for each in units if each.factor and each.quantity in MEASURES[kind].quantities}) == 1:
            return found.pop()
    return None


def _guessed(channel: Channel, values: Floats, kind: Kind, stated_part: Unit | None) -> Unit | None:
    """The publisher's usual unit, or the only one that fits the size of the values and the unit's `stated_part`."""
    table, column = channel.table, channel.column
    usual = unit_for(kind, column.meaning) if column.meaning != column.header and kind not in PRICES else None
    if usual and usual.factor and usual.quantity in MEASURES[kind].quantities:
        # A publisher counts in tenths to write whole numbers, so decimals show that someone has converted them.
        unit, reason = None if usual.name.startswith("0.1") and (values % 1).any() else usual, table.as_usual
    else:
        unit, reason = _by_size(values, kind, stated_part), "by the size of the values"
    if unit:
        table.note(f"The file does not give the unit of {quoted(column.name)}; it is taken as {unit.name}, {reason}.")
    return unit


def _by_size(values: Floats, kind: Kind, stated_part: Unit | None) -> Unit | None:
    """The only usual unit in which the values are believable, or None. A price of 20 can be EUR/MWh or ct/kWh."""
    if kind == "frequency":
        typical = float(np.median(values[values != 0])) if values.any() else 0
        return HZ if 45 < typical < 55 else MILLIHERTZ if 45_000 < typical < 55_000 else None
    if kind == "fcr-price":
        return (
            EUR_PER_MW
            if (stated_part is None or stated_part.name == "EUR") and len(values) and np.median(values) > 5
            else None
        )
    sizes = abs(values[abs(values) < 999])
    if not len(sizes):
        return None
    typical, largest = float(np.median(sizes)), float(sizes.max())
    if kind in IMBALANCE:  # these spike in any unit, so the highest tenth is left out
        largest = float(np.quantile(sizes, 0.9))
    if kind == "irradiance":
        return unit_in("W/m2") if largest > 400 and values.max() < 1500 else None
    if kind not in PRICES or (stated_part and stated_part.name == "cents"):
        return None
    if (
        0.005 < typical < 0.8
        and largest < 5
        and (stated_part == PER_KWH or typical > 0.03 or (sizes != sizes.round(2)).any())
    ):
        return EUR_PER_KWH
    in_euros = (stated_part is not None and typical > 5) or (kind in IMBALANCE and largest >= 45)
    return (
        EUR_PER_MWH
        if stated_part != PER_KWH and (in_euros or typical >= 45 or (largest >= 100 and typical > 5))
        else None
    )
