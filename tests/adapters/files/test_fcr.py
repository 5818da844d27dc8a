import re
from datetime import datetime

import numpy as np
import pytest

from adapters.errors import InputError
from adapters.files.fcr import read_fcr_prices
from adapters.files.options import ReadOptions
from adapters.files.reader import read_series
from adapters.files.reading import NoSuchColumnError
from schedules.time.series import iso_utc
from tests.support.regelleistung import DUTCH_PRICES, HEADER, rows_of, workbook

DAY = rows_of("2025-01-15")
HOURLY = np.repeat(DUTCH_PRICES, 4).tolist()


def as_german_csv(rows, header=HEADER):
    def spelled(cell):
        return f"{cell:%d.%m.%Y}" if isinstance(cell, datetime) else str(cell).replace(".", ",")

    return "".join(";".join(map(spelled, row)) + "\r\n" for row in (header, *rows))


def blocks(header, *clocks):
    return f"time,{header}\n" + "".join(f"2025-01-15T{clock}:00+01:00,40\n" for clock in clocks)


@pytest.mark.parametrize("save", [workbook, as_german_csv])
@pytest.mark.parametrize("header", [HEADER, [name.replace("NETHERLANDS", "NL") for name in HEADER]], ids=["new", "old"])
def test_each_hour_holds_the_whole_price_of_its_block(read, save, header):
    reading = read(save(DAY, header), "fcr-price", site="Asia/Tokyo")
    assert reading.series.values.tolist() == HOURLY
    assert iso_utc(reading.series.start) == "2025-01-14T23:00:00Z"
    assert reading.series.step_s == 3600
    assert "Dutch" in " ".join(reading.notes)


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 3), ("2025-10-26", 5)])
def test_the_first_block_is_shorter_or_longer_when_the_clock_changes(read, day, hours):
    reading = read(workbook(rows_of(day)), "fcr-price")
    assert reading.series.values.tolist() == DUTCH_PRICES[:1] * hours + HOURLY[4:]
    assert reading.summary()["count"] == 6
    assert reading.summary()["mean"] == pytest.approx(sum(DUTCH_PRICES) / 6)


def test_a_second_tender_is_left_out(read):
    reading = read(workbook(rows_of("2025-01-15", [3382] * 6, tender=2) + DAY), "fcr-price")
    assert reading.series.values.tolist() == HOURLY


def test_the_old_product_for_a_whole_day_is_left_out(read):
    old = [*rows_of("2025-01-14")[0][:4], "NEGPOS_00_24", 528, 1, 2, 150]
    assert read(workbook([old, *DAY]), "fcr-price").series.values.tolist() == HOURLY
    with pytest.raises(InputError, match="whole day"):
        read(workbook([old]), "fcr-price")


def test_a_block_without_a_price_is_one_gap(read):
    summary = read(workbook(rows_of("2025-01-15", [10, "-", 30, 40, 50, 60])), "fcr-price").summary()
    assert summary["gaps"] == [{"from_utc": "2025-01-15T03:00:00Z", "to_utc": "2025-01-15T07:00:00Z", "steps": 1}]


@pytest.mark.parametrize(
    ("zone", "column", "price"), [("DE-LU", None, 2), ("DK1", None, 1), ("NL", "DE", 2), ("ES", "netherlands", 10.5)]
)
def test_the_country_is_the_column_or_else_the_bidding_zone(tmp_path, zone, column, price):
    (tmp_path / "fcr.xlsx").write_bytes(workbook(DAY))
    assert read_fcr_prices([tmp_path / "fcr.xlsx"], ReadOptions(column=column), None, zone).values[0] == price


def test_a_zone_outside_the_auction_does_not_get_dutch_prices(tmp_path):
    (tmp_path / "fcr.xlsx").write_bytes(workbook(DAY))
    with pytest.raises(InputError, match=r"no FCR price for ES; --column.*germany"):
        read_fcr_prices([tmp_path / "fcr.xlsx"], ReadOptions(), None, "ES")


@pytest.mark.parametrize(
    ("text", "options", "price"),
    [
        (blocks("fcr_price_eur_per_mw", "00", "04"), {}, 40),
        (blocks("price", "00", "04"), {}, 40),
        (blocks("FCR [(EUR/MW)/h]", "00", "04"), {}, 160),
        (blocks("EUR/MW", "04", "08"), {"stamp": "end"}, 40),
        (blocks("EUR/MW", *(f"0{hour}" for hour in range(8))), {"unit": "EUR/MW"}, 40),
        (blocks("EUR/MW", *(f"0{hour}" for hour in range(8))), {"unit": "EUR/MW/h"}, 160),
    ],
)
def test_plain_files(read, text, options, price):
    series = read(text, "fcr-price", **options).series
    assert series.values.tolist() == [price] * 8
    assert iso_utc(series.start) == "2025-01-14T23:00:00Z"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (blocks("EUR/MW", "01", "05"), "line 2: no FCR block starts.*--timezone"),
        (blocks("EUR/MW", "00", "01", "02"), "several rows.*--unit"),
        (blocks("FCR CHF/MW", "00", "04"), "CHF; convert"),
        (blocks("FCR EUR/kW", "00", "04"), "--unit"),
        (blocks("price_eur_per_mwh", "00", "04"), "no column is named as fcr-price"),
        ("date (CET),EUR/MW\n2025-01-15,1\n2025-01-16,2\n2025-01-17,3\n", "days apart"),
        (as_german_csv(DAY).replace("NEGPOS_08_12", "POS_08_12"), "line 4: 'POS_08_12' is not an FCR product"),
    ],
)
def test_what_is_not_a_price_for_each_block_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "fcr-price")


