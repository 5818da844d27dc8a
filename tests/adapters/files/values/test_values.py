import pytest
from pydantic import ValidationError

from adapters.errors import InputError
from adapters.files.options import ReadOptions
from adapters.files.reading import NoSuchColumnError


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1 234,5", "1'234.5"], [1234.5, 1234.5]),
        (["0,294", "1,234"], [0.294, 1.234]),
        (["1,234", "2,345"], [1.234, 2.345]),
        (["−5,5", "(3,5)", "2,5-", "+,5"], [-5.5, -3.5, -2.5, 0.5]),
        (["1.5E+02", "€ 12.50", "-€3.00", "4 EUR/MWh"], [150, 12.5, -3, 4]),
        (["1", "", "-", "N/A", "#N/A", "NaN", "-9999", "2"], [1, *[None] * 6, 2]),
        (["100", "999", "-500"], [100, 999, -500]),
    ],
)
def test_spellings_of_a_number(read, seen, hourly, cells, expected):
    assert seen(read(hourly("price EUR/MWh", cells, ";"))).values == expected


def test_a_mark_that_can_be_either_is_asked(read, seen, hourly):
    text = hourly("demand kW", ["987", "1.234"], ";")
    with pytest.raises(InputError, match=r"line 3: '1.234'.*--decimal"):
        read(text, "demand")
    assert seen(read(text, "demand", decimal="COMMA")).values == [987, 1234]
    assert seen(read(text, "demand", decimal="point")).values == [987, 1.234]


@pytest.mark.parametrize(
    ("kind", "header", "value", "expected"),
    [
        ("price", "Preis [ct/kWh]", 12, 120),
        ("price", "prijs (€ per kWh)", 0.12, 120),
        ("price", "price_cents_per_kwh", 12, 120),
        ("price", "prijs per kWh", 0.12, 120),
        ("price", "Day Ahead Auktion Preis (EUR/MWh; EUR/tCO2)", 12, 12),
        ("price", "SpotPriceEUR", 12, 12),
        ("price", "price", 0.1234, 123.4),
        ("price", "price", 120, 120),
        ("wind", "wind (km/h)", 36, 10),
        ("wind", "Windgeschwindigkeit [kn]", 18, 9.26),
        ("wind", "windspeed_10m (mp/h)", 10, 4.4704),
        ("wind", "windsnelheid (0.1 m/s)", 45, 4.5),
        ("irradiance", "GHI (W m-2)", 500, 500),
        ("irradiance", "straling (J/cm²)", 36, 100),
        ("irradiance", "global radiation MJ/m2", 1.8, 500),
        ("demand", "Load [MW]", 1.5, 1500),
        ("demand", "Verbruik (Wh)", 250, 0.25),
        ("demand", "Import K Wh", 2, 2),
        ("demand", "usage in kilowatt-hours", 2, 2),
        ("generation", "PV power (W)", 2500, 2.5),
        ("generation", "Site MS output [W]", 2500, 2.5),
        ("generation", "Site MS output W", 2500, 2.5),
        ("generation", "Euro Park PV (kW)", 2.5, 2.5),
        ("demand", "Knoten Nord Last kW", 2.5, 2.5),
        ("demand", "CT 1 load (W)", 2500, 2.5),
        ("demand", "50 Hertz load [MW]", 1.5, 1500),
        ("demand", "Load kW (Block W)", 2.5, 2.5),
        ("demand", "load_kw_phase_W", 2.5, 2.5),
        ("wind", "wind m/s (W)", 5, 5),
        ("wind", "Mast W wind [kn]", 18, 9.26),
        ("price", "price EUR (kWh)", 0.12, 120),
        ("price", "price ct (per kWh)", 12, 120),
    ],
)
def test_units(read, seen, hourly, kind, header, value, expected):
    assert seen(read(hourly(header, [value, value]), kind)).values == [expected] * 2


