import pytest

from adapters.errors import InputError
from tests.support.readings import Seen

NL = "Europe/Amsterdam"


def rows(*times, header="time"):
    return f"{header};price EUR/MWh\n" + "".join(f"{time};{n}\n" for n, time in enumerate(times, 1))


def on(day, clocks, header="time"):
    return rows(*(f"{day} {clock}" for clock in clocks.split()), header=header)


@pytest.mark.parametrize(
    "spelling",
    [
        "2024-03-15 1{}:00",
        "2024/3/15 1{}:00:00.000",
        "15-3-2024 1{}:00",
        "15.03.24 1{}:00",
        "15.03.2024, 1{}:00 Uhr",
        "15. 3. 2024 1{}.00",
        "3/15/2024 1{}:00",
        "15 maart 2024 1{}:00",
        "15. März 2024 1{}:00",
        "15-Mar-24 1{}:00",
        "15/03/2024 1{}h00",
        "Fri, 15 Mar 2024 1{}:00:00 +0100",
        "Friday, March 15th, 2024 1{}:00",
        "20240315T1{}0000",
        "20240315:1{}00",
        "202403151{}",
        "202403151{}00",
        "2024-03-15T1{}:00:00+01",
        "2024-03-15T1{}:00+01:00[Europe/Amsterdam]",
        "2024-03-15 1{}:00 CET",
        "2024-03-15 1{}:00 (GMT+1)",
        "'2024-03-15\u00a01{}:00",
    ],
)
def test_spellings_of_a_time(read, seen, spelling):
    assert seen(read(rows(spelling.format(3), spelling.format(4)), timezone=NL)) == Seen(
        "2024-03-15T12:00", step_minutes=60, values=[1, 2]
    )


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Start date", "Mar 15, 2024 12:00 PM", "Mar 15, 2024 1:00 PM"),
        ("time", "2024-03-15 06:00-05:00", "2024-03-15 07:00-05:00"),
        ("time", "2024-03-15 12:00-13:00", "2024-03-15 13:00-14:00"),
        ("time", "2024-03-15 12:00 – 12:59", "2024-03-15 13:00 – 13:59"),
        ("time", "2024-03-15T11:00Z/2024-03-15T12:00Z", "2024-03-15T12:00Z/2024-03-15T13:00Z"),
        ("time", "2024-03-15 11:59:59.999", "2024-03-15 13:00:02"),
        ("timestamp", "1710500400", "1710504000"),
        ("timestamp", "1710500400000", "1710504000000"),
        ("Datum", "45366,5", "45366,54167"),
        ("End time", "2024-03-15 13:00", "2024-03-15 14:00"),
        ("time (UTC)", "2024-03-15 11:00", "2024-03-15 12:00"),
        ("MTU (EET/EEST)", "15.03.2024 13:00", "15.03.2024 14:00"),
        ("time (Europe/London)", "2024-03-15 11:00", "2024-03-15 12:00"),
        ("Date (GMT+3)", "2024-03-15 14:00", "2024-03-15 15:00"),
        ("Time zone: UTC\ntime", "2024-03-15 11:00", "2024-03-15 12:00"),
        ("Printed at time 2024-04-01 09:30 UTC\ntime", "2024-03-15 12:00", "2024-03-15 13:00"),
        ("time;time zone", "2024-03-15 11:00;UTC", "2024-03-15 12:00;UTC"),
        ("HourDK;HourUTC", "2024-03-15 15:00;2024-03-15 11:00", "2024-03-15 16:00;2024-03-15 12:00"),
        ("to;from", "2024-03-15 13:00;2024-03-15 12:00", "2024-03-15 14:00;2024-03-15 13:00"),
        ("created;time", "2024-03-01T09:00Z;2024-03-15 12:00", "2024-03-01T09:01Z;2024-03-15 13:00"),
        ("Datum;Anfang;Ende", "15.03.2024;12:00;13:00", "15.03.2024;13:00;14:00"),
        ("Date;Time of day", "Mar 15, 2024;12:00 PM", "Mar 15, 2024;1:00 PM"),
        ("date;hours", "2024-03-15;12 - 13", "2024-03-15;13 - 14"),
        ("date;hour ending", "2024-03-15;13", "2024-03-15;14"),
        ("Year;Month;Day;Hour;Minute", "2024;3;15;12;0", "2024;3;15;13;0"),
    ],
)
def test_ways_to_give_the_hour_from_noon(read, seen, header, first, second):
    assert seen(read(rows(first, second, header=header), site=NL)) == Seen(
        "2024-03-15T11:00", step_minutes=60, values=[1, 2]
    )


