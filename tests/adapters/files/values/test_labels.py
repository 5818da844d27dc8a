import pytest

from adapters.errors import InputError


def stacked(*series):
    """Meter readings, with each series as its label, its minutes after midnight, and its first reading."""
    rows = (
        f"{label};2024-01-15T{minute // 60:02}:{minute % 60:02}Z;{first + minute}\n"
        for label, minutes, first in series
        for minute in minutes
    )
    return "meter;time;reading kWh\n" + "".join(rows)


@pytest.mark.parametrize("labels", [("ellm", "eltm"), ("1", "2")])
@pytest.mark.parametrize("minutes", [[0], [15, 30, 45], [600, 615], [7], range(0, 600, 15)])
def test_a_second_register_of_any_length_asks_for_a_label(read, seen, labels, minutes):
    text = stacked((labels[0], range(0, 600, 15), 5000), (labels[1], minutes, 3000)).replace("meter", "register")
    with pytest.raises(InputError, match=f"'{labels[0]}', '{labels[1]}'; choose one series with --select"):
        read(text, "demand")
    assert seen(read(text, "demand", select=labels[0])).values == [60] * 39


def test_a_label_is_selected_in_any_letter_case(read, seen):
    text = stacked(("Main.", [0], 50), ("main", [15, 30], 50), ("other", [0, 15], 9))
    assert seen(read(text, "demand", select="main")).values == [60, 60]


def test_two_columns_of_labels_take_a_label_each(read, seen):
    places = [(latitude, longitude) for latitude in ("5.0", "5.25") for longitude in ("5.0", "5.25")]
    rows = (f"2024-01-15T0{hour}:00Z,{y},{x},{n}\n" for hour in range(3) for n, (y, x) in enumerate(places))
    text = "time,latitude,longitude,wind m/s\n" + "".join(rows)
    with pytest.raises(InputError, match=r"in 'longitude'.*--select.*as in '5.25 and 5.0'"):
        read(text, "wind", select="5.25")
    assert seen(read(text, "wind", select="5.25 and 5.0")).values == [2, 2, 2]