@pytest.mark.parametrize(
    ("kind", "header", "values", "message"),
    [
        ("price", "price", [12.5, 20], "--unit"),
        ("wind", "wind speed", [4, 5], "--unit"),
        ("demand", "demand", [4, 5], "--unit"),
        ("price", "Price [GBP/MWh]", [90, 95], "GBP; convert"),
        ("price", "pris (øre/kWh)", [90, 95], "convert"),
        ("price", "price,Currency", ["90,PLN", "95,PLN"], "PLN; convert"),
        ("price", "price EUR/MWh,Currency", ["90,EUR", "95,PLN"], "line 3: the unit changes"),
        ("price", "price", ["£90", "£95"], "convert"),
        ("price", "price EUR/MWh", ["90", "$95"], "line 3"),
        ("price", "price EUR/kWh", [90, 95], "line 2: 90000 .* not a possible price"),
        ("price", "price EUR/MWh", [90, "1e999"], "line 3"),
        ("wind", "wind m/s", [4, -2], "line 3: -2 .* not a possible wind"),
        ("irradiance", "ghi W/m2", [4, 5000], "line 3"),
        ("generation", "pv kW", [-4, -5], "line 2"),
        ("price", "NL EUR/MWh,BE EUR/MWh", ["1,2", "3,4"], r"'NL EUR/MWh', 'BE EUR/MWh'.*--column \(column in"),
        ("demand", "demand house 1 kW,demand house 2 kW", ["1,2", "3,4"], "--column"),
    ],
)
def test_doubtful_and_impossible_values_are_refused(read, hourly, kind, header, values, message):
    with pytest.raises(InputError, match=message):
        read(hourly(header, values), kind)


def test_a_given_unit_wins_and_the_files_own_is_told(read, hourly):
    reading = read(hourly("price EUR/MWh", [12, 13]), unit="ct/kWh")
    assert reading.series.values.tolist() == [120, 130]
    assert "as asked" in reading.notes[0]
    assert "in GBP, but its numbers are taken" in read(hourly("price GBP/MWh", [12, 13]), unit="EUR/MWh").notes[0]
    with pytest.raises(InputError, match="no unit of price"):
        read(hourly("price", [12, 13]), unit="kW")


def test_sentinels_and_night_offsets_are_told(read, seen, hourly):
    reading = read(hourly("ghi W/m2", [-1.5, -999, 30, 9999, 5]), "irradiance")
    assert seen(reading).values == [0, None, 30, None, 5]
    assert "lines 3, 5" in reading.notes[0]
    assert "zero, on line 2" in reading.notes[1]


@pytest.mark.parametrize(
    ("kind", "header", "column", "expected"),
    [
        ("price", "SpotPriceDKK,SpotPriceEUR,volume MWh", None, 20),
        ("price", "Intraday EUR/MWh,gas price EUR/MWh,Day-ahead EUR/MWh", None, 30),
        ("price", "NO1 EUR/MWh,NO10 EUR/MWh,NO2 EUR/MWh", "no1", 10),
        ("price", "NO1 EUR/MWh,NO10 EUR/MWh,NO2 EUR/MWh", "4", 30),
        ("wind", "wind_gusts_10m (m/s),wind_direction_10m,wind_speed_10m (m/s)", None, 30),
        ("irradiance", "direct_radiation (W/m²),GHI (W/m²),Clearsky GHI (W/m²)", None, 20),
        ("demand", "Load Forecast [kW],Actual Total Load [kW],other", None, 20),
        ("demand", "village_kw,village_demand_kw,village_generation_kw", None, 20),
        ("generation", "village_kw,village_demand_kw,village_generation_kw", None, 30),
        ("demand", "battery_kw,battery_soc_kwh,big_battery_kw", "battery_kw", 10),
        ("demand", "Levering normaal kWh,Levering dal kWh,Teruglevering kWh", None, 0),
        ("demand", "Import T1 kWh,Import T2 kWh,Export kWh", "import", 0),
        ("demand", "Consumption kWh,Production kWh,Export kWh", None, 10),
        ("demand", "Netzbezug kWh,PV Erzeugung kWh,Einspeisung kWh", None, -20),
    ],
)
def test_the_column_is_chosen(read, seen, hourly, kind, header, column, expected):
    assert seen(read(hourly(header, ["10,20,30"] * 2), kind, column=column)).values == [expected] * 2


