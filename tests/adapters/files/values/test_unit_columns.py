import pytest

from adapters.errors import InputError


@pytest.mark.parametrize(
    ("kind", "header", "row", "expected"),
    [
        ("short-price", "Currency Unit Name,Price Measurement Unit Name,Price Shortage", "EUR,kWh,9", 9000),
        (
            "short-price",
            "Quantity Measurement Unit Name,Currency Unit Name,Price Measurement Unit Name,Volume,Price Shortage",
            "kWh,EUR,MWh,5,9",
            9,
        ),
        ("price", "price,volume,unit", "90,5,kWh", 90),
        ("price", "price ct,unit", "9,kWh", 90),
        ("demand", "usage,unit,cost,currency", "500,Wh,1,EUR", 0.5),
        ("demand", "import,export,unit", "500,200,Wh", 0.3),
        ("demand", "import,import unit,export,export unit", "2,kWh,500,Wh", 1.5),
        ("demand", "load [W],gas,unit", "500,1,kWh", 0.5),
        ("wind", "wind m/s,temperature,unit", "5,1,°C", 5),
    ],
)
def test_each_value_takes_its_own_unit(read, seen, hourly, kind, header, row, expected):
    assert seen(read(hourly(header, [row, row]), kind)).values == [expected] * 2


@pytest.mark.parametrize(("header", "row"), [("usage [kWh],unit", "500,Wh"), ("usage,unit", "500,m3")])
def test_a_doubtful_column_of_units_is_overruled_by_the_option(read, seen, hourly, header, row):
    with pytest.raises(InputError, match="--unit"):
        read(hourly(header, [row, row]), "demand")
    assert seen(read(hourly(header, [row, row]), "demand", unit="Wh")).values == [0.5, 0.5]


def test_rows_in_two_units_ask_for_one(read, seen, hourly):
    text = hourly("usage,unit", ["500,Wh", "400,Wh", "1,kWh"])
    with pytest.raises(InputError, match=r"line 4: the unit changes.*--select"):
        read(text, "demand")
    assert seen(read(text, "demand", select="Wh")).values == [0.5, 0.4]
