"""The platform's XML documents, plain or zipped, and the periods of prices inside them."""

import zlib
from collections.abc import Iterable
from io import BytesIO
from math import isfinite
from typing import TYPE_CHECKING
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

import numpy as np

from adapters.errors import FeedError
from adapters.prices.checks import check_grid, instant_of
from adapters.web import MAX_REPLY_BYTES
from schedules.time.series import Series, iso_utc

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

MOST_ZIPPED_FILES = 1000
_STEPS_S = {"PT15M": 900, "PT30M": 1800, "PT60M": 3600, "PT1H": 3600}
_REPEATS_LEFT_OUT = "A03"


def documents_in(body: bytes) -> list["Element"]:
    """The root of each document in a reply. No document may have a DTD."""
    from defusedxml.ElementTree import fromstring

    return [fromstring(text, forbid_dtd=True) for text in (_unzipped(body) if body.startswith(b"PK") else [body])]


def _unzipped(body: bytes) -> list[bytes]:
    """The files in a zip, up to a total size. That is counted while unpacking, since a zip may misstate it."""
    texts, room_bytes = [], MAX_REPLY_BYTES
    try:
        with ZipFile(BytesIO(body)) as archive:
            files = [each for each in archive.infolist() if not each.is_dir()]
            if len(files) > MOST_ZIPPED_FILES:
                raise FeedError(f"the reply is a zip of more than {MOST_ZIPPED_FILES} files")
            for each in files:
                if each.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # the others unpack with no bound
                    raise FeedError("the reply is a zip with an unusual compression")
                with archive.open(each) as file:
                    texts.append(file.read(room_bytes + 1))
                room_bytes -= len(texts[-1])
                if room_bytes < 0:
                    raise FeedError(f"the reply unpacks to more than {MAX_REPLY_BYTES // 2**20} MiB")
    except (BadZipFile, EOFError, OSError, RuntimeError, zlib.error):
        raise FeedError("the reply is a damaged zip") from None
    return texts


def name_of(element: "Element") -> str:
    """The element's name without its namespace, whose version varies."""
    return element.tag.rpartition("}")[2]


def text_of(element: "Element", path: str) -> str:
    """The text at a path such as `Reason/text`, in any namespace; empty where there is none."""
    return (element.findtext("/".join("{*}" + name for name in path.split("/"))) or "").strip()


def check_unit(series: "Element") -> None:
    """Refuse a time series that is not in EUR/MWh."""
    # Schema 4.5 renamed the first tag to the second.
    per = text_of(series, "price_Measure_Unit.name") or text_of(series, "price_Measurement_Unit.name")
    unit = f"{text_of(series, 'currency_Unit.name')}/{per}"
    if unit.upper() != "EUR/MWH":
        raise FeedError(f"the prices are in {unit!r}, not EUR/MWh")


def read_period(
    series: "Element", period: "Element", points: Iterable["Element"], amount: str, window: tuple[int, int]
) -> Series:
    """The prices under the tag `amount` of a period's points, inside the window.

    Curve type A03 leaves out a point that repeats the one before. Under any other type, a missing point is NaN.
    """
    since, until = (instant_of(text_of(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step_s = _STEPS_S.get(text_of(period, "resolution"), 0)
    check_grid(since, step_s)
    check_grid(until, step_s)
    prices = sorted({(int(text_of(point, "position")), float(text_of(point, amount))) for point in points})
    positions = np.array([position for position, _ in prices])
    if not prices or positions[0] < 1 or positions[-1] > (until - since) // step_s or not np.diff(positions).all():
        raise FeedError(f"the points from {iso_utc(since)} do not fit their period")
    if not all(isfinite(price) for _, price in prices):
        raise FeedError(f"a price in the period from {iso_utc(since)} is not a number")
    start, end = window
    first = max(since, start - start % step_s)
    wanted = (np.arange(first, max(first, min(until, end)), step_s) - since) // step_s + 1
    latest = np.searchsorted(positions, wanted, side="right") - 1
    is_known = latest >= 0 if text_of(series, "curveType") == _REPEATS_LEFT_OUT else positions[latest] == wanted
    return Series(first, step_s, np.where(is_known, np.array([price for _, price in prices])[latest], np.nan))
