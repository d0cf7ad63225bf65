"""Scores of the regions' totals, shares and age groups."""

from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.inputs.regions.regions import Regions, groups_in
from bayespop.inputs.regions.tables import regroup

UNITS = {"regions": "%", "regions_shares": "%", "regions_age_groups": "%"}
_STARTS = np.array([0, 5, 15, 25, 45, 65, 80])
_DRAWS = 500  # many regions make up for fewer draws


def measure(tree: xr.DataTree) -> xr.DataArray:
    """People at each year's end (path, year, group, region), in those of the age groups that a result stores."""
    people = tree["regions/stocks"].population[:_DRAWS, 1:]
    starts = np.intersect1d(_STARTS, people.age)
    sums = np.add.reduceat(people.values, np.searchsorted(people.age, starts), 2, people.dtype)
    coords = {"year": people.year.values - 1, "group": starts, "region": people.region.values}
    return xr.DataArray(sums, coords, ("path", *coords))


def _counted(regions: Regions, year: int, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """People at a year's end: in all (region), and by group (group, region), NaN where the data lack its limits."""
    own, counts = groups_in(regions.tables["population"], year + 1)
    limits = np.isin(starts, own)
    exact = (limits & np.append(limits[1:], True))[:, None]
    return counts.sum((0, 1)), np.where(exact, regroup(counts, own, starts).sum(0), np.nan)


def constant_shares(regions: Regions, whole: xr.DataTree, like: xr.DataArray) -> xr.DataArray:
    """The baseline: each region keeps its share of each age group in the one path of `whole`."""
    starts, people = like.group.values, whole["stocks"].population.values[0].sum(1)
    total, groups = _counted(regions, int(like.year[0]) - 1, starts)
    shares = np.where(np.isnan(groups), total, groups)
    shares /= shares.sum(-1, keepdims=True) + 1e-9
    return like[:1].copy(data=(np.add.reduceat(people[1:], starts, 1)[..., None] * shares)[None])


def figures(draws: xr.DataArray, regions: Regions, origin: int) -> list[tuple[pd.DataFrame, np.ndarray, np.ndarray]]:
    """For each year: rows that name the figures, then their draws and outcomes as 100 times a logarithm.

    A region is left out from the year in which its borders changed.
    """
    starts, codes, found = draws.group.values, np.array(regions.codes), []
    labels = [f"{start}-{end - 1}" for start, end in pairwise(starts)] + [f"{starts[-1]}+"]
    groups = labels if len(starts) > 1 else []
    quartile = 1 + 4 * _counted(regions, origin, starts)[0].argsort(kind="stable").argsort() // len(codes)
    rows = pd.DataFrame({"quantity": ["regions", "regions_shares", *["regions_age_groups"] * len(groups)]})
    rows = rows.assign(sex="both", ages=["all", "all", *groups])
    rows = rows.merge(pd.DataFrame({"region": codes, "size_quartile": quartile}), how="cross")
    for year in np.intersect1d(draws.year, regions.tables["population"].year - 1).tolist():
        people, (total, by_group) = draws.sel(year=year).values.astype(float), _counted(regions, year, starts)
        values, truth = (
            _scored(people.sum(1), people[:, : len(groups)]),
            _scored(total[None], by_group[None, : len(groups)]),
        )
        broken = [code for code, changed in regions.breaks if origin < changed <= year]
        kept = ~rows.region.isin(broken).to_numpy() & ~np.isnan(truth[0])
        table = rows[kept].assign(year=year, observed=truth[0, kept], median=np.median(values[:, kept], 0))
        is_share = (table.quantity == "regions_shares").to_numpy()
        x, y = (100 * np.log(v[:, kept] + np.where(is_share, 1 / total.sum(), 1)) for v in (values, truth))
        found.append((table, x, y[0]))
    return found


def _scored(total: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return np.concatenate([total, total / total.sum(-1, keepdims=True), groups.reshape(len(total), -1)], -1)
