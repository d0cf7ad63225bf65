"""Iceland's backtests: against the office's own projections, and with and without borrowing.

    python benchmarks/small_population.py DATA_ROOT [official] [borrowing]

Chains are short (2 x 300 draws): enough for medians and scores, but not to pass the convergence check.
"""

import sys
from pathlib import Path

import pandas as pd
from convergence import thinned

import bayespop as bp

MODEL = bp.Model(sampler={"chains": 2, "tune": 150, "draws": 300, "attempts": 1})
ORIGINS, WINDOW = [1994, 2001, 2008], 24


def against_the_office(root: Path) -> None:
    official = root / "iceland-extra" / "official_projection.csv"
    result = bp.backtest(bp.read_data(root / "iceland"), MODEL, official=official, window=40)
    scores = result.scores.query("quantity == 'population'")
    table = scores.assign(error=scores.error.abs()).pivot_table("error", "horizon", "forecast")
    ours = scores.query("forecast == 'model'").groupby("horizon")
    print(table.assign(cases=ours.size(), in80=ours.in80.sum(), in95=ours.in95.sum()).round(2), *result.notes, sep="\n")


def borrowing(root: Path) -> None:
    iceland, donors = bp.read_data(root / "iceland"), [bp.read_data(root / name) for name in ("norway", "sweden")]
    for data in (iceland, thinned(iceland)):
        tables = {}
        for name, borrow in (("alone", None), ("borrowing", donors)):
            scores = bp.backtest(data, MODEL, origins=ORIGINS, window=WINDOW, borrow=borrow).scores
            tables[name] = scores.query("forecast == 'model'").groupby("quantity")[["crps", "in80"]].mean()
        print(data.name, pd.concat(tables, axis=1).round(3), sep="\n", flush=True)


if __name__ == "__main__":
    for part in sys.argv[2:] or ["official", "borrowing"]:
        {"official": against_the_office, "borrowing": borrowing}[part](Path(sys.argv[1]))
