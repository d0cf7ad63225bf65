"""The regional scores of the scoring script regions.py, in all and for each quartile of the regions' size.

    python benchmarks/regions_by_size.py BENCH_FOLDER [COUNTRY:ORIGIN ...]

Each forecast is made once, by that script, and scored again on each quartile alone. The best baseline is then the best
in that quartile. Cases that are given take the place of the script's own.
"""

import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

QUARTILES = {"smallest": 0, "second": 1, "third": 2, "largest": 3}


def scores(bench, folder: Path, origin: int) -> pd.DataFrame:
    regions, past = bench.people(folder)
    years = [origin + 1 + horizon for horizon in (5, 10) if origin + 1 + horizon in past]
    draws = bench.forecast(folder, origin, regions, years, None).astype(float)
    kept = bench.unbroken(folder, regions, origin, years[-1])
    quartile = pd.qcut(past[origin + 1].sum((1, 2)), 4, labels=False)
    views = {
        "total": lambda people: 100 * np.log1p(people.sum(-1, keepdims=True)),
        "share": lambda people: 100 * np.log((people.sum(-1, keepdims=True) + 1) / people.sum((-2, -1), keepdims=True)),
        "age_groups": lambda people: 100 * np.log1p(people),
    }
    rows = []
    for size, chosen in ({"all": kept} | {name: kept & (quartile == n) for name, n in QUARTILES.items()}).items():
        for position, year in enumerate(years):
            baselines = bench.baselines(past, origin + 1, year - origin - 1).values()
            for name, view in views.items():
                truth = view(bench.grouped(past[year]))[chosen]
                row = bench.judge(view(draws[:, position])[:, chosen], truth)
                best = min(np.abs(view(baseline)[chosen] - truth).mean() for baseline in baselines)
                labels = {"case": f"{folder.name}-{origin}", "year": year, "size": size, "quantity": name}
                rows.append(labels | row | {"over_best": row["error"] / best})
    return pd.DataFrame(rows)


def main(folder: Path, cases: list[str]) -> None:
    sys.path.insert(0, str(folder))
    bench = import_module("regions")
    pairs = (case.split(":") for case in cases or bench.CASES)
    table = pd.concat(scores(bench, folder.parent / "regions" / name, int(origin)) for name, origin in pairs)
    print(table.query("size == 'all'").round(2).to_string(index=False))
    print(table.groupby("size", sort=False).apply(bench.overall).round(2).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2:])
