"""The docs' examples run, their stated output is what comes out, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import textwrap
import tomllib
from datetime import date
from pathlib import Path

import pytest
import tomlkit

from service.settings.load import load_settings
from tests.adapters.prices.replies import energy_charts
from tests.support.open_meteo import past_weather
from tests.support.regelleistung import rows_of, workbook
from tests.support.sites import FLAT, ROOT, STACKWATT, utc
from tests.support.web_server import Answer, WebServer

README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
TOML_BLOCKS = [
    (page, block) for page in PAGES for block in re.findall(r"```toml\n(.*?)```", page.read_text(), re.DOTALL)
]


def output_of(script):
    env = os.environ | {"PATH": f"{STACKWATT.parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-ec", script], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def blocks(page, mark):
    return [
        textwrap.dedent(block)
        for block in re.findall(rf"<!-- {mark} -->\n *```\w+\n(.*?)\n *```", page.read_text(), re.DOTALL)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "example")], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, request):
    script = "\n".join(blocks(page, "example"))
    for name in set(re.findall(r"\w+_202\d\.csv", script)):
        (tmp_path / name).symlink_to(request.getfixturevalue("reference_dir") / "data" / name)
    if page.name == "does-it-pay.md":
        shutil.copy(ROOT / "docs/reference-battery.toml", "site.toml")
    printed = output_of(script)
    for output in blocks(page, "output"):
        assert output in printed


@pytest.mark.slow
def test_the_readmes_commands_download_a_year_and_give_its_headline_figures(reference_dir):
    def column(name):
        return [float(line.split(",")[1]) for line in (reference_dir / "data" / name).read_text().splitlines()[1:]]

    blocks_eur = column("fcr_prices_2025.csv")

    def fcr_results(request):
        first = 6 * (date.fromisoformat(request.query["date"]) - date(2025, 1, 1)).days
        return Answer(workbook(rows_of(request.query["date"], blocks_eur[first : first + 6])))

    Path("docs").symlink_to(ROOT / "docs")
    fetch, *replays = blocks(README, "headline")[0].splitlines()
    with (
        WebServer(energy_charts((utc("2024-12-31T23"), column("prices_2025.csv"), 15))) as prices,
        WebServer(past_weather) as weather,
        WebServer(fcr_results) as fcr,
    ):
        output_of(
            f"{fetch} --set prices.kind=energy-charts --set prices.zone=NL --set prices.url={prices.url} "
            f"--set weather.archive_url={weather.url} --set weather.previous_runs_url={weather.url} --fcr-url {fcr.url}"
        )
    alone, with_frequency, as_fetched = (
        re.findall(r"-?[\d,]{7,}", row)
        for row in re.findall(r"^\| (?:Trading|The same).*", README.read_text(), re.MULTILINE)
    )
    for command, figure in zip(replays, [*alone, *as_fetched], strict=True):
        assert f" {figure} EUR" in output_of(command)
    for figure in with_frequency:  # the guide's own examples give these
        assert f" {figure} EUR" in "".join(blocks(ROOT / "docs/does-it-pay.md", "output"))


@pytest.mark.parametrize(("page", "block"), TOML_BLOCKS, ids=lambda each: getattr(each, "name", ""))
def test_each_block_of_settings_loads(page, block, tmp_path):
    tables = tomllib.loads(block)
    village = {"capacity_kwh": 100, "tariff": FLAT} | tables.pop("communities", {}).get("village", {})
    site = {"battery": {"capacity_kwh": 1000, "power_kw": 500}, "communities": {"village": village}} | tables
    if "fcr" in site:
        site["fcr"].setdefault("max_kw", 100)
    (tmp_path / "site.toml").write_text(tomlkit.dumps(site))
    load_settings(tmp_path / "site.toml")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
