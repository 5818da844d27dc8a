"""The FCR results of regelleistung.net, which have a row for each block and tender and a column for each country."""

import re
from dataclasses import replace

import numpy as np

from adapters.files.options import ask_for
from adapters.files.tables.cells import TEXT
from adapters.files.tables.table import Column, Table, on_lines
from adapters.files.words import folded, listed, quoted, says

COUNTRIES = {
    "AT": ("at", "austria"),
    "BE": ("be", "belgium"),
    "CH": ("ch", "switzerland"),
    "CZ": ("cz", "czech republic"),
    "DE-LU": ("de", "germany"),
    "DK1": ("dk", "denmark"),
    "FR": ("fr", "france"),
    "NL": ("nl", "netherlands"),
    "SI": ("si", "slovenia"),
}
"""The bidding zones in the auction, each with the two names that its columns have had."""
_PRODUCT = re.compile(r"negpos (\d\d) (\d\d)")
_WHOLE_DAY = "00:00 - 24:00"


def with_block_times(table: Table) -> Table:
    """Rewrite products such as NEGPOS_04_08 as times of day, and keep the first tender. Other tables stay the same."""
    product = next((each for each in table.columns if any(_PRODUCT.match(folded(cell)) for cell in each.sample)), None)
    if product is None:
        return table
    times = np.array([_time_of_day(table, product, row) for row in range(len(table.lines))], TEXT)
    skipped = {"the product for a whole day, which ended in June 2020": times == _WHOLE_DAY}
    columns = []
    for column in table.columns:
        if says(r"^tender ?number$", column.name):
            skipped["a second tender"] = np.array([bool(re.match("[2-9]", cell)) for cell in column.cells.tolist()])
        elif column is product:
            columns.append(replace(column, cells=times, meaning="time of day (CET/CEST)"))
        elif not says(r"^date ?to$", column.name):
            columns.append(column)
    reasons = {reason: rows for reason, rows in skipped.items() if rows.any()}
    kept = np.flatnonzero(~np.any(list(skipped.values()), axis=0))
    if not len(kept):
        raise table.error(f"it has no four-hour block of a first tender, only {' and '.join(reasons)}")
    for reason, rows in reasons.items():
        table.note(f"Skipped {reason}, on {on_lines(table.lines[rows])}.")
    return replace(table, columns=columns, publisher="regelleistung.net").only(kept)


def _time_of_day(table: Table, product: Column, row: int) -> str:
    if match := _PRODUCT.fullmatch(folded(product.cells[row])):
        return f"{match[1]}:00 - {match[2]}:00"
    raise table.error(f"{quoted(product.cells[row])} is not an FCR product such as NEGPOS_04_08", row)


def country_column(table: Table, wanted: str | None, bidding_zone: str | None) -> str | None:
    """The name of the price column of the country that `wanted` names, or without it, of the bidding zone.

    For any other table, and any other `wanted`, this is `wanted` itself.
    """
    matches = ((re.match(r"(.+) settlement ?capacity price", folded(each.name)), each) for each in table.columns)
    prices = {match[1]: column.name for match, column in matches if match}
    zone = bidding_zone or "NL"
    if wanted:
        zone = next((zone for zone, names in COUNTRIES.items() if folded(wanted) in (zone.lower(), *names)), "")
    if not prices or not zone:
        return wanted
    name = next((prices[country] for country in COUNTRIES.get(zone, ()) if country in prices), None)
    if name is None:
        raise table.error(f"it has no FCR price for {zone}; {ask_for('column')} can be {listed(list(prices))}")
    if not wanted and not bidding_zone:
        table.note(f"The Dutch prices are read; {ask_for('column')} chooses another country.")
    return name
