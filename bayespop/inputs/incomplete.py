"""What the tables leave out, inferred from what they hold: single ages within groups, and whole years."""

from __future__ import annotations

import pickle
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.demography.ages import group_matrix
from bayespop.demography.reconstruction import Groups, Record, reconstruct
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.running.jobs import one_thread

COUNTED = ("population", "deaths", "births")
FEWEST_GIVEN = 2  # years of a table, from which its missing ones are inferred
_HIGH_ENOUGH = 99  # an open group from this age holds too few people for its split to matter
_MARGIN = 10  # complete years on either side, which show how large migration's shocks are


class Reconstruction(NamedTuple):
    """The population by single age in the years that lack it."""

    years: np.ndarray
    people: np.ndarray  # (year, sex, age)
    covariance: np.ndarray | None  # (sex, age, age) of the table's last year, if that is among them


def missing_years(table: xr.DataArray) -> tuple[int, ...]:
    """The years for which a table holds nothing."""
    empty = np.isnan(table.transpose("year", ...).values).reshape(table.sizes["year"], -1).all(1)
    return tuple(table.year.values[empty].tolist())


def groups_of(row: np.ndarray, ages: np.ndarray) -> Groups | None:
    """One year's and sex's counts, if there are any."""
    given = np.isfinite(row)
    return Groups(ages[given], row[given]) if given.any() else None


def reconstructed(data: Data, births: xr.DataArray, max_age: int, by_cohorts: bool) -> Reconstruction | None:
    """None if every year has its single ages. `births` are by year and sex, and NaN where unknown."""
    table = data.population.transpose("year", "sex", "age")
    single = table.reindex(age=np.arange(min(max_age, _HIGH_ENOUGH) + 1)).notnull().all(("sex", "age")).values
    by_cohorts &= data.regions is None  # regions are split one by one, and their whole must stay their sum
    lacking = np.flatnonzero(~single if by_cohorts else table.year.isin(missing_years(table)))
    if not len(lacking) or len(single) < 2:
        return None
    if not len(counted := np.flatnonzero(table.notnull().any(("sex", "age")))):
        raise InputError(f"{data.name} has no count of its population in these years.\nChoose years that have one.")
    first = min(max(lacking[0] - _MARGIN, 0), counted[counted <= max(lacking[0], counted[0])][-1])
    table = table[first : lacking[-1] + _MARGIN + 1]
    people, covariance = _solved(pickle.dumps(_records(data, table, births)), max_age)
    last = covariance if lacking[-1] == len(single) - 1 else None
    return Reconstruction(table.year.values[lacking - first], people[lacking - first], last)


def _records(data: Data, population: xr.DataArray, births: xr.DataArray) -> list[list[Record]]:
    years = population.year.values
    deaths = data.deaths.transpose("year", "sex", "age").reindex(year=years)
    born, (arrived, left) = births.reindex(year=years).values, _recorded_flows(data, years)
    return [
        [
            Record(
                groups_of(population.values[t, sex], population.age.values),
                groups_of(deaths.values[t, sex], deaths.age.values),
                born[t, sex],
                arrived[t, sex] - left[t, sex],
                arrived[t, sex] + left[t, sex],
                year in data.breaks,
            )
            for t, year in enumerate(years)
        ]
        for sex in range(2)
    ]


def _recorded_flows(data: Data, years: np.ndarray) -> np.ndarray:
    """Immigration and emigration (flow, year, sex). Flows that are not given by sex are halved."""
    if data.migration is None:
        return np.full((2, len(years), 2), np.nan)
    flows = data.migration[["immigration", "emigration"]].to_dataarray("flow")
    flows = flows if "sex" in flows.dims else flows.expand_dims(sex=2) / 2
    flows = flows.sum([dim for dim in ("citizenship", "age") if dim in flows.dims], min_count=1)
    return flows.reindex(year=years).transpose("flow", "year", "sex").values


@lru_cache(maxsize=8)
def _solved(records: bytes, max_age: int) -> tuple[np.ndarray, np.ndarray]:
    """It takes a second or two, and one run asks for it many times. The records come as bytes to serve as a key."""
    with one_thread():  # on a busy machine, threads make these small matrices far slower
        people, covariance = zip(*(reconstruct(of_sex, max_age) for of_sex in pickle.loads(records)), strict=True)
    return np.stack(people, 1), np.stack(covariance)


def with_every_year(table: xr.DataArray, lived: xr.DataArray) -> xr.DataArray:
    """Deaths or births, with a missing year's at the rates of the nearest years before and after it.

    `lived` is the exposure by single age. Where it does not reach, the counts themselves are interpolated.
    """
    if not (missing := missing_years(table)):
        return table
    table = table.transpose(*lived.dims).copy()
    known, ages = np.setdiff1d(table.year, missing), table.age.values

    def moved(source: int, year: int) -> np.ndarray:
        counts = table.sel(year=source).values
        if year not in lived.year or source not in lived.year:
            return counts
        given = np.isfinite(counts).reshape(-1, len(ages)).all(0)
        then, now = lived.sel(year=[source, year]).values @ group_matrix(ages[given], lived.age.values) + 1
        counts = counts.copy()
        counts[..., given] *= now / then
        return counts

    for year in missing:
        near = sorted([*known[known < year][-1:], *known[known > year][:1]], key=lambda other: abs(other - year))
        guesses = np.array([moved(source, year) for source in near])
        same_groups = (np.isnan(guesses) == np.isnan(guesses[0])).all()
        table.loc[year] = np.average(guesses, 0, 1 / abs(np.array(near) - year)) if same_groups else guesses[0]
    return table


def matching_infants(births: xr.DataArray, population: xr.DataArray, missing: tuple[int, ...]) -> xr.DataArray:
    """The missing years' births, scaled so that they leave as many infants for each birth as the years around them."""
    infants = population.isel(age=0).sum("sex").shift(year=-1).reindex(year=births.year)
    ratio = (infants / births.sum("age")).values
    inferred, usable = births.year.isin(missing).values, np.isfinite(ratio) & (ratio > 0)
    if not (sound := usable & ~inferred).any():
        return births
    usual = np.interp(births.year, births.year[sound], ratio[sound])
    return births * xr.DataArray(np.where(inferred & usable, ratio / usual, 1), dims="year")
