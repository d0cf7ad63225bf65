"""Forecast many countries to 2100 with the default model, and set them beside the UN's projection.

    python benchmarks/world_to_2100.py WORLD OUT [COUNTRY ...]

WORLD holds a data folder for each country, and un_projection.csv. Finished countries are kept in OUT, so the
run resumes, and several runs can share the work. This is a check of plausibility, and never a target.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

import bayespop as bp
from bayespop.files import replacing

YEARS, DRAWS = [2030, 2050, 2075, 2100], 500
LEVELS = {"median": 0.5, "lower80": 0.1, "upper80": 0.9, "lower95": 0.025, "upper95": 0.975}
QUANTITIES = {
    "population": ("population", None),
    "tfr": ("tfr", None),
    "e0_female": ("life_expectancy", "female"),
    "e0_male": ("life_expectancy", "male"),
}


def summary(fit: bp.Fit) -> pd.DataFrame:
    """The forecast's quantiles in the UN's layout, and how well each component converged."""
    forecast = fit.forecast(YEARS[-1] + 1 - fit.base_year, DRAWS, seed=1, workers=1)
    rows = [
        {"year": year, "quantity": name} | dict(zip(LEVELS, np.quantile(draws, list(LEVELS.values())), strict=True))
        for name, (quantity, sex) in QUANTITIES.items()
        for year, draws in zip(YEARS, forecast.quantity(quantity, sex=sex).sel(year=YEARS).values.T, strict=True)
    ]
    unconverged = [f"{kind}: {figures}" for kind, figures in fit.convergence.items() if not figures.converged]
    return pd.DataFrame(rows).assign(unconverged="; ".join(unconverged))


def run(folder: Path, kept: Path) -> None:
    """One country, unless it is finished or another run has it."""
    try:
        with FileLock(kept.with_suffix(".lock"), blocking=False):
            if not kept.exists():
                start = time.process_time()
                table = summary(bp.Model().fit(bp.read_data(folder), seed=1, workers=1))
                with replacing(kept) as draft:
                    table.assign(country=folder.name).to_csv(draft, index=False)
                print(f"{folder.name}: {time.process_time() - start:.0f} s", file=sys.stderr)
    except Timeout:
        pass


def compare(ours: pd.DataFrame, un: pd.DataFrame) -> None:
    both = ours.merge(un, on=["country", "year", "quantity"], suffixes=("", "_un"))
    counted = both.quantity == "population"
    both["gap"] = np.where(counted, 100 * np.log(both["median"] / both.median_un), both["median"] - both.median_un)
    both["size"] = both.gap.abs()
    both["un_inside80"] = both.median_un.between(both.lower80, both.upper80)
    both["width"] = (both.upper80 - both.lower80) / (both.upper80_un - both.lower80_un)
    print("Our median less the UN's (population: 100 x log), and our 80% interval's width over its")
    columns = {"gap": "median", "size": "median", "un_inside80": "mean", "width": "median"}
    print(both.groupby(["quantity", "year"]).agg(columns).round(2).to_string())
    for name, last in both[both.year == YEARS[-1]].groupby("quantity"):
        print(f"\nThe ten largest disagreements on {name} in {YEARS[-1]}")
        shown = last.nlargest(10, "size")[["country", "median", "lower80", "upper80", "median_un"]]
        print(shown.to_string(index=False, float_format="{:,.2f}".format))
    doubts = ours.groupby("country").unconverged.first()
    print(f"\n{doubts.isna().sum()} of {len(doubts)} countries converged.", *doubts.dropna().items(), sep="\n")


def main(world: str, out: str, *countries: str) -> None:
    warnings.simplefilter("ignore", bp.ConvergenceWarning)  # the table names them
    un = pd.read_csv(Path(world, "un_projection.csv"))
    Path(out).mkdir(parents=True, exist_ok=True)
    for country in countries or un.country.unique():
        run(Path(world, country), Path(out, f"{country}.csv"))
    compare(pd.concat(map(pd.read_csv, sorted(Path(out).glob("*.csv")))), un)


if __name__ == "__main__":
    main(*sys.argv[1:])
