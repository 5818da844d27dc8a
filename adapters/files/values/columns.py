"""Choose the column that holds the values of a kind, or the columns that add up to them."""

import re

from adapters.files.options import IMBALANCE, POWERS, PRICES, Kind, ask_for
from adapters.files.reading import NoSuchColumnError, NoValuesError
from adapters.files.tables.table import Column, Table
from adapters.files.values import vocabulary as words
from adapters.files.values.numbers import is_missing, is_negative, is_number, read_numbers, unit_in_cells
from adapters.files.values.units import MEASURES, Unit, foreign_currency, unit_for, unit_in
from adapters.files.values.wind import component_height_m, component_pairs
from adapters.files.words import best_matches, folded, listed, quoted, says

Signed = list[tuple[Column, int]]


def wind_components(table: Table, candidates: list[Column], wanted: str | None) -> Signed:
    """The columns u and v of the wind, if `wanted` names them or the table has no speed. Otherwise empty."""
    pairs = component_pairs([column for column in candidates if is_numeric(column)])
    if wanted:
        named = {column for column, _ in read_sum(candidates, "wind", wanted)} or _matches(candidates, "wind", wanted)
        at_height = [pair for pair in pairs if re.fullmatch(rf"{component_height_m(pair[0])} ?m?", wanted.strip())]
        pairs = [pair for pair in pairs if named and {*named} <= {*pair}] or [p for p in at_height if {*named} & {*p}]
    elif any(_rank(column, "wind") for column in candidates if not any(column in pair for pair in pairs)):
        return []
    if len(pairs) > 1:
        choice = f"choose a pair by one of its names with {ask_for('column')}: {_names([u for u, _ in pairs])}"
        raise table.error(f"the wind is given as several pairs of components u and v; {choice}")
    return [(column, 1) for pair in pairs for column in pair]


def read_sum(candidates: list[Column], kind: Kind, wanted: str | None) -> Signed:
    """The columns and signs in a sum such as "a + b - c". Empty if the text is one name, or no sum of columns."""
    if not wanted or not re.search("[-+]", wanted) or _matches(candidates, kind, wanted):
        return []
    # A name may hold a sign itself, so each term is the longest run of pieces that names a column.
    pieces = re.findall(r"[-+][^-+]*", wanted if wanted.startswith(("+", "-")) else f"+{wanted}")
    signed: Signed = []
    while pieces:
        runs = ((count, "".join(pieces[:count])[1:].strip()) for count in range(min(len(pieces), 6), 0, -1))
        found = ((count, matches) for count, name in runs if name and (matches := _matches(candidates, kind, name)))
        count, matches = next(found, (0, []))
        if not matches or (len(matches) > 1 and not _are_tariffs(matches)):
            return []
        signed += [(column, -1 if pieces[0][0] == "-" else 1) for column in matches]
        pieces = pieces[count:]
    return signed


def choose_columns(table: Table, candidates: list[Column], kind: Kind, wanted: str | None) -> Signed:
    """The columns that hold the kind, each with its sign: -1 for the export that is taken off the demand."""
    numeric = [column for column in candidates if is_numeric(column) and not says(words.IDENTIFIER, column.meaning)]
    chosen = _wanted(table, candidates, kind, wanted) if wanted else _likeliest(table, numeric, kind)
    exports = _exports(table, numeric, chosen) if kind == "demand" else []
    return [(column, 1) for column in chosen] + [(column, -1) for column in exports]


def _likeliest(table: Table, numeric: list[Column], kind: Kind) -> list[Column]:
    ranks = {column: rank for column in numeric if (rank := _rank(column, kind))}
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    filled = [column for column in best if _has_values(column)]
    if best and not filled:
        raise NoValuesError(f"{table.source}: holds no {kind}: there are no values in {_names(best)}")
    if kind in POWERS and any(says(words.METERED, column.meaning) for column in filled):
        filled = [column for column in filled if (unit := _unit_of(column)) and unit.is_amount] or filled
        used = [column for column in filled if not says(words.METERED, column.meaning)]
        if len(used) == 1 and any(_rank(column, "generation") > 2 for column in numeric):
            filled = used  # beside import and generation, consumption is the whole demand
    if len(filled) > 1 and not _are_tariffs(filled):
        raise table.error(f"several columns can be the {kind}: {_names(filled)}; {_choose(kind)}")
    return filled or [_only_column(table, numeric, kind)]


def _choose(kind: Kind) -> str:
    return f"choose one with {ask_for('column')}" + (', or add them up as in "a + b - c"' if kind in POWERS else "")


def _has_values(column: Column) -> bool:
    return any(map(is_number, column.sample)) or not all(map(is_missing, set(column.cells.tolist())))


def _unit_text(column: Column) -> str:
    return f"{column.meaning} {unit_in_cells(column)}".strip()


def _unit_of(column: Column) -> Unit | None:
    return unit_in(_unit_text(column))


def _names(columns: list[Column]) -> str:
    return listed([column.name for column in columns])


def is_numeric(column: Column) -> bool:
    """Whether most of the cells that hold anything hold a number."""
    cells = [cell for cell in column.sample if not is_missing(cell)]
    return 2 * sum(bool(is_number(cell) or re.match(r"-?\d+[.,]\d+ ", cell)) for cell in cells) >= len(cells)


def _matches(candidates: list[Column], kind: Kind, wanted: str) -> list[Column]:
    numeric = [column for column in candidates if is_numeric(column)]
    matches = [column for column in candidates if column.name == wanted.strip()]
    matches = matches or [column for column in numeric if str(column.number) == wanted.strip()]
    matches = matches or [numeric[index] for index in best_matches(wanted, [column.name for column in numeric])]
    return [column for column in matches if _rank(column, kind)] or matches


