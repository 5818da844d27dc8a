import numpy as np
import pytest

from adapters.errors import InputError
from adapters.files.imbalance import read_imbalance
from adapters.files.options import ReadOptions
from schedules.time.series import iso_utc


@pytest.fixture
def sides(tmp_path):
    def sides(text, **options):
        (tmp_path / "imbalance.csv").write_text(text)
        prices = read_imbalance([tmp_path / "imbalance.csv"], ReadOptions(**options), "Europe/Amsterdam")
        both = {"short": prices.short_eur_per_mwh, "long": prices.long_eur_per_mwh}
        return {side: [None if np.isnan(value) else value for value in each.values] for side, each in both.items()}

    return sides


def test_each_side_has_its_own_column_in_either_order(sides, hourly):
    assert sides(hourly("long_eur_per_mwh,short_eur_per_mwh", ["1,2", "3,4"])) == {"short": [2, 4], "long": [1, 3]}


def test_one_price_serves_both_sides(sides, hourly):
    assert sides(hourly("imbalance price (EUR/MWh)", [10, -20])) == {"short": [10, -20], "long": [10, -20]}


def test_the_day_ahead_price_beside_it_is_passed_over(sides, hourly):
    assert sides(hourly("day-ahead EUR/MWh,imbalance EUR/MWh", ["1,2", "3,4"])) == {"short": [2, 4], "long": [2, 4]}


def test_one_side_alone_does_not_stand_for_the_other(sides, hourly):
    with pytest.raises(InputError, match="long"):
        sides(hourly("short_eur_per_mwh", [10, 20]))


def test_a_gap_stays_a_gap(sides):
    rows = [f"2024-01-15T{n // 4:02}:{n % 4 * 15:02}Z,{'' if n % 4 else 50}" for n in range(61)]
    assert sides("time,EUR/MWh\n" + "\n".join(rows))["short"] == [50, None, None, None] * 15 + [50]


def test_a_price_beyond_the_limits_of_the_auction_is_a_price(sides, hourly):
    assert sides(hourly("EUR/MWh", [10, -999, 9999]))["long"] == [10, -999, 9999]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Timeinterval Start Loc;Timeinterval End Loc;Isp;Currency Unit Name;Price Measurement Unit Name;"
            "Incident Reserve Up;Price Dispatch Up;Price Dispatch Down;Price Shortage;Price Surplus;Regulation State",
            "2024-01-02T00:{start}:00;2024-01-02T00:{end}:00;{number};EUR;MWh;NO;7;8;{short};{long};2",
        ),
        (
            "datum,PTE,periode_van,periode_tm,opregelen,afregelen,prikkelcomponent,afnemen,invoeden,regeltoestand",
            "02.01.2024,{number},00:{start},00:{end},7,8,0,{short},{long},2",
        ),
        (
            "Date,PTE,period_from,period_until,To regulate up,Incentive component,Consume,Feed,Regulation state",
            "2024-01-02,{number},00:{start},00:{end},7,0,{short},{long},2",
        ),
        (
            '"Imbalance settlement period (CET/CEST)","+ Imbalance Price [EUR/MWh] - SCA|NL",'
            '"- Imbalance Price [EUR/MWh] - SCA|NL","Total Imbalance [MWh] - SCA|NL","Status"',
            '"02.01.2024 00:{start} - 02.01.2024 00:{end}","{long}","{short}","55","Final"',
        ),
        (
            "ISP (CET/CEST),Area,Positive Imbalance Price (EUR/MWh),Negative Imbalance Price (EUR/MWh)",
            "02/01/2024 00:{start}:00 - 02/01/2024 00:{end}:00,SCA|NL,{long},{short}",
        ),
        (",Long,Short", "2024-01-02 00:{start}:00+01:00,{long},{short}"),
    ],
    ids=["TenneT", "TenneT's old Dutch", "TenneT's old English", "ENTSO-E", "sides in words", "entsoe-py"],
)
def test_publishers_exports(tmp_path, header, row):
    rows = (
        row.format(start=f"{15 * n:02}", end=15 * n + 15, number=n + 1, short=120 + n, long=-60 - n) for n in (0, 1)
    )
    (tmp_path / "export.csv").write_text("\n".join([header, *rows]))
    prices = read_imbalance([tmp_path / "export.csv"], ReadOptions(), None)
    short, long = prices.short_eur_per_mwh, prices.long_eur_per_mwh
    assert short.values.tolist() == [120, 121]
    assert long.values.tolist() == [-60, -61]
    assert iso_utc(short.start) == "2024-01-01T23:00:00Z"
    assert short.step_s == 900