@pytest.mark.parametrize("kind", ["price", "short-price"])
def test_fcr_prices_are_no_energy_prices(read, kind):
    with pytest.raises(NoSuchColumnError):
        read(blocks("fcr_price_eur_per_mw", "00", "04"), kind)


def test_the_real_export_equals_the_plain_file(reference_dir):
    export = read_series([reference_dir / "samples/regelleistung_fcr_2025.xlsx"], "fcr-price")
    plain = read_series([reference_dir / "data/fcr_prices_2025.csv"], "fcr-price")
    assert export.series.start == plain.series.start
    assert np.array_equal(export.series.values, plain.series.values)
    assert export.summary()["count"] == 6 * 365
    assert export.summary()["mean"] * 6 * 365 == pytest.approx(356_881.52)  # the sum in data/SOURCES.md


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("FREQUENCY_[HZ]", ["49,987", "50", "50,012"]),
        ("f", ["49.987", "50.0", "50.012"]),
        ("frequency (mHz)", ["49987", "50000", "50012"]),
        ("frequency_deviation_mhz", ["-13", "0", "12"]),
        ("Frequency Deviation (M Hz)", ["-13", "0", "12"]),
        ("Δf [Hz]", ["-0,013", "0", "0,012"]),
    ],
)
def test_the_frequency_comes_in_hertz(read, hourly, header, cells):
    assert read(hourly(header, cells, ";"), "frequency").series.values == pytest.approx([49.987, 50, 50.012])


def test_zero_hertz_is_a_gap(read, hourly):
    values = read(hourly("Hz", [49.9, 0, 50.1]), "frequency").series.values
    assert values == pytest.approx([49.9, np.nan, 50.1], nan_ok=True)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [("Hz", [60.0, 59.9], "not a possible frequency"), ("frequency", [-13, 12], "--unit")],
)
def test_what_is_not_the_european_frequency_is_refused(read, hourly, header, cells, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(hourly(header, cells), "frequency")


@pytest.mark.parametrize(
    ("seconds", "step_s"),
    [([0, 0.1, 0.2, 0.3, 1, 1.1, 1.2, 1.3], 1), ([0, 10, 20, 30] * 2, 10)],
    ids=["several rows a second", "every time twice"],
)
def test_a_fast_log_is_averaged_over_its_step(read, seconds, step_s):
    rows = (f"2025-01-15T00:00:{second:04.1f}Z,{50.1 if n % 2 else 49.9}\n" for n, second in enumerate(sorted(seconds)))
    series = read("time,Hz\n" + "".join(rows), "frequency").series
    assert series.step_s == step_s
    assert series.values == pytest.approx([50] * len(series.values))


def test_a_spreadsheets_serial_days_keep_their_seconds(read):
    rows = (f"{45672 + second / 86400:.8f},50.01\n" for second in range(0, 120, 10))
    series = read("time,Hz\n" + "".join(rows), "frequency", timezone="UTC").series
    assert series.step_s == 10
    assert len(series.values) == 12


def test_a_log_with_uneven_times_gets_its_usual_step(read):
    rows = (f"2025-01-15T00:00:{second:02}Z,50.0{n}\n" for n, second in enumerate([0, 4, 9, 12, 16, 20]))
    series = read("time,Hz\n" + "".join(rows), "frequency").series
    assert series.step_s == 4
    assert series.values == pytest.approx([50, 50.01, 50.02, 50.03, 50.04, 50.05])


@pytest.mark.parametrize("step_s", [1, 4, 10, 900])
def test_the_frequency_keeps_its_step_through_the_hour_that_occurs_twice(read, step_s):
    seconds = [*range(3600, 3 * 3600, step_s), *range(2 * 3600, 4 * 3600, step_s)]
    values = (50 + np.sin(np.arange(len(seconds))) / 20).round(3)
    clocks = (f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}" for second in seconds)
    rows = "".join(f"26.10.2025;{clock};{value:.3f}\n" for clock, value in zip(clocks, values, strict=True))
    series = read("DATE;TIME;FREQUENCY_[HZ]\n" + rows, "frequency", timezone="Europe/Berlin").series
    assert series.step_s == step_s
    assert series.values.tolist() == values.tolist()
