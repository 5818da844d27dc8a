import json
import re
from copy import deepcopy
from functools import reduce

import pytest
import tomlkit

from adapters.errors import InputError
from service.settings.load import load_settings
from service.settings.reference import reference
from tests.support.sites import DYNAMIC, FLAT, ROOT, write_site

TEXT = """\
[battery]
capacity_kwh = 1000
power_kw = 500

[communities.village]
capacity_kwh = 200
controller = " Greedy"

[communities.village.tariff]
kind = "FLAT"  # café
buy_eur_per_kwh = 0.4
sell_eur_per_kwh = 0.1
"""


def loaded(folder, text=TEXT, *overrides):
    (folder / "site.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_settings(folder / "site.toml", overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    site = loaded(tmp_path, TEXT.replace("\n", "\r\n").encode(encoding)).as_site
    assert site.market.capacity_kwh == 800
    assert site.market.power_kw == 400
    assert site.calendar.step_s == 900
    assert site.communities[0].controller == "greedy"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("power_kw", "powr_kw", "line 3: battery.powr_kw: unknown key; the nearest known one is power_kw"),
        ("[battery]", "[batery]", "line 1: batery: unknown key; the nearest known one is battery"),
        ("power_kw = 500", "", "line 1: battery.power_kw: this key is missing"),
        (
            "= 500",
            "= 500\ncharge_efficiency = 90",
            "line 4: battery.charge_efficiency: expected a share from 0 to 1, such as 0.9",
        ),
        ("= 500", "= nan", "line 3: battery.power_kw"),
        ("= 500", "= true", "line 3: battery.power_kw: expected a number"),
        ("= 500", "= 5,0", "not valid TOML"),
        ("= 200", "= 1200", "communities.village.capacity_kwh is 1200, above battery.capacity_kwh (1000)"),
        ("= 0.4", "= 40", "line 11: communities.village.tariff.buy_eur_per_kwh: expected EUR per kWh"),
        ("FLAT", "dynamic", "tariff.buy_eur_per_kwh: kind 'dynamic' does not take this key"),
        ("FLAT", "fixed", "line 10: communities.village.tariff.kind: 'fixed' is not one of"),
        ("Greedy", "smart", "line 7: communities.village.controller: unknown controller"),
        ("village", '"<b>x</b>"', "cannot be a community's name"),
        ("village", '"=1+1"', "cannot be a community's name"),
        ("village", "Market", "too much like 'market'"),
        ("[battery]", "[site]\ntimezone = 'Mars/Olympus'\n[battery]", "line 2: site.timezone: unknown time zone"),
        ("[battery]", "[site]\nstep_minutes = 20\n[battery]", "expected 15, 30 or 60"),
        ("[battery]", "[service]\ntick_seconds = 60\n[battery]", "setpoint_ttl_seconds must be above"),
        ("[battery]", "[prices]\nkind = 'entsoe'\n[battery]", "line 1: prices.zone: this key is missing"),
        ("[battery]", "[[grid.windows]]\nstart = '25:00'\nend = '1:00'\n[battery]", "line 2: grid.windows.1.start"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_key(tmp_path, old, new, message):
    with pytest.raises(InputError) as error:
        loaded(tmp_path, TEXT.replace(old, new))
    assert message in str(error.value)
    assert "site.toml" in str(error.value)


@pytest.mark.parametrize("line", ["url = 'http://a:hunter2@127.0.0.1'", "url = 'http://127.0.0.1'\ntoken = 'hunter2'"])
def test_a_secret_in_the_file_is_refused_and_not_repeated(tmp_path, line):
    with pytest.raises(InputError, match="secrets come from the environment") as error:
        loaded(tmp_path, f"{TEXT}[influx]\n{line}\n")
    assert "hunter2" not in str(error.value)


def test_set_overrides_a_key_and_may_change_a_kind(tmp_path):
    tariff = [f"communities.village.tariff.{key}={value}" for key, value in reversed(DYNAMIC.items())]
    settings = loaded(tmp_path, TEXT, "battery.capacity_kwh=48000", "site.timezone=europe/berlin", *tariff)
    assert settings.battery.capacity_kwh == 48000
    assert settings.site.timezone == "Europe/Berlin"
    assert settings.communities["village"].tariff.sell_share == 0.9
    with pytest.raises(InputError, match=r"--set: battery\.power_kw"):
        loaded(tmp_path, TEXT, "battery.power_kw=-1")
    with pytest.raises(InputError, match="no such community; the settings have village"):
        loaded(tmp_path, TEXT, "communities.vilage.capacity_kwh=1")


def test_paths_are_relative_to_the_file(tmp_path):
    (folder := tmp_path / "elsewhere").mkdir()
    settings = load_settings(write_site(folder, communities={"village": {"history": {"demand": ["a.csv", "b.csv"]}}}))
    assert settings.service.state_dir == folder / "state"
    assert settings.communities["village"].history.demand.path == (folder / "a.csv", folder / "b.csv")


def test_fallbacks_take_the_first_feeds_zone(tmp_path):
    prices = {
        "kind": "entsoe",
        "zone": "nl",
        "fallbacks": ["EnergyZero", {"kind": "energy-charts"}, {"kind": "file", "path": "p.csv"}],
    }
    feeds = load_settings(write_site(tmp_path, prices=prices)).prices
    assert [(feed.kind, getattr(feed, "zone", None)) for feed in feeds] == [
        ("entsoe", "NL"),
        ("energyzero", "NL"),
        ("energy-charts", "NL"),
        ("file", None),
    ]


def test_names_whose_columns_would_collide_are_refused(tmp_path):
    with pytest.raises(InputError, match="too much like 'village'"):
        load_settings(write_site(tmp_path, communities={"village_demand": {"capacity_kwh": 1, "tariff": DYNAMIC}}))


def test_the_reference_in_the_docs_is_current():
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == reference(), "run `make generate`"


REGISTER = {"address": 0, "type": "int16", "unit": "kW"}
NEEDED = {
    "battery": {"capacity_kwh": 1000, "power_kw": 500},
    "fcr": {"max_kw": 100},
    "windows": {"start": "17:00", "end": "19:00", "import_limit_kw": 1},
    "NAME": {"capacity_kwh": 100, "tariff": FLAT, "latitude": 52, "longitude": 5},
    "flat": FLAT,
    "dynamic": DYNAMIC,
    "timed_markups": {"start": "17:00", "end": "19:00", "eur_per_kwh": 0.1},
    "time-of-use": FLAT | {"peaks": [{"start": "17:00", "end": "19:00", "buy_eur_per_kwh": 0.5}]},
    "peaks": {"start": "17:00", "end": "19:00", "buy_eur_per_kwh": 0.5},
    "wind": {"rated_kw": 330},
    "solar": {"peak_kw": 100},
    "mapping": {"net": "power", "unit": "W"},
    "investment": {"capex_eur": 1},
    "incidents": {"what": "frozen", "seconds": 60},
    "file": {"path": "file.csv"},
    "http": {"url": "http://127.0.0.1:1"},
    "influx": {"url": "http://127.0.0.1:1"},
    "meter mqtt": {"host": "127.0.0.1", "topic": "meter"},
    "meter modbus": {"host": "127.0.0.1", "registers": {"net": REGISTER}},
    "gateway mqtt": {"host": "127.0.0.1"},
    "gateway modbus": {"host": "127.0.0.1", "map": "fenecon", "dry_run": True},
    "sunspec": {"host": "127.0.0.1"},
    "entsoe": {"zone": "NL"},
    "energy-charts": {"zone": "NL"},
}
"""What a table needs beside its defaults: by its last key, its kind, or both."""


def test_every_table_loads_in_the_form_and_with_the_defaults_that_the_reference_gives(tmp_path):
    site = {"battery": NEEDED["battery"]}
    sections = re.findall(r'^## `(\[+)([\w.]+)]+`(?:, `kind = "(.+)"`)?\n([^#]*)', reference(), re.MULTILINE)
    assert len(sections) == reference().count("\n## ")
    for brackets, path, kind, text in sections:
        *parents, key = path.split(".")
        table = {
            name: json.loads(value) for name, value in re.findall(r"^\| `(\w+)` \| `(.+?)` \|", text, re.MULTILINE)
        }
        table |= NEEDED.get(f"{key} {kind}", NEEDED.get(kind or key, {})) | ({"kind": kind} if kind else {})
        reduce(lambda outer, name: outer.setdefault(name, {}), parents, site)[key] = (
            [table] if brackets == "[[" else deepcopy(table)
        )
        (tmp_path / "site.toml").write_text(tomlkit.dumps(site))
        load_settings(tmp_path / "site.toml")
