"""Rows around a change of the clock, labelled in ways that do not fit it. The value of row n is n."""

import pytest

from adapters.errors import InputError
from tests.support.readings import Seen

NL = "Europe/Amsterdam"
SPRING, AUTUMN = "2024-03-31", "2024-10-27"
MIDNIGHT_UTC = {SPRING: "2024-03-30T23:00", AUTUMN: "2024-10-26T22:00"}


def day_file(day, clocks, direction=1):
    times = [clock if clock.startswith("2024-") else f"{day} {clock.replace('_', ' ')}" for clock in clocks.split()]
    rows = [f"{time};{number}\n" for number, time in enumerate(times, 1)]
    return "time;price EUR/MWh\n" + "".join(rows[::direction])


def hours(first, last):
    return " ".join(f"{hour:02}:00" for hour in range(first, last + 1))


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("zone_from", ["timezone", "site"])
@pytest.mark.parametrize(
    ("day", "minutes", "clocks"),
    [
        (SPRING, 60, "00:00 01:00 02:00 04:00 05:00"),
        (SPRING, 60, "00:00 02:00 03:00 04:00 05:00"),
        (SPRING, 30, "00:00 00:30 01:00 01:30 02:00 02:30 04:00 04:30"),
        (SPRING, 60, f"{hours(0, 22)} 2024-04-01T00:00"),
        (AUTUMN, 60, "00:00 01:00 01:00 02:00 03:00 04:00"),
        (AUTUMN, 60, "00:00 01:00 02:00 03:00 03:00 04:00"),
        (AUTUMN, 60, "00:00 01:00 02:00 02:01 03:00 04:00"),
        (AUTUMN, 30, "00:00 00:30 01:00 01:30 02:00 02:30 03:00 03:30 03:00 03:30 04:00"),
        (AUTUMN, 60, f"{hours(0, 24)} 2024-10-28T00:00"),
        (AUTUMN, 60, "00:00+02:00 01:00+02:00 02:00+02:00 02:00+02:00 03:00+01:00 04:00+01:00"),
    ],
)
def test_one_row_for_each_step_is_placed_by_order(read, seen, day, minutes, clocks, zone_from, direction):
    reading = read(day_file(day, clocks, direction), **{zone_from: NL})
    assert seen(reading) == Seen(
        MIDNIGHT_UTC[day], step_minutes=minutes, values=list(range(1, len(clocks.split()) + 1))
    )
    assert any("order places them" in note for note in reading.notes)


@pytest.mark.parametrize("twice", ["2A:00 2B:00", "02:00_A 02:00_B", "02:00 02:00*", "02:00_(DST) 02:00"])
def test_marks_on_the_hour_that_occurs_twice(read, seen, twice):
    text = day_file(AUTUMN, f"00:00 01:00 {twice} 03:00")
    assert seen(read(text, timezone=NL)) == Seen(MIDNIGHT_UTC[AUTUMN], step_minutes=60, values=[1, 2, 3, 4, 5])


def test_marks_on_a_numbered_hour(read, seen):
    numbers = [1, 2, "3A", "3B", *range(4, 25)]
    text = "date;hour;EUR/MWh\n" + "".join(f"{AUTUMN};{hour};{value}\n" for value, hour in enumerate(numbers))
    assert seen(read(text, timezone=NL)) == Seen(MIDNIGHT_UTC[AUTUMN], step_minutes=60, values=list(range(25)))


def test_intervals_that_repeat_the_wrong_hour(read, seen):
    clocks = "00:00-01:00 01:00-02:00 02:00-03:00 03:00-03:00 03:00-04:00 04:00-05:00"
    assert seen(read(day_file(AUTUMN, clocks), timezone=NL)) == Seen(
        MIDNIGHT_UTC[AUTUMN], step_minutes=60, values=[1, 2, 3, 4, 5, 6]
    )


def test_an_empty_row_may_stand_for_the_skipped_hour_under_another_label(read, seen):
    text = day_file(SPRING, "00:00 01:00 02:00 03:00 04:00").replace("03:00;4", "03:00;")
    assert seen(read(text, timezone=NL)) == Seen(MIDNIGHT_UTC[SPRING], step_minutes=60, values=[1, 2, 3, 5])


@pytest.mark.parametrize(
    "clocks",
    [
        "00:00 01:00 02:00 03:00 03:00 05:00 06:00",
        "01:00 01:30 02:00 02:30 03:00 03:00 03:30 03:30 04:00",
    ],
    ids=["a row is missing too", "sorted by label"],
)
def test_rows_that_leave_several_readings_are_refused(read, clocks):
    with pytest.raises(InputError, match="conflicting values"):
        read(day_file(AUTUMN, clocks), timezone=NL)