def _wanted(table: Table, candidates: list[Column], kind: Kind, wanted: str) -> list[Column]:
    matches = _matches(candidates, kind, wanted)
    if not matches:
        known = _names([column for column in candidates if is_numeric(column)] or candidates)
        raise NoSuchColumnError(f"{table.source}: no column {quoted(wanted)}; {ask_for('column')} can be {known}")
    if len(matches) > 1 and not _are_tariffs(matches):
        advice = f"a fuller name, or a number: {', '.join(str(column.number) for column in matches)}"
        raise table.error(f"{quoted(wanted)} fits {_names(matches)}; give {ask_for('column')} {advice}")
    return matches


def _rank(column: Column, kind: Kind) -> int:
    """How likely the column is to hold the kind. Higher is likelier, and 0 means that it holds something else."""
    unit, name = unit_for(kind, _unit_text(column)), re.sub(r"eur/t ?co2", "", folded(column.meaning))
    named = says(words.NAMES[kind], name)
    fits = unit is not None and unit.quantity in MEASURES[kind].quantities
    if not named and (own := _unit_of(column)) and own.quantity == "energy" and kind in PRICES:
        return 0
    if says(words.EXCLUDED[kind], name) or (unit and not fits):
        return 0
    if not named and (not fits or (kind not in PRICES and _is_named_otherwise(name, kind))):
        return 0
    is_first = not says(words.SECOND_CHOICE[kind], name)
    if kind in IMBALANCE:
        return 1 + 4 * (not foreign_currency(name)) + 2 * named + is_first
    if kind in PRICES:
        has_rate = unit is not None and (unit.factor is not None or says("wh", name))
        return 1 + 4 * (not foreign_currency(name)) + 2 * is_first + (named or has_rate)
    return 1 + 2 * named + is_first


def _is_named_otherwise(name: str, kind: Kind) -> bool:
    if kind == "frequency":
        return False
    if kind in ("wind", "irradiance"):
        return says(words.UNRELATED, name)
    return says(words.NAMES["generation" if kind == "demand" else "demand"], name) or says(words.UNRELATED, name)


def _only_column(table: Table, numeric: list[Column], kind: Kind) -> Column:
    """The table's only column of numbers. Raises NoSuchColumnError if there are more, or it is named otherwise."""
    row_numbers = [each for each in numeric if each.number == 1 and not each.meaning and "".join(each.sample).isdigit()]
    filled = [column for column in numeric if _has_values(column) and column not in row_numbers]
    if len(filled) == 1 and unit_for(kind, _unit_text(filled[0])) is None:
        names = (
            name
            for other, name in words.NAMES.items()
            if not (other in PRICES and kind in IMBALANCE) and other != "frequency"
        )
        others = (*names, words.EXCLUDED[kind], words.UNRELATED)
        if not any(says(pattern, filled[0].meaning) for pattern in others):
            return filled[0]
    advice = f"; the columns are {_names(filled)}: {_choose(kind)}" if filled else ""
    raise NoSuchColumnError(f"{table.source}: no column is named as {kind}{advice}")


def _are_tariffs(columns: list[Column]) -> bool:
    """Whether these are one register of a meter, split by tariff."""
    names = [folded(column.meaning) for column in columns]
    rests = {re.sub(rf"{words.TARIFF}|\([^)]*(tari|users|gebruikers)[^)]*\)|\W", "", name) for name in names}
    register = f"{words.METERED}|{words.EXPORT}|{words.TARIFF}"
    is_meter = all(says(register, re.sub(r"\b\d\b", "", name)) for name in names)
    is_energy = not any(says(words.NAMES["price"], name) or says(r"\bmeter \d", name) for name in names)
    return len(rests) == 1 and len(set(names)) == len(names) and is_meter and is_energy


def _exports(table: Table, numeric: list[Column], imports: list[Column]) -> list[Column]:
    """The columns of export to subtract from `imports`.

    There are none for a "consumption" that stands beside generation or import, since that is already the whole demand.
    """
    meaning, unit = imports[0].meaning, _unit_of(imports[0])
    filled = [column for column in numeric if column not in imports and _has_values(column)]
    generation = [column for column in filled if _rank(column, "generation") > 2]
    exports = [column for column in filled if says(words.EXPORT, column.meaning)]
    if not exports:  # some meters write their export as negative production
        exports = [column for column in generation if re.search(r"(?<![eE])[-(]", "".join(column.sample))]
        exports = [column for column in exports if is_negative(read_numbers(table, column, None))]
    shows_gross = set(generation) - set(exports) or any(says(words.METERED, column.meaning) for column in filled)
    if (shows_gross and not says(words.METERED, meaning)) or says(f"{words.NET}|{words.EXPORT}", meaning):
        return []
    if exports and len(filled) > len(exports) and not says(words.NAMES["demand"], meaning):
        table.note(f"The export in {_names(exports)} is left out; {ask_for('column')} takes it off as in 'a - b'.")
        return []
    exports = [column for column in exports if not says(f"{words.NAMES['price']}|cost|kost", column.meaning)]
    exports = [column for column in exports if ((own := _unit_of(column)) and own.quantity) == (unit and unit.quantity)]
    if len(exports) > 1 and not _are_tariffs(exports):
        advice = f'give {ask_for("column")} the demand as in "import - export", or as "+import" to take none off'
        raise table.error(f"several columns can be the export: {_names(exports)}; {advice}")
    return exports
