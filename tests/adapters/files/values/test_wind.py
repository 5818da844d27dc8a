import pytest

from adapters.errors import InputError


@pytest.mark.parametrize(
    ("header", "speed", "height_m"),
    [
        ("u100,v100", 5, 100),
        ("10v,10u", 5, 10),
        ("U50M,V50M", 5, 50),
        ("10m_u_component_of_wind,10m_v_component_of_wind", 5, 10),
        ("wind_u (m/s),wind_v (m/s)", 5, None),
        ("eastward wind at 80 m [km/h],northward wind at 80 m [km/h]", 1.388889, 80),
    ],
)
def test_components_become_a_speed(read, seen, hourly, header, speed, height_m):
    reading = read(hourly(header, ["3,4", "-4,", "-4,-3"]), "wind")
    assert seen(reading).values == [speed, None, speed]
    assert reading.height_m == height_m


@pytest.mark.parametrize(("column", "speed"), [("u100", 10), ("v10", 5), ("10", 5), ("100", 10), ("u100 + v100", 10)])
def test_components_at_two_heights_ask_for_one(read, seen, hourly, column, speed):
    text = hourly("u10,v10,u100,v100", ["3,4,6,8"] * 2)
    with pytest.raises(InputError, match=r"components.*--column.*'u10', 'u100'"):
        read(text, "wind")
    assert seen(read(text, "wind", column=column)).values == [speed] * 2


def test_a_speed_beside_the_components_comes_first(read, seen, hourly):
    assert seen(read(hourly("u100,v100,wind speed m/s", ["3,4,6"] * 2), "wind")).values == [6, 6]


def test_one_component_alone_is_named_as_the_cause(read, hourly):
    with pytest.raises(InputError, match="one of the components u and v"):
        read(hourly("u100", [3, -4]), "wind", unit="m/s")