def test_day_or_month_first(read, seen):
    text = on("01/02/2024", "00:00Z 01:00Z")
    with pytest.raises(InputError, match=r"line 2: '01/02/2024 00:00Z'.*--date-order \(date_order in the settings\)"):
        read(text)
    assert seen(read(text, date_order="Day-First")).first_utc == "2024-02-01T00:00"
    assert seen(read(text, date_order="month-first")).first_utc == "2024-01-02T00:00"


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (rows("01/02/2024 23:00", "02/02/2024 00:00"), "2024-02-01T23:00"),
        (rows("01/02/2024 23:00", "01/03/2024 00:00"), "2024-01-02T23:00"),
        (rows("24-01-05 23:00", "24-01-06 00:00"), "2024-01-05T23:00"),
        (on("01.02.2024", "00:00 01:00"), "2024-02-01T00:00"),
        (on("01/02/2024", "00:00 01:00", "MTU (UTC)"), "2024-02-01T00:00"),
        (rows("01/02/2024 23:00;02/02/2024 00:00", header="from;to"), "2024-02-01T23:00"),
        (rows("2024-01-15 23:00", "2024-01-16"), "2024-01-15T23:00"),
        (rows("2024-01-15;23:00", "2024-01-15;24:00", header="date;time"), "2024-01-15T22:00"),
        (rows("2024-01-15;23", "2024-01-15;24", header="date;hour"), "2024-01-15T22:00"),
        (rows("2024-01-15;23", "2024-01-16;0", header="date;hour"), "2024-01-15T23:00"),
    ],
)
def test_the_rows_settle_their_own_dates(read, seen, text, first):
    series = seen(read(text, timezone="utc"))
    assert series.first_utc == first
    assert series.step_minutes == 60


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows("2023-02-28 23:00", "2023-02-29 00:00"), "line 3: .* not a date that exists"),
        (on("2024-01-15", "23:00 25:00"), "line 3: .* not a time that exists"),
        (rows("13/01/2024 00:00", "01/14/2024 00:00"), "line 3: .* order of the other rows"),
        (rows("2024-11-01 00:00", "2024-12-01 00:00", "13/01/2024 00:00"), "swapped day and month"),
        (on("2024-01-15", "00:00 01:00 02:00 03:00 03:20 04:00 05:00"), "line 6: this time is off the step"),
        (rows("2024-01-01", "2024-02-01", "2024-03-01"), "more than a day apart"),
        (rows("2024-01-15;7", "2024-01-15;8", header="date;hour"), "--stamp"),
    ],
)
def test_times_that_cannot_be_trusted(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, timezone="UTC")


def test_local_times_need_a_zone(read):
    with pytest.raises(InputError, match=r"--timezone \(timezone in the settings\)"):
        read(on("2024-07-15", "12:00 13:00"))


@pytest.mark.parametrize(
    ("text", "first"),
    [
        (rows("2024-07-15T12:00Z", "2024-07-15T13:00Z"), "2024-07-15T12:00"),
        (
            rows("2024-07-15 14:00;2024-07-15 12:00", "2024-07-15 15:00;2024-07-15 13:00", header="HourDK;HourUTC"),
            "2024-07-15T12:00",
        ),
        (on("2024-03-31", "01:00 02:00 03:00", "time (UTC)"), "2024-03-31T01:00"),
    ],
    ids=["offsets", "a column of local times too", "a row in the hour that the given zone skips"],
)
def test_a_given_zone_does_not_move_times_that_are_plainly_not_in_it(read, seen, text, first):
    reading = read(text, timezone=NL)
    assert seen(reading).first_utc == first
    assert f"{NL} is not used" in reading.notes[0]


