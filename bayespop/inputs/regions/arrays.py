"""Regions' counts on the whole's grid of single ages. Arrays end in (sex, age, region)."""

import numpy as np
import xarray as xr

from bayespop.demography.ages import group_matrix, split_groups
from bayespop.inputs.regions.regions import groups_in
from bayespop.inputs.regions.tables import regroup

_RAKINGS = 4


def population_groups(table: xr.Dataset, year: int, max_age: int) -> tuple[np.ndarray, np.ndarray]:
    """One year's groups and counts (sex, group, region), with no group above `max_age`."""
    starts, counts = groups_in(table, year)
    kept = starts[starts <= max_age]
    return kept, counts if len(kept) == len(starts) else regroup(counts, starts, kept)


def single_ages(table: xr.Dataset, whole: xr.DataArray, years: np.ndarray) -> np.ndarray:
    """People (year, sex, age, region) that sum to the whole at each age and to each region's count in each group.

    Within a closed group a region's share of the whole changes smoothly with age. Within the open group
    each cohort keeps its share of the year before, since a single count says nothing of its ages.
    """
    ages = whole.age.values
    people = np.empty((len(years), 2, len(ages), table.sizes["region"]))
    for at, year in enumerate(years):
        starts, counts = population_groups(table, year, ages[-1])
        top, guess, total = starts[-1], people[at], whole.sel(year=year).values[..., None]
        guess[:, :top] = split_groups(counts[:, :-1].transpose(0, 2, 1), starts[:-1], top).transpose(0, 2, 1)
        guess[:, top:] = counts[:, -1:]
        if at and top < ages[-1]:
            guess[:, top:] = people[at - 1, :, top - 1 : -1] + 1e-6 * total[:, top:] * counts[:, -1:] / counts.sum()
        guess += 1e-9
        group = group_matrix(starts, ages).argmax(1)
        for _ in range(_RAKINGS if len(starts) < len(ages) else 1):
            guess *= (total + 1e-9) / guess.sum(-1, keepdims=True)
            guess *= ((counts + 1e-9) / np.add.reduceat(guess, starts, 1))[:, group]
    return people
