"""How well single ages are recovered from real populations that were grouped for the purpose.

    python benchmarks/grouped_ages.py DATA...

Each folder, and the example, is cut at 1 January 2000 and at its latest count up to 2020, with up to 50 years before.
The paths' base populations are compared with the real one, at the ages that lie within a group. "Spline" splits each
year by itself. The error is the sum of absolute errors over the real number of people, averaged over the cases.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

import bayespop as bp
from bayespop.demography.ages import group_matrix, single_ages
from bayespop.projection.counts import base_populations
from bayespop.sampling.fitted_model import FittedModel

OPEN_AT_85, FIVES = np.arange(86), np.arange(0, 90, 5)
LAYOUTS = {
    "Population to 85+": {"population": OPEN_AT_85},
    "Population in fives to 85+": {"population": FIVES},
    "Population and deaths in fives to 85+": {"population": FIVES, "deaths": FIVES},
}


def grouped(table: xr.DataArray, starts: np.ndarray) -> xr.DataArray:
    """The table's sums in these groups."""
    values = np.nan_to_num(table.values) @ group_matrix(starts, table.age.values)
    return table.isel(age=slice(len(starts))).copy(data=values).assign_coords(age=starts)


def scores(data: bp.Data, layout: dict[str, np.ndarray]) -> list[dict]:
    """For the ages below 85 that are grouped, those from 85, and the sum of those from 95."""
    coarse = replace(data, **{name: grouped(getattr(data, name), starts) for name, starts in layout.items()})
    known, starts = np.arange(min(int(data.population.age[-1]), 100) + 1), layout["population"]
    real, closing = grouped(data.population, known).values[-1], group_matrix(known, np.arange(101))
    drawn = base_populations(FittedModel(bp.Model(), coarse, 1, {}), 1000, 1) @ closing
    spline = single_ages(coarse.population.values[-1], starts, 100) @ closing
    parts = {"85 and over": lambda people: people[..., 85:], "sum of 95+": lambda people: people[..., 95:].sum(-1)}
    if len(starts) < 86:
        parts["0-84"] = lambda people: people[..., :85]
    rows = []
    for ages, part in parts.items():
        (low, median, high), truth = np.quantile(part(drawn), [0.1, 0.5, 0.9], axis=0), part(real)
        errors = {"spline": part(spline) - truth, "cohorts": median - truth}
        rows.append(
            {"ages": ages, "in 80%": 100 * np.mean((low <= truth) & (truth <= high))}
            | {f"error, {name} (%)": 100 * np.abs(error).sum() / truth.sum() for name, error in errors.items()}
        )
    return rows


if __name__ == "__main__":
    table = pd.DataFrame(
        {"layout": name, "data": data.name, "year": last + 1} | row
        for data in (bp.example(), *map(bp.read_data, sys.argv[1:]))
        for last in (1999, min(data.last_year, 2019))
        for name, layout in LAYOUTS.items()
        for row in scores(data.between(max(last - 49, data.first_year), last), layout)
    )
    print(table.round(1).to_string(index=False), end="\n\n")
    print(table.drop(columns=["data", "year"]).groupby(["layout", "ages"], sort=False).mean().round(2).to_string())
