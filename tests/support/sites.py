"""Settings files, data files and the command line, for tests."""

import contextlib
import io
import json
import sys
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import tomlkit

from service.cli import main

ROOT = Path(__file__).resolve().parents[2]
STACKWATT = Path(sys.executable).with_name("stackwatt")
HOUR, DAY = 3600, 86400
FLAT = {"kind": "flat", "buy_eur_per_kwh": 0.4, "sell_eur_per_kwh": 0.1}
DYNAMIC = {"kind": "dynamic", "markup_eur_per_kwh": 0.155, "sell_share": 0.9, "sell_cap_eur_per_kwh": 0.1}
# Cheap at night and at noon, dear in the morning and the evening; no two hours alike.
DAY_OF_PRICES = [
    52,
    41,
    30,
    21,
    33,
    60,
    95,
    150,
    171,
    120,
    80,
    44,
    10,
    -5,
    15,
    55,
    110,
    182,
    230,
    204,
    140,
    100,
    75,
    63,
]


def utc(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def merged(base, changes):
    """None removes a key."""
    table = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(table.get(key), dict) and "kind" not in value
        table[key] = merged(table[key], value) if both_tables else value
    return {key: value for key, value in table.items() if value is not None}


def write_site(folder, **changes):
    base = {
        "site": {"timezone": "Europe/Amsterdam", "step_minutes": 30},
        "battery": {"capacity_kwh": 1000, "power_kw": 500},
        "communities": {"village": {"capacity_kwh": 200, "rent_eur_per_kwh_year": 36.5, "tariff": DYNAMIC}},
    }
    path = folder / "site.toml"
    path.write_text(tomlkit.dumps(merged(base, changes)))
    return path


def write_series(path, column, start, step_s, values):
    times = (datetime.fromtimestamp(start + i * step_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ") for i in range(len(values)))
    rows = "".join(f"{time},{value}\n" for time, value in zip(times, values, strict=True) if value is not None)
    path.with_suffix(".new").write_text(f"time,{column}\n{rows}")
    return path.with_suffix(".new").replace(path)


def write_prices(folder, start, days):
    values = [price + day % 7 for day in range(days) for price in DAY_OF_PRICES]
    return write_series(folder / "prices.csv", "price_eur_per_mwh", start, HOUR, values)


def sets(**overrides):
    """battery__power_kw=5 is --set=battery.power_kw=5, and village stands for communities.village."""
    keys = (key.replace("__", ".").replace("village", "communities.village") for key in overrides)
    return [f"--set={key}={value}" for key, value in zip(keys, overrides.values(), strict=True)]


def flat_sets(buy, sell):
    return sets(
        village__tariff__kind="flat", village__tariff__buy_eur_per_kwh=buy, village__tariff__sell_eur_per_kwh=sell
    )


def real_year(reference_dir, year=2023):
    names = ("prices", "weather", "demand", "wind_forecast")
    files = (f"--{name.replace('_', '-')}={reference_dir}/data/{name}_{year}.csv" for name in names)
    return [f"--config={reference_dir}/site.toml", *files]


def run(*words):
    """The command line, in this process."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        patch("sys.argv", ["stackwatt", *map(str, words)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as exit:
            code = exit.code
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())


def result(*words):
    done = run(*words, "--json")
    assert done.code == 0, done.err
    return json.loads(done.out)


def refusal(*words):
    done = run(*words)
    assert done.code == 2, done
    assert done.out == "", done
    return done.err
