import csv

import pytest

from tests.support.sites import flat_sets, run

pytestmark = pytest.mark.slow

PERIOD = ["--from=2023-01-28", "--to=2023-02-03", "--out=out"]
BACKTEST_TABLES = {"steps", "operator", "market", "communities", "months", "forecast_errors"}
SIZE = [
    "size",
    "--jobs=1",
    "--set=communities.village.controller=greedy",
    "--tariffs=0.3/0",
    "--wind-coefficients=0:2:1",
    *flat_sets(0.9, 0),
]


@pytest.mark.parametrize(
    ("words", "answer", "figures", "tables"),
    [
        (["backtest"], "The operator kept", 4, BACKTEST_TABLES),
        (["compare", "--jobs=1", "--controllers=greedy,lp"], "saves most", 3, {"controllers", "forecast_errors"}),
        (SIZE, "village should rent", 3, {"capacities", "tariffs", "cosizing"}),
    ],
)
def test_a_report_opens_offline_leads_with_its_answer_and_draws_every_figure(
    tmp_path, browser, words, answer, figures, tables
):
    assert run(*words, *PERIOD).code == 0
    assert {path.stem for path in (tmp_path / "out").glob("*.csv")} == tables
    for name in tables - {"steps"}:
        row = next(csv.DictReader((tmp_path / f"out/{name}.csv").read_text().splitlines()))
        assert row["foresight"] == "forecast"
        assert row["data"] == "synthetic"

    page, problems = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("requestfailed", lambda request: problems.append(request.url))
    page.goto((tmp_path / "out/report.html").as_uri())
    lead = page.locator("p").first.inner_text()
    assert answer in lead
    assert "forecasts, synthetic data" in lead
    page.wait_for_function(f"document.querySelectorAll('.js-plotly-plot .ytitle').length === {figures}")
    assert problems == []


def test_a_files_name_stays_text_in_a_report(tmp_path):
    (tmp_path / "<b>p.csv").write_text(
        "time,price_eur_per_mwh\n" + "".join(f"2023-01-01T{hour:02}:00Z,{hour}\n" for hour in range(24))
    )
    assert (
        run("backtest", "--set=communities={}", "--set=site.timezone=UTC", "--prices=<b>p.csv", "--out=out").code == 0
    )
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;p.csv" in page
    assert "<b>p.csv" not in page
