"""Recognise dates, times of day and intervals in a cell's shape: its text with every digit written as 9."""

import re
from dataclasses import dataclass
from functools import lru_cache

from adapters.files.tables.cells import shape_of
from adapters.files.words import folded

ABBREVIATION_HOURS = {
    **dict.fromkeys(("z", "ut", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "met", "west", "bst"), 1),
    **dict.fromkeys(("cest", "mesz", "mest", "eet", "oez"), 2),
    **dict.fromkeys(("eest", "oesz"), 3),
}
_MONTHS = (
    *("jan|ene|gen", "feb|fev", "mar|mrt|maa|mrz|maer", "apr|avr|abr", "may|mai|mei|mag|maj", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic"),
)
_LEAD = r"""[ '="]*((?:mo|tu|we|th|fr|sa|su|ma|di|wo|do|vr|za|zo|mi|so|lu|me|je|ve)[a-z]{0,8}\.?,? +)??"""
_NAME = r"(?P<name>[^\W\d]{3,10})\.?"
_DATES = (
    r"(?P<year>9999)[-/. ](?P<month>99?)[-/. ](?P<day>99?)(?!9)",
    r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<second>99?)(?P=mark) ?(?P<year>9999|99)(?!9)",
    rf"(?P<day>99?)(?:st|nd|rd|th|er)?[-/. ]*{_NAME}[-/, ]*(?P<year>9999|99)(?![9:])",
    rf"{_NAME}[-/ ]*(?P<day>99?)(?:st|nd|rd|th)?[-/, ]+(?P<year>9999|99)(?![9:])",
    rf"(?P<year>9999)[-/ ]{_NAME}[-/ ](?P<day>99?)(?!9)",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
)
_HALF = r"(?: ?(?P<half>[ap])\.? ?m\b\.?)"
_REPEAT_MARK = r"(?: ?(?:[ab]\b(?!\.? ?m)|\*|\(dst\)|dst))"  # marks the hour that occurs twice, as in "02:00 B"
_AFTER_DATE = r"\.?(?:[t_:]|,? *(?:- ?|at |om |um )?)"
_CLOCKS = (
    r"(?P<hour>99?)[ab]?[:.hu](?P<minute>99)(?:[:.](?P<sec>99)(?:[.,](?P<tenth>9)9*)?)?"
    rf"{_HALF}?(?: ?(?:uhr|uur|h)\b)?{_REPEAT_MARK}?",
    rf"(?P<hour>99?){_HALF}",
    r"(?P<hour>99)(?:(?P<minute>99)(?P<sec>99)?|h)?(?!9)",
)
_ZONE = (
    rf" *\(?(?P<zone>(?:{'|'.join(ABBREVIATION_HOURS)})(?![a-z]))? ?"
    r"(?:(?P<sign>{signs})(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?(?![-9/.:]))?\)?(?: ?\[[a-z_/]+\])?"
)
_UNTIL = re.compile(r" *(?:-|/|to|bis|tot) *")
_END = re.compile(r"""[ ."]*$|(?<=^9{8})[.,]9$""")
_HOUR_RANGE = re.compile(rf"(?P<hour>99?)[ab]? ?- ?99?{_REPEAT_MARK}?")

_NUMERIC_STYLES = {
    "compact": re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-4])([0-5]\d){0,2})?([.,]0+)?"),
    "unix": re.compile(r"1\d{9}(\d{3})?([.,]\d+)?"),
    "serial": re.compile(r"[345]\d{4}([.,]\d+)?"),
    "year": re.compile(r"(19|20)\d\d"),
}


@dataclass(frozen=True)
class Spelling:
    """One timestamp in a shape: the position and the text of each field, such as the year, and where it ends."""

    spans: dict[str, tuple[int, int]]
    words: dict[str, str]
    end: int

    @property
    def has_date(self) -> bool:
        return "year" in self.spans


def month_number(name: str) -> int:
    """1 to 12 for the name of a month in a European language, or 0."""
    return next((number for number, stems in enumerate(_MONTHS, 1) if re.match(stems, folded(name))), 0)


@lru_cache(maxsize=4096)
def spellings_in(shape: str, dash_is_offset: bool = True) -> tuple[Spelling, ...]:
    """The timestamps in a shape: one, two for an interval, or none."""
    shape = shape.lower()
    if _HOUR_RANGE.fullmatch(shape):
        return (Spelling({"hour": (0, len(shape) - len(shape.lstrip("9")))}, {}, len(shape)),)
    first = _timestamp(shape, 0, dash_is_offset)
    if first is None:
        return ()
    if _END.match(shape, first.end):
        return (first,)
    until = _UNTIL.match(shape, first.end)
    second = until and _timestamp(shape, until.end(), dash_is_offset)
    return (first, second) if second and _END.match(shape, second.end) else ()


@lru_cache(maxsize=4096)
def spellings_of(cell: str) -> tuple[Spelling, ...]:
    """The timestamps that a cell spells: one, two for an interval, or none."""
    return spellings_in(shape_of(cell)) if len(cell) < 100 else ()


def is_timestamp(cell: str) -> bool:
    """Whether the cell spells a date. A bare number may be anything, so it does not count."""
    spellings = spellings_of(cell)
    return bool(spellings) and spellings[0].has_date and not re.fullmatch(r"""[ '="]*\d+([.,]\d+)?"?""", cell)


def is_clock(cell: str) -> bool:
    """Whether the cell spells a time of day without a date."""
    spellings = spellings_of(cell)
    return bool(spellings) and not spellings[0].has_date


def numeric_style(cell: str) -> str | None:
    """What kind of time a bare number would be, if it is one."""
    return next((style for style, pattern in _NUMERIC_STYLES.items() if pattern.fullmatch(cell)), None)


def _timestamp(shape: str, position: int, dash_is_offset: bool) -> Spelling | None:
    date = _date(shape, position)
    lead, clocks = (_AFTER_DATE, _CLOCKS) if date else ("[ ']*(?=99?[ab]?[:hu]| ?99? ?[ap])", _CLOCKS[:2])
    position = date.end() if date else position
    clock = next(filter(None, (re.compile(lead + clock).match(shape, position) for clock in clocks)), None)
    if date and clock and re.compile(r"[-/.]9").match(shape, clock.end()) and _date(shape, clock.start("hour")):
        clock = None  # these digits start the second date of an interval
    zone = clock and re.compile(_ZONE.format(signs="[-+]" if dash_is_offset else r"\+")).match(shape, clock.end())
    matches = [match for match in (date, clock, zone) if match]
    if not matches:
        return None
    fields = [(name, text, match.span(name)) for match in matches for name, text in match.groupdict().items() if text]
    spans = {name: span for name, _, span in fields}
    return Spelling(spans, {name: text for name, text, _ in fields}, matches[-1].end())


def _date(shape: str, position: int) -> re.Match[str] | None:
    if not re.compile(r"9{4}|9.+9.+9|[a-z]{3}").search(shape, position):
        return None
    for pattern in _DATES:
        match = re.compile(_LEAD + pattern).match(shape, position)
        if match and ("name" not in match.groupdict() or month_number(match["name"])):
            return match
    return None
