"""What FCR and `invest` cost in time, on the reference battery in 2025. Exits 1 where one is over its budget."""

import sys

from timing import DATA_DIR, HERE, STACKWATT, timed

REPEATS = 3
SITE = (f"--config={HERE.parent}/docs/reference-battery.toml", f"--prices={DATA_DIR}/prices_2025.csv")
FCR = (
    "--set=fcr.max_kw=3000",
    f"--fcr-prices={DATA_DIR}/fcr_prices_2025.csv",
    f"--frequency={DATA_DIR}/frequency_2025.csv",
)


def main() -> None:
    without_s, with_s, invest_s = (
        timed(STACKWATT, *words, *SITE, "--json", repeats=REPEATS).seconds
        for words in (("backtest",), ("backtest", *FCR), ("invest", *FCR))
    )
    print("| Command | Seconds | Of the row above | Budget |\n|" + " --- |" * 4)
    print(f"| `backtest` | {without_s:.1f} | | |")
    print(f"| `backtest` with FCR | {with_s:.1f} | {with_s / without_s:.2f} | 2 |")
    print(f"| `invest` with FCR | {invest_s:.1f} | {invest_s / with_s:.2f} | 4 |")
    sys.exit(with_s > 2 * without_s or invest_s > 4 * with_s)


if __name__ == "__main__":
    main()
