import pytest

from adapters.errors import InputError
from tests.support.readings import Seen

OPEN_METEO = """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
52.1,5.2,4.0,7200,Europe/Berlin,GMT+2

time,wind_speed_10m (m/s),shortwave_radiation (W/m²),shortwave_radiation_instant (W/m²)
2024-01-15T12:00,3.0,100.0,110.0
2024-01-15T13:00,4.0,120.0,125.0

time,wind_speed_10m_max (m/s)
2024-01-15,9.0
"""
KNMI = """# STN,YYYYMMDD,    H,   FF,   FH,    Q
  260,20240115,   24,   90,   30,   18
  260,20240116,    1,   90,   40,    0
  280,20240115,   24,   90,   50,    0
  280,20240116,    1,   90,   60,    0
"""
FLUVIUS = """Van (datum);Van (tijdstip);Tot (datum);Tot (tijdstip);Register;Volume;Eenheid;Validatiestatus
15-01-2024;23:30:00;15-01-2024;23:45:00;Afname Dag;0,500;kWh;Uitgelezen
15-01-2024;23:30:00;15-01-2024;23:45:00;Injectie Dag;;kWh;Geen verbruik
15-01-2024;23:30:00;15-01-2024;23:45:00;Afname Inductief;9,000;kVArh;Uitgelezen
15-01-2024;23:45:00;16-01-2024;00:00:00;Afname Nacht;0,250;kWh;Uitgelezen
15-01-2024;23:45:00;16-01-2024;00:00:00;Injectie Nacht;1,000;kWh;Uitgelezen
"""


def test_open_meteo_keeps_one_offset_and_stamps_radiation_at_the_end(read, seen):
    assert seen(read(OPEN_METEO, "wind")) == Seen("2024-01-15T10:00", step_minutes=60, values=[3, 4])
    assert seen(read(OPEN_METEO, "irradiance")) == Seen("2024-01-15T09:00", step_minutes=60, values=[100, 120])
    assert seen(read(OPEN_METEO, "irradiance", column="instant")) == Seen(
        "2024-01-15T10:00", step_minutes=60, values=[110, 125]
    )


def test_knmi_without_its_legend_and_with_two_stations(read, seen):
    with pytest.raises(InputError, match=r"'260', '280'.*--select"):
        read(KNMI, "wind")
    assert seen(read(KNMI, "wind", select="280")) == Seen("2024-01-15T23:00", step_minutes=60, values=[5, 6])
    assert seen(read(KNMI, "irradiance", select="260")).values == [50, 0]


def test_dwd_stamps_the_end_of_the_hour(read, seen):
    text = (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n 44;2024011500; 10; 3.5; 200;eor\n 44;2024011501; 10; 4; 90;eor\n"
    )
    assert seen(read(text, "wind")) == Seen("2024-01-14T23:00", step_minutes=60, values=[3.5, 4])


def test_fluvius_registers(read, seen):
    assert seen(read(FLUVIUS, "demand", site="Europe/Brussels")) == Seen(
        "2024-01-15T22:30", step_minutes=15, values=[2, -3]
    )
    assert seen(read(FLUVIUS, "generation", site="Europe/Brussels", select="injectie")).values == [0, 4]
    with pytest.raises(InputError, match="--select"):
        read(FLUVIUS.replace("Injectie Nacht", "Onbekend"), "demand", site="Europe/Brussels")


def test_readings_leave_a_gap_around_a_missing_one(read, seen, hourly):
    text = hourly("meter reading kWh", [10, 12, "", 19, 20])
    assert seen(read(text, "demand")) == Seen("2024-01-15T00:00", step_minutes=60, values=[2, None, None, 1])


def test_readings_run_on_from_one_file_to_the_next(read, seen, hourly):
    header, *rows = hourly("Import kWh", [9000, 9001, 9003, 9006]).splitlines(keepends=True)
    assert seen(read([header + "".join(rows[:2]), header + "".join(rows[2:])], "demand")).values == [1, 2, 3]


def test_a_reading_that_falls_is_an_error(read, hourly):
    with pytest.raises(InputError, match="line 22: the meter reading falls from 519 to 0"):
        read(hourly("Import kWh", [*range(500, 520), 0, 521]), "demand")


def test_a_few_rising_amounts_can_be_either(read, seen, hourly):
    text = hourly("energy kWh", [1, 2, 4])
    with pytest.raises(InputError, match="--energy"):
        read(text, "demand")
    assert seen(read(text, "demand", energy="per-step")).values == [1, 2, 4]
    assert seen(read(text, "demand", energy="readings")).values == [1, 2]


def test_a_missing_register_is_a_gap_unless_registers_take_turns(read, seen, hourly):
    header = "Import T1 kWh,Import T2 kWh"
    assert seen(read(hourly(header, ["3,1", "2,", "1,0"]), "demand")).values == [4, None, 1]
    assert seen(read(hourly(header, ["3,", "2,", ",1"]), "demand")).values == [3, 2, 1]


def test_daily_energy_is_spread_over_the_hours_of_its_day(read, seen):
    reading = read("date,demand kWh\n2024-10-26,48\n2024-10-27,25\n2024-10-28,72\n", "demand", site="Europe/Paris")
    assert seen(reading) == Seen("2024-10-25T22:00", step_minutes=60, values=[2] * 24 + [1] * 25 + [3] * 24)


