"""What a result keeps of its regions. Every cell would be too much, so the rest is projected again from the seed."""

from __future__ import annotations

import shutil
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

from bayespop.components.specification import Specification
from bayespop.demography.ages import group_matrix
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.projection.regions.projector import Projector, Whole, Year
from bayespop.projection.regions.run import project_regions
from bayespop.running.memory import memory_limit
from bayespop.sampling.fitted_model import FittedModel

AGE_GROUPS = [0, 5, 15, 20, 25, 45, 65, 80]
_MOST_BYTES = 2.5e9  # beyond this only totals are kept
_OTHER_ARRAYS = 3  # females, births and deaths
_WORKING_BYTES = 1e9  # Python, the data and the fit
_WHOLE_BYTES = 4200  # for one draw and year of the whole


def _groups_and_bytes(regions: int, horizon: int, draws: int, chance: bool) -> tuple[list[int], float]:
    """The age groups that are kept, and the size of all that is."""
    array = regions * (horizon + 1) * draws * (4 if chance else 8)
    groups = AGE_GROUPS if array * (len(AGE_GROUPS) + _OTHER_ARRAYS) <= _MOST_BYTES else AGE_GROUPS[:1]
    return groups, array * (len(groups) + _OTHER_ARRAYS)


def check_room(data: Data, model: Specification, horizon: int, draws: int, folder: Path | None = None) -> None:
    """Refuse a regional forecast that cannot fit in memory, or on the disk that holds `folder`."""
    if data.regions is None:
        return
    regions = len(data.regions)

    def stored(draws: int) -> float:
        return _groups_and_bytes(regions, horizon, draws, model.projection.chance)[1] + _WHOLE_BYTES * horizon * draws

    def working(draws: int) -> float:  # with room for one quantity's draws and their sorted copy
        return stored(draws) + _WORKING_BYTES + 16 * regions * horizon * draws

    limits = [("of memory", working, memory_limit())]
    if folder is not None:
        existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        limits.append((f"on the disk that holds {existing}", stored, shutil.disk_usage(existing).free))
    for where, needed, room in limits:
        if room is not None and needed(draws) > room:
            fewer = next((n for n in range(draws // 50 * 50, 0, -50) if needed(n) <= 0.9 * room), None)
            raise InputError(
                f"{draws:,} draws of {horizon} years for {regions:,} regions need {needed(draws) / 1e9:,.1f} GB "
                f"{where}, and there are {room / 1e9:,.1f} GB.\n"
                + (f"Give --draws {fewer}, or a shorter --horizon." if fewer else "Give a shorter --horizon.")
            )


def _sums(groups: list[int], count: type, years: Iterable[Year], _: slice) -> dict[str, np.ndarray]:
    population: list[np.ndarray] = []
    females, births, deaths = [], [], []
    for year in years:
        for people in [year.end] if population else [year.start, year.end]:
            by_sex = group_matrix(np.array(groups), np.arange(people.shape[2])).T.astype(people.dtype) @ people
            population.append(by_sex.sum(1, dtype=float).astype(count))
            females.append(by_sex[:, 0].sum(1, dtype=float).astype(count))
        births.append(year.births.sum(1).astype(count))
        deaths.append(year.deaths.sum((1, 2)).astype(count))
    sums = {"population": population, "females": females, "births": births, "deaths": deaths}
    return {name: np.stack(values, 1) for name, values in sums.items()}


def stored_regions(
    fit: FittedModel, tree: xr.DataTree, seed: int, workers: int | None, scheduler: str | None, progress: bool
) -> xr.DataTree:
    """The group `regions` of a result, whose other groups are in `tree`."""
    assert fit.data.regions is not None
    draws, horizon, chance = tree["flows"].sizes["draw"], tree["flows"].sizes["year"], fit.model.projection.chance
    groups, _ = _groups_and_bytes(len(fit.data.regions), horizon, draws, chance)
    keep = partial(_sums, groups, np.int32 if chance else float)
    sums = project_regions(Projector.of(fit, horizon, draws, seed), Whole.of(tree), keep, workers, scheduler, progress)
    dims, coords = ("draw", "year", "region"), {"draw": np.arange(draws), "region": fit.data.regions.codes}
    stocks = {"population": (("draw", "year", "age", "region"), sums["population"]), "females": (dims, sums["females"])}
    flows = {name: (dims, sums[name]) for name in ("births", "deaths")}
    return xr.DataTree.from_dict(
        {
            "stocks": xr.Dataset(stocks, coords | {"year": tree["stocks"].year.values, "age": groups}),
            "flows": xr.Dataset(flows, coords | {"year": tree["flows"].year.values}),
        }
    )
