"""Stackwatt's commands beside the SciPy baseline, on the real 2023 files. Exits 1 where one is over its budget."""

import json
import sys
from typing import Any

from timing import ADAPTIVE, BIDS_AND_GRID_TARIFF, DATA_DIR, GREEDY, HERE, REAL_2023, STACKWATT, timed

REPEATS = 3
GRID = "--capacities=0:2000:40"
POOLED = "--set=communities.village.backing=pooled"
NET = (
    *BIDS_AND_GRID_TARIFF,
    "--set=communities={}",
    f"--prices={DATA_DIR}/prices_2022.csv",
    "--from=2023-01-01",
)
# Each with its budget, as a multiple of the baseline's time.
CASES = {
    "`backtest`, `regularised`, perfect foresight": (0.5, "backtest", "--foresight=perfect"),
    "`backtest`, `regularised`, forecasts": (None, "backtest"),
    "`backtest`, `adaptive`, forecasts": (2, "backtest", ADAPTIVE),
    "`size`, 51 capacities, `greedy`": (1, "size", GRID, GREEDY),
    "`size`, 51 capacities, `regularised`, perfect foresight": (2, "size", GRID, "--foresight=perfect"),
    "`size`, 51 capacities, `regularised`, forecasts": (2, "size", GRID),
    "`size`, search over 51 capacities, `adaptive`, forecasts": (None, "size", GRID, ADAPTIVE),
    "`size`, 51 capacities, `greedy`, pooled": (None, "size", GRID, GREEDY, POOLED),
    "`backtest`, the market alone, bids and a grid tariff": (1, "backtest", *NET),
    "`size`, 14 connections, the market alone, bids and a grid tariff": (3, "size", "--connections=500:3750:250", *NET),
}


def answer_eur(result: dict[str, Any]) -> float:
    """The community's saving, or with no community the operator's net."""
    if village := result["communities"].get("village"):
        return float(village.get("saving_eur", village["net_saving_eur"]))
    return float(result.get("operator", result.get("connection"))["net_eur"])


def main() -> None:
    baseline = timed(sys.executable, HERE / "scipy_baseline.py", DATA_DIR, repeats=REPEATS)
    print("| Command | Seconds | Of baseline | Budget | Peak MB | EUR |\n|" + " --- |" * 6)
    eur = json.loads(baseline.output)["village_eur"]
    print(f"| SciPy baseline | {baseline.seconds:.1f} | 1 | | {baseline.peak_mb:.0f} | {eur:,.2f} |")
    within_budget = True
    for label, (budget, *words) in CASES.items():
        run = timed(STACKWATT, *words, *REAL_2023, "--json", repeats=REPEATS)
        eur, ratio = answer_eur(json.loads(run.output)), run.seconds / baseline.seconds
        print(
            f"| {label} | {run.seconds:.1f} | {ratio:.2f} | {budget or ''} | {run.peak_mb:.0f} | {eur:,.2f} |",
            flush=True,
        )
        within_budget &= budget is None or ratio <= budget
    print(f"| `--help` | {timed(STACKWATT, '--help', repeats=9).seconds:.2f} | | 0.3 s | | |")
    sys.exit(not within_budget)


if __name__ == "__main__":
    main()
