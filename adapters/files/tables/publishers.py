"""Known publishers, and what their columns usually hold. That includes guesses at the unit and the zone."""

import re
from dataclasses import replace
from typing import NamedTuple

from adapters.files.tables.table import Table
from adapters.files.words import folded

_DSMR = r"(electricity|elektriciteit|stroom) ?(delivered |returned )?[12]\b(?!.*\bk?wh?\b).*"
_ENTSOE_TIME = r"(mtu\b|isp \(|imbalance settlement period|balancing time unit).*"
_COMPONENT = r"{0}\d+m?|\d+{0}|(\d+m )?{0} component of wind( \d+m)?"
_DROP = ""


class _Layout(NamedTuple):
    signature: str
    """Patterns for column names, separated by &. The layout applies if each of them matches a column."""
    meanings: dict[str, str]
    """What a column holds, by a pattern for its whole name. The first pattern that matches counts."""
    note: str = ""


LAYOUTS = {
    "KNMI": _Layout(
        "yyyymmdd&stn|fh|ff|fg|q",
        {
            "yyyymmdd": "date (UTC)",
            "hh?": "hour ending",
            "stn": "station",
            "f[hg]": "wind speed at 10 m (0.1 m/s)",
            "ff": "instant wind speed at 10 m (0.1 m/s)",
            "fx|fxx|fhx|fhn|fhvec": "wind gust or other extreme (0.1 m/s)",
            "q": "global radiation (J/cm2)",
            "(?!column).+": r"\g<0> (°)",  # a unit of no kind, so that no other column is chosen
        },
    ),
    "DWD, hourly sun": _Layout(
        "mess datum woz",
        {"mess datum": _DROP, "mess datum woz": "end time (Etc/GMT-1)", "fg lberg": "global radiation (J/cm2)"},
        "DWD's hours end in true solar time. They are read as UTC+1, which in Germany is under an hour off.",
    ),
    "DWD, wind and sun": _Layout(
        "mess datum&f|ff 10|gs 10",
        {"mess datum": "end time (UTC)", "f|ff 10": "wind speed (m/s)", "gs 10": "global radiation (J/cm2)"},
    ),
    "DWD, others": _Layout("mess datum", {"mess datum": "time (UTC)"}),
    "PVGIS": _Layout(
        r"ws10m&gb?\([hi]\)",
        {"time": "time (UTC)", "ws10m": "wind at 10 m (m/s)", r"g\(h\)": "GHI (W/m2)", "p": "PV power (W)"}
        | {r"g\(i\)": "irradiance on a tilted plane (W/m2)"},
    ),
    "Open-Meteo": _Layout("shortwave rad.*", {"shortwave radiation(?! instant).*": r"\g<0>, over the preceding step"}),
    "ENTSO-E": _Layout(_ENTSOE_TIME, {_ENTSOE_TIME: r"\g<0> dd/mm"}),
    "OMIE": _Layout("precio marginal en el sistema.*", {"date|fecha": "date dd/mm (Europe/Madrid)"}),
    "OMIE, without a header": _Layout(
        r"period ending&portugal \(eur/mwh\)", {"period ending": r"\g<0> (Europe/Madrid)"}
    ),
    "ERA5": _Layout(
        f"{_COMPONENT.format('u')}&{_COMPONENT.format('v')}",
        {"(valid )?time": "time (UTC)", _COMPONENT.format("[uv]"): r"\g<0> (m/s)"},
    ),
    "TenneT": _Layout(
        "price shortage|(prikkel|incentive )component",
        {
            "price shortage|afnemen|consume|take from system": "short price",
            "price surplus|invoeden|feed|feed into system": "long price",
            "timeinterval (start|end) loc|datum|date": r"\g<0> (Europe/Amsterdam)",
            "periode tm|period until": _DROP,
        },
    ),
    "Enedis": _Layout("horodate&valeur", {"horodate": "end time", "date de (debut|fin)": _DROP}),
    "Liander": _Layout(
        "meterreadingdate",
        {
            "meter.*date": "date dd/mm",
            "reading([12])": r"import T\1 reading kWh",
            "reading([34])": r"export T\1 reading kWh",
        },
    ),
    "DSMR-reader": _Layout(_DSMR, {f"(?=.*(return|terug)){_DSMR}": r"\g<0> kWh", _DSMR: r"\g<0> import kWh"}),
}
HEADERS = {"MARGINALPDBC;": "year;month;day;period ending;Portugal (EUR/MWh);Spain (EUR/MWh)\n"}
"""Column names for files that have none, by the title that names their format and so fixes their unit."""


def with_publisher(table: Table) -> Table:
    """Fill in the publisher of a table and the meaning of its columns, if the column names are known."""
    names = "\n".join(folded(column.name) for column in table.columns)
    layouts = {
        title: layout
        for title, layout in LAYOUTS.items()
        if all(re.search(f"(?m)^({pattern})$", names) for pattern in layout.signature.split("&"))
    }
    if not layouts:
        return table
    table.notes.extend(layout.note for layout in layouts.values() if layout.note)
    rules = [rule for layout in layouts.values() for rule in layout.meanings.items()]
    columns = []
    for column in table.columns:
        name = folded(column.name)
        meaning = next((match.expand(text) for pattern, text in rules if (match := re.fullmatch(pattern, name))), None)
        if meaning != _DROP:
            columns.append(replace(column, meaning=meaning or column.meaning))
    return replace(table, columns=columns, publisher=next(iter(layouts)).split(",")[0])
