"""Reads the bid or the FCR award that an operator enters: JSON or CSV as Stackwatt prints it."""

import csv
import json
import re
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from adapters.errors import InputError
from schedules.site.battery import Battery
from schedules.time.auction import fcr_blocks
from schedules.time.calendar import Day
from schedules.time.series import QUARTER_S, Floats, iso_utc
from service.json_values import Json
from service.settings.load import decoded

_SIGNS = {"buy": 1.0, "sell": -1.0, "none": 0.0}
_MOST_EUR_PER_MW = 1e6
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def read_accepted_kw(content: bytes, day: Day, battery: Battery) -> Floats:
    """The power in each of a day's quarter-hours, positive when buying, and NaN in those that are left out."""
    starts = range(day.start, day.end, QUARTER_S)
    power_kw = np.full(len(starts), np.nan)
    for where, place, row in _placed_rows(content, "quarter", day, starts):
        size_mw, direction = _number(row, "power_mw", where), str(row.get("direction", "")).strip().lower()
        if direction not in _SIGNS:
            raise InputError(f"{where}: direction must be buy, sell or none")
        most_mw = {"buy": battery.max_charge_kw, "sell": battery.power_kw, "none": 0.0}[direction] / 1000
        if size_mw is None or not 0 <= size_mw <= most_mw + 1e-6:
            raise InputError(f"{where}: with the direction {direction}, power_mw must be from 0 to {most_mw:g}")
        power_kw[place] = _SIGNS[direction] * size_mw * 1000 + 0.0
    return power_kw


def read_award(content: bytes, day: Day, most_kw: float) -> tuple[Floats, Floats]:
    """The power and the price of each of a day's FCR blocks, and NaN where either is left out."""
    starts = [start for start, _ in fcr_blocks(day)]
    power_kw, price_eur_per_mw = np.full((2, len(starts)), np.nan)
    for where, place, row in _placed_rows(content, "block", day, starts):
        for values, key, most in (
            (power_kw, "power_kw", most_kw),
            (price_eur_per_mw, "price_eur_per_mw", _MOST_EUR_PER_MW),
        ):
            if (number := _number(row, key, where)) is not None:
                if not 0 <= number <= most:
                    raise InputError(f"{where}: {key} must be from 0 to {most:,.0f}")
                values[place] = number
        if not {"power_kw", "price_eur_per_mw"} & row.keys():
            raise InputError(f"{where}: give power_kw, price_eur_per_mw or both")
    return power_kw, price_eur_per_mw


def _placed_rows(content: bytes, unit: str, day: Day, starts: Sequence[int]) -> Iterator[tuple[str, int, Json]]:
    """Each row, with what a message calls it and its place in the day. A row names its `start`, its number or both."""
    seen: set[int] = set()
    for where, row in _rows(content, f"{unit}s"):
        places = {_place_of(str(row["start"]), starts, f"{where}: start", unit, day)} if row.get("start") else set()
        if (number := _number(row, unit, where)) is not None:
            places.add(int(number) - 1 if number in range(1, len(starts) + 1) else -1)
        if len(places) != 1 or -1 in places:
            raise InputError(f"{where}: expected a start, or a {unit} from 1 to {len(starts)} that agrees with it")
        if "start" not in row and str(row.get("date", day.date)).strip() != str(day.date):
            raise InputError(f"{where}: this is not for {day.date}")
        if places & seen:
            raise InputError(f"{where}: this {unit} is given twice")
        seen |= places
        yield where, places.pop(), row
    if not seen:
        raise InputError(f"there are no {unit}s in it")


def _place_of(text: str, starts: Sequence[int], where: str, unit: str, day: Day) -> int:
    try:
        time = datetime.fromisoformat(text.strip())
        if time.tzinfo:
            return starts.index(time.timestamp())
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"{where}: expected the start of a {unit} of {day.date} with its offset, such as {iso_utc(starts[1])}"
    )


def _rows(content: bytes, key: str) -> list[tuple[str, Json]]:
    text = decoded(content).strip()
    try:
        if text.startswith(("{", "[")):
            document = json.loads(text)
            rows = document.get(key) if isinstance(document, dict) else document
            if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
                raise InputError(f"expected an object whose {key} is a list of objects")
            return [(f"{key}[{place}]", row) for place, row in enumerate(rows)]
        lines = [line for line in text.splitlines() if not line.lower().startswith("sep=")] or [""]
        header, *cells = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), skipinitialspace=True)
    except (ValueError, RecursionError, csv.Error) as error:
        raise error if isinstance(error, InputError) else InputError(f"this is neither JSON nor CSV: {error}") from None
    names, found = [name.strip().lower() for name in header], []
    for line, row in enumerate(cells, start=2):
        if any(cell.strip() for cell in row[len(names) :]):
            raise InputError(f"line {line}: it has more cells than the header")
        if any(cell.strip() for cell in row):
            found.append((f"line {line}", dict(zip(names, row, strict=False))))
    return found


def _number(row: Json, key: str, where: str) -> float | None:
    """A row's number under a key, with either decimal mark, or None where the row leaves it out."""
    if (value := row.get(key)) is None or not str(value).strip():
        return None
    if key != "power_mw" and isinstance(value, str) and _MAY_BE_THOUSANDS.fullmatch(value.strip()):
        raise InputError(f"{where}: {key} {value.strip()} can be read in two ways: write it without a thousands mark")
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        raise InputError(f"{where}: {key} is not a number") from None
