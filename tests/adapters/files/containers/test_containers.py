import gzip
import io
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest

from adapters.errors import InputError
from adapters.files import limits
from adapters.files.reader import read_series
from tests.support.readings import Seen

FIRST = "time;Preis Österreich [€/MWh]\n2024-01-15T00:00Z;1,5\n2024-01-15T01:00Z;2\n"
SECOND = "time,price_eur_per_kwh\n2024-01-15T01:00Z,0.002\n2024-01-15T02:00Z,0.003\n"


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name.replace("_", "."), content)
    return data.getvalue()


def workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def at(hour):
    return datetime.combine(date(2024, 1, 15), time(hour))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    reading = read(FIRST.encode(encoding), column="osterreich")
    assert reading.column == "Preis Österreich [€/MWh]"
    assert reading.series.values.tolist() == [1.5, 2]


def test_utf8_that_was_opened_as_windows_1252(read):
    assert read(FIRST.encode().decode("cp1252"), column="Österreich").source_unit == "EUR/MWh"


@pytest.mark.parametrize(
    "content",
    [
        [SECOND, FIRST],
        [gzip.compress(FIRST.encode()), zipped(b_csv=SECOND)],
        zipped(a_csv=FIRST, b_CSV=SECOND, readme_txt="Thank you", logo_png=b"\0\1\2"),
        zipped(a_zip=zipped(a_csv=FIRST), b_xlsx=workbook(one=[[line] for line in SECOND.splitlines()])),
    ],
    ids=["files", "packed files", "zip", "nested"],
)
def test_parts_join_into_one_series(read, seen, content):
    assert seen(read(content)) == Seen("2024-01-15T00:00", step_minutes=60, values=[1.5, 2, 3])


def test_files_that_disagree_name_both_lines(read):
    with pytest.raises(InputError, match=r"1data.csv, line 2: conflicting .*/data.csv, line 3.*--overlap"):
        read([FIRST, SECOND.replace("0.002", "0.009")])


@pytest.mark.parametrize(("overlap", "kept"), [("first", 2), ("last", 9)])
@pytest.mark.parametrize(
    "content", [[FIRST, SECOND.replace("0.002", "0.009")], FIRST + "2024-01-15T01:00Z;9\n2024-01-15T02:00Z;3\n"]
)
def test_overlap_says_which_value_is_kept(read, seen, content, overlap, kept):
    reading = read(content, overlap=overlap)
    assert seen(reading).values == [1.5, kept, 3]
    assert f"the {overlap} is kept" in " ".join(reading.notes)


@pytest.mark.parametrize(("overlap", "shared_hour"), [("first", [2, 2]), ("last", [2, 7])])
def test_overlap_between_files_with_different_steps(read, seen, overlap, shared_hour):
    half_hours = "time,EUR/MWh\n2024-01-15T01:30Z,7\n2024-01-15T02:00Z,8\n"
    assert seen(read([FIRST, half_hours], overlap=overlap)).values == [1.5, 1.5, *shared_hour, 8]


@pytest.mark.parametrize(("overlap", "expected"), [("first", [1, 4]), ("last", [2, 3])])
def test_overlap_between_meter_readings(read, seen, hourly, overlap, expected):
    later = "time,reading kWh\n2024-01-15T01:00Z,12\n2024-01-15T02:00Z,15\n"
    assert seen(read([hourly("reading kWh", [10, 11]), later], "demand", overlap=overlap)).values == expected


@pytest.mark.parametrize(
    "rows",
    [
        [["Report"], [], [None, "time", "demand kW"], [None, at(0), 1.234], [None, at(1), 2.345]],
        [["date", "time", "demand kW"], [at(0), time(0), 1.234], [at(0), time(1), 2.345]],
        [["time", "demand kW"], [45306, 1.234], [45306.0416666, 2.345]],
    ],
)
def test_workbooks(read, seen, rows):
    reading = read(workbook(notes=[["nothing"]], data=rows), "demand", timezone="Europe/Paris")
    assert seen(reading) == Seen("2024-01-14T23:00", step_minutes=60, values=[1.234, 2.345])


def test_sheets_that_disagree_ask_for_one(read):
    book = workbook(**{zone: [["time UTC", "EUR/MWh"], [at(0), n], [at(1), 5]] for n, zone in enumerate(["NL", "BE"])})
    with pytest.raises(InputError, match=r"sheet BE, line 2.*--sheet"):
        read(book)
    assert read(book, sheet="be").series.values.tolist() == [1, 5]
    with pytest.raises(InputError, match="'NL', 'BE'"):
        read(book, sheet="FR")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(a_csv=FIRST)[:60], "damaged"),
        (zipped(a_png="x"), "holds no .csv"),
        (zipped(**{"[Content_Types].xml": "x"}).replace(b"Content.Types", b"Content_Types"), "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .csv"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\1\2\3\4\5\6\7", "not a text file"),
        (zipped(a_xml="<a/>"), "only XML"),
        ("<export>\n<DATE>02/14/2025</DATE>\n</export>", "is XML.*CSV"),
        ('<?xml version="1.0"?>\n<a>', "is XML"),
        ('[ { "time": "2024-01-15T00:00Z", "price": 5 } ]', "is JSON"),
    ],
    ids=range(9),
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_and_a_folder(tmp_path):
    for paths, message in (([tmp_path / "no.csv"], "no.csv: cannot be read"), ([tmp_path], "not a file"), ([], "no")):
        with pytest.raises(InputError, match=message):
            read_series(paths, "price")


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_BYTES", 50, FIRST),
        ("MAX_BYTES", 5000, zipped(a_csv=FIRST + "\n" * 3000, b_csv=FIRST + "\n" * 3000)),
        ("MAX_BYTES", 5000, gzip.compress(b"\n" * 6000)),
        ("MAX_MEMBERS", 1, zipped(a_csv=FIRST, b_csv=FIRST)),
        ("MAX_ROWS", 2, FIRST),
        ("MAX_COLUMNS", 1, FIRST),
        ("MAX_CELLS", 5, FIRST),
        ("MAX_STEPS", 100, FIRST + "2034-01-15T01:00Z;2\n"),
    ],
    ids=range(8),
)
def test_limits(read, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"the limit is {value:,}.*Export a shorter period"):
        read(content)


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**30 + 1)
    with pytest.raises(InputError, match="1,073,741,824 bytes"):
        read_series([tmp_path / "huge.csv"], "price")


def test_a_sheet_of_daily_means_is_skipped(read):
    days = [["day", "EUR/MWh"], [date(2024, 1, 15), 7], [date(2024, 1, 16), 8]]
    reading = read(workbook(days=days, hours=[["time UTC", "EUR/MWh"], [at(0), 1], [at(1), 2]]))
    assert reading.series.values.tolist() == [1, 2]
    assert "summary" in " ".join(reading.notes)


def test_running_out_of_memory_says_what_to_do(read, monkeypatch):
    def exhausted(source):
        raise MemoryError

    monkeypatch.setattr("adapters.files.reader.tables_in", exhausted)
    with pytest.raises(InputError, match=r"data.csv: there is not enough memory. Export a shorter period"):
        read(FIRST)