@pytest.mark.parametrize("stamp", [None, "end"])
def test_the_sites_zone_is_refused_against_the_rows_and_those_suggested_work(read, seen, stamp):
    text = on("2024-03-31", "01:00 02:00 03:00")
    with pytest.raises(InputError, match=r"ignore the summer time of Europe/Amsterdam;.* such as UTC, or Etc/GMT-1 "):
        read(text, site=NL, stamp=stamp)
    assert seen(read(text, site=NL, timezone="Etc/GMT-1")) == Seen(
        "2024-03-31T00:00", step_minutes=60, values=[1, 2, 3]
    )


def test_the_order_of_dates_in_the_header_beats_their_sequence(read, seen):
    text = rows("01/02/2024 22:00", "01/02/2024 23:00", "01/03/2024 00:00", header="time (dd/mm/yyyy)")
    assert seen(read(text, timezone="UTC")).first_utc == "2024-02-01T22:00"


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("header", ["time", "date;time"])
def test_midnight_after_the_last_step_of_its_date_closes_that_day(read, seen, header, direction):
    separator = ";" if ";" in header else " "
    times = [f"2024-01-{day}{separator}{hour % 24:02}:00" for day in (15, 16) for hour in range(1, 25)]
    reading = read(rows(*times[::direction], header=header), timezone="UTC")
    assert seen(reading) == Seen("2024-01-15T00:00", step_minutes=60, values=list(range(1, 49))[::direction])
    assert "read as 24:00" in reading.notes[0]


@pytest.mark.parametrize("end", ["31.12.2025 00:00", "01.01.2025 00:00", "31.12.2025 23:00"])
@pytest.mark.parametrize(("header", "between"), [("MTU (UTC)", " - "), ("from (UTC);to (UTC)", ";")])
def test_one_impossible_end_does_not_refuse_the_file(read, seen, header, between, end):
    text = rows(f"31.12.2025 22:00{between}31.12.2025 23:00", f"31.12.2025 23:00{between}{end}", header=header)
    assert seen(read(text)) == Seen("2025-12-31T22:00", step_minutes=60, values=[1, 2])
    assert "line 3 is impossible" in read(text).notes[0]


def test_an_impossible_interval_that_adjoins_no_other_is_refused(read):
    with pytest.raises(InputError, match="line 3: the interval must end after it starts"):
        read(rows("2025-12-30T22:00Z/2025-12-30T23:00Z", "2025-12-31T23:00Z/2025-12-31T00:00Z"))


@pytest.mark.parametrize(
    ("text", "options", "first_step_and_values"),
    [
        (on("2024-03-31", "01:00 03:00 04:00"), {}, ("2024-03-31T00:00", 60, [1, 2, 3])),
        (on("2024-03-31", "01:00 02:00 03:00"), {}, ("2024-03-31T00:00", 60, [1, 3])),
        (on("2024-03-31", "01:00 02:00 03:00", "time (CET)"), {}, ("2024-03-31T00:00", 60, [1, 2, 3])),
        (on("2024-03-31", "01:00 03:00 04:00", "time (GMT+1)"), {}, ("2024-03-31T00:00", 60, [1, 2, 3])),
        (on("2024-03-31", "01:30 02:00 03:30"), {"stamp": "end"}, ("2024-03-31T00:00", 30, [1, 2, 3])),
        (on("2024-03-31", "01:30 03:00 03:30"), {"stamp": "end"}, ("2024-03-31T00:00", 30, [1, 2, 3])),
        (on("2024-10-27", "01:00 02:00 02:00 03:00"), {}, ("2024-10-26T23:00", 60, [1, 2, 3, 4])),
        (on("2024-10-27", "03:00 02:00 02:00 01:00"), {}, ("2024-10-26T23:00", 60, [4, 3, 2, 1])),
        (on("2024-10-27", "01:00 02:00 03:00"), {}, ("2024-10-26T23:00", 60, [1, 2, None, 3])),
        (on("2024-10-27", "02:00 02:00 02:30 02:30 03:00"), {}, ("2024-10-27T00:00", 30, [1, 3, 2, 4, 5])),
        (on("2024-10-27", "02:30 02:00 02:30 03:00"), {}, ("2024-10-27T00:30", 30, [1, 2, 3, 4])),
        (
            on("2024-10-27", "02:00 02:30 03:00 02:30 03:00"),
            {"stamp": "end"},
            ("2024-10-26T23:30", 30, [1, 2, 3, 4, 5]),
        ),
        (
            on("2024-10-27", "02:00 02:30 02:00 02:30 03:00"),
            {"stamp": "end"},
            ("2024-10-26T23:30", 30, [1, 2, 3, 4, 5]),
        ),
    ],
)
def test_changes_of_the_clock(read, seen, text, options, first_step_and_values):
    assert seen(read(text, timezone=NL, **options)) == Seen(*first_step_and_values)