@pytest.mark.parametrize(
    ("kind", "header"),
    [
        ("irradiance", "wind_speed_10m_m_per_s"),
        ("generation", "demand_kw"),
        ("price", "temperature"),
        ("wind", "Wind MW"),
    ],
)
def test_a_column_of_another_kind_is_not_taken(read, hourly, kind, header):
    with pytest.raises(NoSuchColumnError):
        read(hourly(header, [50, 60]), kind)


@pytest.mark.parametrize(
    ("header", "height_m"), [("wind_speed_100m (km/h)", 100), ("WS10M m/s", 10), ("wind m/s", None)]
)
def test_height_of_the_wind(read, hourly, header, height_m):
    assert read(hourly(header, [5, 6]), "wind").height_m == height_m


def test_wind_at_two_heights_is_not_one_series(read, hourly):
    with pytest.raises(InputError, match="different heights"):
        read([hourly("wind 10m m/s", [5, 6]), hourly("wind 100m m/s", [5, 6])], "wind")


def test_stacked_series_ask_for_a_label(read, seen):
    rows = (f"{zone},2024-01-15T0{hour}:00Z,{hour + len(zone)}\n" for zone in ("Spain", "Austria") for hour in (0, 1))
    text = "Country,time,EUR/MWh\n" + "".join(rows)
    with pytest.raises(InputError, match=r"'Spain', 'Austria'.*--select"):
        read(text)
    assert seen(read(text, select="austria")).values == seen(read(text, column="Austria")).values == [7, 8]


@pytest.mark.parametrize(
    "wrong",
    [{"timezone": "Mars/Olympus"}, {"timezone": "localtime"}, {"stamp": "middle"}, {"scale": 0}, {"scale": "nan"}],
)
def test_options_are_checked(wrong):
    with pytest.raises(ValidationError):
        ReadOptions(**wrong)


@pytest.mark.parametrize(
    ("kind", "above", "header", "below", "expected"),
    [
        ("price", "Prices in EUR/MWh\n", "Kr.sand", "", 20),
        ("price", "Prices in ct/kWh\n", "Ron", "", 200),
        ("price", "", "Ore Mountains (EUR/MWh)", "", 20),
        ("demand", "", "MW Noord (kW)", "", 20),
        ("demand", "All values in kW\n", "Block W", "", 20),
        ("demand", "Yearly total in kWh\n", "Power W", "", 0.02),
        ("demand", "Load curve W\n", "value", "", 0.02),
        ("demand", "# L = mean load (W)\n", "L", "", 0.02),
        ("wind", "", "FF10", "\nFF10: mean wind speed (km/h)\n", 5.555556),
    ],
)
def test_a_stated_unit_wins_over_part_of_a_name(read, seen, hourly, kind, above, header, below, expected):
    assert seen(read(above + hourly(header, [20, 20]) + below, kind, column=header)).values == [expected] * 2


@pytest.mark.parametrize(
    "header", ["Pris (kr)", "pris kr/MWh", "pris i øre per kWh", "SpotPriceNOK", "pris kr.", "price (p/kWh)"]
)
def test_a_currency_is_still_known_as_one(read, hourly, header):
    with pytest.raises(InputError, match="convert them"):
        read(hourly(header, [200, 300]))


@pytest.mark.parametrize(("kind", "header"), [("demand", "load W"), ("generation", "pv W")])
def test_scale_multiplies_the_power(read, seen, hourly, kind, header):
    reading = read(hourly(header, [400, 200]), kind, scale=2.5)
    assert seen(reading).values == [1, 0.5]
    assert "multiplied by 2.5" in reading.notes[-1]


def test_scale_is_not_for_prices(read, hourly):
    with pytest.raises(InputError, match=r"--scale.*for demand and generation only"):
        read(hourly("EUR/MWh", [90, 80]), scale=2)


def test_the_unit_in_a_rows_label(read, seen, hourly):
    text = hourly("Read Type,Read Value", ["Active Import Interval (W),200", "Active Import Interval (W),100"])
    assert seen(read(text, "demand")).values == [0.2, 0.1]
