import pytest

from adapters.errors import InputError
from tests.support.readings import Seen

USE = [0.3, 0.1, 0.0, 0.4, 0.2, 0.5]


def with_readings(stamp, newest_first=False):
    """Use beside the meter's reading, with the step of no use left empty."""
    readings = [100 + sum(USE[:count]) for count in range(len(USE) + 1)]
    amounts = ["", *USE] if stamp == "end" else [*USE, ""]
    rows = [f"2024-01-15T0{n}:00Z,{readings[n]:.1f},{amounts[n] or ''}\n" for n in range(len(readings))]
    return "time,Index,Consumption kWh\n" + "".join(rows[:: -1 if newest_first else 1])


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_readings_beside_the_amounts_show_the_stamp_and_the_zeros(read, seen, stamp, newest_first):
    assert seen(read(with_readings(stamp, newest_first), "demand")) == Seen(
        "2024-01-15T00:00", step_minutes=60, values=USE
    )


def test_an_empty_cell_beside_a_reading_that_rose_stays_a_gap(read, seen):
    assert seen(read(with_readings("end").replace(",0.4\n", ",\n"), "demand")).values == [0.3, 0.1, 0, None, 0.2, 0.5]


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Import kWh,Export kWh", ["3,", "2,", "4,1", "1,", "1,2"], [3, 2, 3, None, -1]),
        ("Import reading kWh,Export reading kWh", ["10,", "13,", "15,50", "16,54"], [3, 2, -3]),
        ("Import kWh,Export kWh", ["3,", "2,", ",1"], [3, 2, -1]),
    ],
)
def test_import_from_before_the_first_export_is_kept(read, seen, hourly, header, rows, expected):
    assert seen(read(hourly(header, rows), "demand")).values == expected


@pytest.mark.parametrize(
    ("header", "column", "expected", "is_net"),
    [
        ("Produced kW,Imported kW,Exported kW", "Imported", -10, True),
        ("Produced kW,Imported kW,Exported kW", "+Imported", 20, False),
        ("Produced kW,Imported kW,Exported kW", "Imported - Exported + Produced", 0, False),
        ("Consumed kW,Imported kW,Exported kW", "Consumed", 10, False),
        ("Load kW,PV kW,Heat pump kW", "load-pv", -10, True),
        ("Load kW,PV kW,Heat pump kW", "load - heat pump", -20, False),
        ("A - 1.8.1 kW,A - 1.8.2 kW,B-C kW", "A - 1.8.1 + A - 1.8.2 + B-C", 60, False),
        ("a kW,b kW,c kW", "-2 + 3 + 4", 40, False),
        ("1.8.0 [kW],2.8.0 [kW],Status", None, -10, True),
        ("Energie bezogen kW,Energie eingespeist kW,Verbrauch kW", "bezogen", -10, True),
        ("Home (kW),Solar (kW),Grid (kW)", "grid", 30, True),
        ("Produced kW,Consumed kW,Imported kW", None, 20, False),
        ("Net demand kW,Price EUR/MWh,Export kW", None, 10, True),
    ],
)
def test_columns_are_added_and_subtracted(read, seen, hourly, header, column, expected, is_net):
    reading = read(hourly(header, ["10,20,30"] * 2), "demand", column=column)
    assert seen(reading).values == [expected] * 2
    assert reading.is_net == is_net


def test_a_sum_with_an_unknown_column_lists_the_known_ones(read, hourly):
    with pytest.raises(InputError, match="'a kW', 'b kW'"):
        read(hourly("a kW,b kW", ["1,2"] * 2), "demand", column="a + z")


def test_an_export_that_is_left_out_is_told(read, hourly):
    reading = read(hourly("North kW,South kW,Export kW", ["10,20,30"] * 2), "demand", column="North")
    assert reading.series.values[0] == 10
    assert "'Export kW' is left out" in reading.notes[0]


def test_production_written_as_negative(read, seen, hourly):
    text = hourly("Consumption usage W,Production usage W", ["300,0", "0,-99", "0,-1500"])
    assert seen(read(text, "demand")).values == [0.3, -0.099, -1.5]
    assert read(text, "demand").is_net
    assert read(text, "demand", column="consumption + production").is_net
    with pytest.raises(InputError, match=r"as a whole is negative.*--negate"):
        read(text, "generation")
    assert seen(read(text, "generation", negate=True)).values == [0, 0.099, 1.5]
