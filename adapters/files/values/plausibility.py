"""Find impossible values: marks for missing data become gaps, and the others are refused."""

from dataclasses import replace

import numpy as np

from adapters.files.options import ENERGY_PRICES, PRICES, Kind, ReadOptions, ask_for
from adapters.files.samples import Samples
from adapters.files.tables.table import Table, on_lines
from adapters.files.values.units import MEASURES
from schedules.time.series import Floats

_SENTINELS = (99.9, 99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 32767, 32768, 65535)
_NIGHT_OFFSET_W_PER_M2 = 20
_STANDBY_SHARE = 0.05


def without_sentinels(table: Table, values: Floats, kind: Kind, options: ReadOptions) -> Floats:
    """Replace marks for a missing value, such as -9999, with NaN where they lie far outside the other values."""
    if len(wrong := np.flatnonzero(abs(values) > 1e15)):
        raise table.error(f"{values[wrong[0]]:g} is not a possible {kind}", wrong[0])
    nines = np.isin(abs(values), _SENTINELS)
    others = values[~nines & ~np.isnan(values)]
    far = (abs(values) > 3 * abs(others).max(initial=0)) & ((abs(values) >= 999) | (kind == "wind"))
    if kind in PRICES:  # a spike can be 999; a day-ahead price cannot be -999 or 9999, but an imbalance price can
        far = (values <= -999) | (values >= 9999) if kind == "price" else abs(values) >= 99999
        far |= (values < 0) & (kind == "fcr-price")
    may_be_negative = MEASURES[kind].low < 0 or options.negate or kind == "frequency"
    if (marked := nines & (far | ((values < 0) & (not may_be_negative)))).any():
        table.note(f"{values[marked][0]:g} is taken as a mark for a missing value, on {on_lines(table.lines[marked])}.")
    return np.where(marked, np.nan, values)


def check_decimals_kept(table: Table, register_kwh: Floats) -> None:
    """Refuse meter readings such as 20711.975 that a spreadsheet set to decimal commas has made 20,711,975."""
    if np.nanmax(register_kwh, initial=0) >= 1e6 and not np.nansum(register_kwh % 1):
        problem = "millions of kWh without decimals: a spreadsheet has probably dropped the decimal point"
        advice = f"use the file as it was downloaded, or give the unit with {ask_for('unit')}"
        raise table.error(f"{problem}; {advice}", int(np.nanargmax(register_kwh)))


def within_range(samples: Samples, kind: Kind, notes: list[str]) -> Samples:
    """Refuse values that the kind cannot have, and set an instrument's small negative offset at night to zero."""
    values, (unit, _, _, low, high) = samples.values, MEASURES[kind]
    slack = {"irradiance": _NIGHT_OFFSET_W_PER_M2, "generation": _STANDBY_SHARE * np.nanmax(values, initial=0)}
    if len(wrong := np.flatnonzero((values < low - slack.get(kind, 0)) | (values > high))):
        advice = f"correct it, or if the unit is another, give it with {ask_for('unit')}"
        if kind == "generation" and np.nansum(values) < 0:
            advice = f"the column as a whole is negative, so turn its sign with {ask_for('negate')}"
        if kind == "wind" and values[wrong[0]] < 0:
            advice = "correct it, or if it is one of the components u and v, give a file with both, as in u100 and v100"
        raise samples.error(f"{values[wrong[0]]:g} {unit} is not a possible {kind}; {advice}", wrong[0])
    if (below := values < low).any():
        notes.append(f"Small negative values are set to zero, on {on_lines(samples.lines[below])}.")
    if kind in ENERGY_PRICES and 0 < np.nanmax(abs(values), initial=0) < 1:
        notes.append("Every price is below 1 EUR/MWh: check that they are not per kWh.")
    return replace(samples, values=np.maximum(values, low))