@pytest.mark.parametrize(
    "text",
    [
        "Day-ahead Prices\n15.01.2024 00:00 - 17.01.2024 00:00 - CET/CEST\n\n"
        + "".join(
            f"{day}.01.2024\nMTU;BZN|NL\n;Day-ahead Price\n;[EUR/MWh]\n"
            + "".join(f"{hour:02}:00 - {(hour + 1) % 24:02}:00;{(day - 15) * 24 + hour}\n" for hour in range(24))
            for day in (15, 16)
        ),
        "date (CET);time;EUR/MWh\n"
        + "".join(f"{'' if n % 24 else f'{15 + n // 24}-01-2024'};{n % 24}:00;{n}\n" for n in range(48)),
        "Prices in EUR/MWh, times in CET\nDelivery day,"
        + ",".join(f"Hour {hour}" for hour in (1, 2, "3A", "3B", *range(4, 25)))
        + ",Base\n"
        + "".join(
            f"{15 + n // 24}/01/2024,{n},{n + 1},{n + 2},,{','.join(map(str, range(n + 3, n + 24)))},9\n"
            for n in (0, 24)
        ),
    ],
    ids=["date above its hours", "date beside its first hour", "a row for each day"],
)
def test_each_date_written_once(read, seen, text):
    assert seen(read(text)) == Seen("2024-01-14T23:00", step_minutes=60, values=list(range(48)))


def test_an_auction_without_prices_is_no_second_series(read, seen):
    rows = (f"2024-01-15T0{n // 2}:00Z,Sequence {n % 2 + 1},{'' if n % 2 else n}\n" for n in range(6))
    assert seen(read("MTU,Sequence,Price (EUR/MWh)\n" + "".join(rows))).values == [0, 2, 4]


def test_a_remark_that_gives_each_time_column_its_zone(read, seen):
    text = "# Units: time in UTC, local_time in Asia/Tokyo, electricity in kW\ntime,local_time,electricity\n"
    text += "2024-01-15 00:00,2024-01-15 09:00,1\n2024-01-15 01:00,2024-01-15 10:00,2\n"
    assert seen(read(text, "generation")) == Seen("2024-01-15T00:00", step_minutes=60, values=[1, 2])


def test_readings_that_lost_their_decimal_point(read, seen, hourly):
    text = hourly("Import kWh;Export kWh", ["20.711.975;1.003", "20.712.475;1.003"], ";")
    with pytest.raises(InputError, match="dropped the decimal point"):
        read(text, "demand")
    assert seen(read(text, "demand", unit="Wh")).values == [0.5]


def test_dwd_sun_in_true_solar_time_whose_minutes_drift_over_the_hour(read, seen):
    text = "STATIONS_ID;MESS_DATUM;FD_LBERG;FG_LBERG;MESS_DATUM_WOZ;eor\n"
    text += "1;2024061511:00;9.0;36.0;2024061512:00;eor\n1;2024061511:59;9.0;72.0;2024061513:00;eor\n"
    assert seen(read(text, "irradiance")) == Seen("2024-06-15T10:00", step_minutes=60, values=[100, 200])


def test_enedis_gives_its_unit_in_a_block_above_and_stamps_the_end(read, seen):
    text = "Identifiant PRM;Date de debut;Date de fin;Unite\n00000000000000;15/01/2024;16/01/2024;W\nHorodate;Valeur\n"
    text += "2024-01-15T08:00:00+01:00;500\n2024-01-15T09:00:00+01:00;700\n"
    assert seen(read(text, "demand")) == Seen("2024-01-15T06:00", step_minutes=60, values=[0.5, 0.7])


def test_liander_numbers_its_registers(read, seen):
    text = "meterreadingdate,reading1,usage1,reading2,reading3,reading4\n"
    text += "01-02-2024,100,,200,10,20\n02-02-2024,124,24,248,22,32\n"
    assert seen(read(text, "demand", timezone="UTC")) == Seen("2024-02-01T00:00", step_minutes=1440, values=[2])


@pytest.mark.parametrize(
    ("steps", "minutes"),
    [(range(1, 25), 60), ([f"H{hour}Q{quarter}" for hour in range(1, 25) for quarter in range(1, 5)], 15)],
)
def test_omie_runs_the_hours_across_the_columns(read, seen, steps, minutes):
    def row(name, first):
        return f"{name};" + "".join(f"  {first + n},50;" for n in range(len(steps))) + "\n"

    text = f"OMIE;Fecha Emisión :01/02/2024 - 13:00;;02/03/2024;Precio;\n\n;{';'.join(map(str, steps))};\n"
    text += row("Precio marginal en el sistema español (EUR/MWh)", 10) + row("Energía total (MWh)", 900)
    text += row("Precio marginal en el sistema portugués (EUR/MWh)", 20) + ";;;;\n"
    with pytest.raises(InputError, match=r"español.*portugués.*--column"):
        read(text.encode("cp1252"))
    expected = [20.5 + n for n in range(len(steps))]
    assert seen(read(text.encode("cp1252"), column="portugues")) == Seen(
        "2024-03-01T23:00", step_minutes=minutes, values=expected
    )


def test_omie_lists_a_short_day_without_a_header(read, seen):
    text = "MARGINALPDBC;\n" + "".join(f"2024;03;31;{hour};1.5;{hour}.5;\n" for hour in range(1, 24)) + "*\n"
    assert seen(read(text, column="spain")) == Seen(
        "2024-03-30T23:00", step_minutes=60, values=[hour + 0.5 for hour in range(1, 24)]
    )


def test_a_legend_gives_the_zone_and_the_unit(read, seen):
    text = "date:  -  Date and Time (utc)\nwdsp:  -  Mean Wind Speed (knot)\n\ndate,ind,wdsp\n"
    text += "15-jun-2024 00:00,2,18\n15-jun-2024 01:00,2,18\n"
    assert seen(read(text, "wind", site="Europe/Dublin")) == Seen(
        "2024-06-15T00:00", step_minutes=60, values=[9.26, 9.26]
    )
