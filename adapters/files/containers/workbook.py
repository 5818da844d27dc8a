"""Convert the sheets of an .xlsx workbook to tab-separated text, so that they are read like any other table."""

import csv
import io
import re
import warnings
from collections.abc import Iterable
from datetime import datetime, time, timedelta

from adapters.errors import InputError
from adapters.files import limits

_SHEET_ROWS = 2**20
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_HALF_SECOND = timedelta(milliseconds=500)


def sheets_as_text(source: str, data: bytes) -> list[tuple[str, bytes]]:
    """The title and the text of each sheet."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # exporters often state a wrong size
            return [(sheet.title, _as_text(source, sheet.values)) for sheet in book.worksheets]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{source}: not a readable .xlsx workbook ({error})") from error


def _as_text(source: str, rows: Iterable[tuple[object, ...]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for count, row in enumerate(rows, 1):
        limits.check(source, count, _SHEET_ROWS, "rows in a sheet")
        limits.check(source, text.tell(), limits.MAX_BYTES, "bytes when unpacked")
        writer.writerow([_spelled(value) for value in row[: limits.MAX_COLUMNS]])
    return text.getvalue().encode("utf-8", "replace")


def _spelled(value: object) -> str:
    match value:
        case None:
            return ""
        case datetime() if value.year == 1900:  # a sheet stores 24:00 as 1 January 1900
            return _spelled(value - value.replace(month=1, day=1, hour=0, minute=0) + timedelta(days=1))
        case datetime():
            return (value + _HALF_SECOND).isoformat(timespec="seconds")
        case time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case float() if _LIKE_THOUSANDS.fullmatch(repr(value)):
            return f"{value!r}0"  # a fourth decimal shows that the point is no thousands mark
        case _:
            return " ".join(str(value).splitlines())