@pytest.mark.parametrize(
    ("day", "hours", "first"),
    [
        ("2024-10-27", range(1, 26), "2024-10-26T22:00"),
        ("2024-10-27", [1, 2, 3, *range(3, 25)], "2024-10-26T22:00"),
        ("2024-03-31", [1, 2, *range(4, 25)], "2024-03-30T23:00"),
    ],
)
def test_numbered_hours_on_the_long_and_the_short_day(read, seen, day, hours, first):
    text = rows(*(f"{day};{hour}" for hour in hours), header="date;hour")
    assert seen(read(text, timezone=NL)) == Seen(first, step_minutes=60, values=list(range(1, len(hours) + 1)))


def test_a_third_value_for_the_doubled_hour_is_a_conflict(read):
    with pytest.raises(InputError, match="line 5: conflicting"):
        read(on("2024-10-27", "01:00 02:00 02:00 02:00 03:00"), timezone=NL)


def test_the_doubled_hour_needs_rows_in_order(read):
    with pytest.raises(InputError, match="not in order"):
        read(on("2024-10-27", "05:00 01:00 02:00 04:00 00:00 02:00 06:00 03:00"), timezone=NL)


def test_hourly_prices_are_held_once_quarters_begin(read, seen):
    reading = read(on("2025-09-30", "19:00Z 20:00Z 21:00Z 22:00Z 22:15Z 22:30Z 22:45Z 23:45Z"))
    assert seen(reading) == Seen(
        "2025-09-30T19:00", step_minutes=15, values=[1] * 4 + [2] * 4 + [3] * 4 + [4, 5, 6, 7, None, None, None, 8]
    )
    assert reading.summary()["gaps"] == [
        {"from_utc": "2025-09-30T23:00:00Z", "to_utc": "2025-09-30T23:45:00Z", "steps": 3}
    ]


def test_missing_rows_are_never_taken_for_a_longer_step(read, seen):
    assert seen(read(on("2024-01-15", "00:00Z 02:00Z 04:00Z 05:00Z"))) == Seen(
        "2024-01-15T00:00", step_minutes=60, values=[1, None, 2, None, 3, 4]
    )


def test_hourly_prices_among_empty_quarters(read, seen):
    quarters = (f"2024-01-15T{n // 4:02}:{n % 4 * 15:02}Z,{'' if n % 4 else n // 4}\n" for n in range(96))
    assert seen(read("time,EUR/MWh\n" + "".join(quarters))) == Seen(
        "2024-01-15T00:00", step_minutes=60, values=list(range(24))
    )


def test_quarters_from_just_after_midnight_to_midnight_are_ends(read, seen):
    times = [f"2024-01-{15 + n // 96} {n // 4 % 24:02}:{n % 4 * 15:02}" for n in range(1, 97)]
    assert seen(read(rows(*times), timezone="UTC")).first_utc == "2024-01-15T00:00"
    assert seen(read(rows(*times), timezone="UTC", stamp="start")).first_utc == "2024-01-15T00:15"


@pytest.mark.parametrize(
    ("kind", "step_minutes", "offset", "first"),
    [
        ("demand", 30, "+01:00", "2024-01-14T23:00"),
        ("demand", 60, "+01:00", "2024-01-14T23:00"),
        ("price", 60, "+02:00", "2024-01-14T22:00"),
        ("price", 60, "+01:00", "2024-01-15T00:00"),  # the starts of a UTC day's hours
    ],
)
def test_times_with_offsets_that_run_to_midnight(read, seen, kind, step_minutes, offset, first):
    minutes = range(step_minutes, 24 * 60 + 1, step_minutes)
    lines = (f"2024-01-{15 + n // 1440}T{n // 60 % 24:02}:{n % 60:02}{offset},5,6\n" for n in minutes)
    assert seen(read("time,demand kW,price EUR/MWh\n" + "".join(lines), kind)).first_utc == first
