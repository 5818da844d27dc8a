"""Wind given as an eastward component u and a northward component v, and the height of a wind column."""

import re

from adapters.files.tables.table import Column
from adapters.files.values.units import unit_in
from adapters.files.words import folded

_EASTWARD = r"(?<![a-z])u(?=grd|wi?nd|[^a-z]|$)|eastward|zonal"
_NORTHWARD = r"(?<![a-z])v(?=grd|wi?nd|[^a-z]|$)|northward|meridional"
_HEIGHT = r"(?<![\d.,])([1-9]\d{0,2}(?:[.,]\d)?) ?(m|meters?|metres?)\b(?! ?(/|per |s\b))"


def component_pairs(columns: list[Column]) -> list[tuple[Column, Column]]:
    """Each two columns whose names differ only in u and v, such as u100 and v100."""
    speeds = [column for column in columns if (unit := unit_in(column.meaning)) is None or unit.quantity == "speed"]

    def by_rest_of_name(component: str) -> dict[str, Column]:
        names = ((folded(column.name), column) for column in speeds)
        return {re.sub(component, "?", name): column for name, column in names if re.search(component, name)}

    northward = by_rest_of_name(_NORTHWARD)
    return [(u, northward[rest]) for rest, u in by_rest_of_name(_EASTWARD).items() if rest in northward]


def component_height_m(column: Column) -> int | None:
    """The height in the name of a component, as in u100 or 10u."""
    match = re.search(r"(?<![a-z])[uv] ?([1-9]\d{1,2})[mn]?\b|\b([1-9]\d{1,2})m? ?[uv]\b", folded(column.name))
    return int(match[1] or match[2]) if match else None


def wind_height_m(column: Column, is_component: bool) -> float | None:
    """The height above the ground at which the column gives the wind, if it says so."""
    if match := re.search(_HEIGHT, folded(column.meaning)):
        return float(match[1].replace(",", "."))
    return component_height_m(column) if is_component else None
