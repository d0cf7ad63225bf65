"""Data on the models' grid of single ages: exposures, events and the growth balance."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.demography import cohort
from bayespop.demography.ages import MOTHERS_AGES, SEXES, group_matrix, single_ages, split_events
from bayespop.errors import InputError
from bayespop.inputs import incomplete
from bayespop.inputs.data import Data

USUAL_SEX_RATIO = 1.055
_NEAREST_YEARS = 6


class Events(NamedTuple):
    """Deaths (year, sex, group) or births (year, group), with their exposure by single age."""

    years: np.ndarray
    ages: np.ndarray
    starts: np.ndarray  # the first age of each group; equal to `ages` for single years of age
    counts: np.ndarray
    exposure: np.ndarray
    inferred: tuple[int, ...] = ()  # years whose counts were not observed, but filled in

    @property
    def groups(self) -> np.ndarray:
        """The matrix that sums single ages into groups."""
        return group_matrix(self.starts, self.ages)

    @property
    def counted(self) -> np.ndarray:
        """Whether each year has exposure. One without counts is given next to none."""
        return self.exposure.reshape(len(self.years), -1).sum(1) > 1e-3

    @property
    def single(self) -> np.ndarray:
        """The counts by single age, split smoothly where they came in groups."""
        return split_events(self.counts, self.starts, self.exposure, self.ages)

    @property
    def rates(self) -> np.ndarray:
        """Observed rates by single age."""
        return self.single / self.exposure


def close_ages(data: Data, max_age: int = 100, by_cohorts: bool = True) -> Data:
    """The data with its population by single age up to an open `max_age`, and no year missing.

    All below expects this. Unless `by_cohorts`, each year's age groups are split by themselves.
    """
    table = data.population.transpose("year", "sex", "age")
    values = np.empty((table.sizes["year"], 2, max_age + 1))
    layouts, layout_of = np.unique(table.notnull().values.reshape(-1, table.sizes["age"]), axis=0, return_inverse=True)
    for index, given in enumerate(layouts):
        rows = layout_of.reshape(-1, 2) == index
        if given.any():
            values[rows] = single_ages(table.values[rows][:, given], table.age.values[given], max_age)
    if (found := reconstruction(data, max_age, by_cohorts)) is not None:
        values[table.year.isin(found.years)] = found.people
    coords = {"year": table.year.values, "sex": SEXES, "age": np.arange(max_age + 1)}
    missing = {name: years for name in incomplete.COUNTED if (years := incomplete.missing_years(getattr(data, name)))}
    data = replace(data, population=xr.DataArray(values, coords, name="population"), inferred=data.inferred | missing)
    if "deaths" in missing:
        data = replace(data, deaths=incomplete.with_every_year(data.deaths, exposure(data)))
    if "births" in missing:
        born = incomplete.with_every_year(data.births, exposure(data).sel(sex="female", age=MOTHERS_AGES))
        data = replace(data, births=incomplete.matching_infants(born, data.population, missing["births"]))
    return data


def reconstruction(data: Data, max_age: int, by_cohorts: bool = True) -> incomplete.Reconstruction | None:
    """The population of the years that lack single ages, if there are any."""
    return incomplete.reconstructed(data, births_by_sex(data), max_age, by_cohorts)


def exposure(data: Data) -> xr.DataArray:
    """Person-years (year, sex, age): the mean of the populations that open and close the year."""
    return ((data.population + data.population.shift(year=-1)) / 2).isel(year=slice(-1))


def deaths(data: Data) -> Events:
    """Deaths and exposure in the years that have both."""
    return _events("deaths.csv", data.deaths, exposure(data))._replace(inferred=data.inferred.get("deaths", ()))


def births(data: Data) -> Events:
    """Births and women's exposure at ages 15-49. Younger and older mothers count at those ends."""
    events = _events("births.csv", data.births, exposure(data).sel(sex="female", age=MOTHERS_AGES))
    return events._replace(inferred=data.inferred.get("births", ()))


def _events(name: str, table: xr.DataArray, lived: xr.DataArray) -> Events:
    """Counts in the finest groups that most years have. The few years with coarser groups are split into them."""
    table, lived = xr.align(table.transpose(*lived.dims), lived, exclude=["age"])
    ages = lived.age.values
    inside = (table.age.values > ages[0]) & (table.age.values <= ages[-1])
    given = table.notnull().values.reshape(table.sizes["year"], -1, table.sizes["age"]).all(1) & inside
    usual = given.mean(0) >= 0.5
    fine = given[:, usual].all(1)
    if not fine.any():
        usual, fine = given.all(0), ~fine
    starts = np.union1d(ages[:1], table.age.values[usual])
    if len(starts) < 3:
        raise InputError(
            f"{name} has only {len(starts)} age groups that most of {int(lived.year[0])}-{int(lived.year[-1])} share, "
            "too few for an age pattern.\nGive five-year groups or single ages, or leave out the coarse years."
        )
    counts = np.nan_to_num(table.values) @ group_matrix(starts, table.age.values)
    groups = group_matrix(starts, ages)
    for year in np.flatnonzero(~fine):
        # Within its own groups, a coarse year follows the rates of the nearest years that have the finer ones.
        near = np.flatnonzero(fine)[np.argsort(abs(np.flatnonzero(fine) - year), kind="stable")[:_NEAREST_YEARS]]
        exposed = lived.values[near].sum(0) + 1
        rates = split_events(counts[near].sum(0) + 0.01, starts, exposed, ages) / exposed
        own, weights = np.union1d(ages[:1], table.age.values[given[year]]), rates * (lived.values[year] + 1e-6)
        within = group_matrix(own, ages)
        totals = np.nan_to_num(table.values[year]) @ group_matrix(own, table.age.values)
        counts[year] = weights * ((totals / (weights @ within)) @ within.T) @ groups
    # At the highest ages someone can reach an age and die at it between two counts of the population.
    least = (counts / 2 / groups.sum(0)) @ groups.T * (lived.values @ groups @ groups.T < 1) + 1e-6
    return Events(lived.year.values, ages, starts, counts, np.maximum(lived.values, least))


def by_single_age(data: Data) -> Data:
    """The data with deaths and births split into single ages, each year from its own groups."""

    def split(table: xr.DataArray, events: Callable[[Data], Events]) -> xr.DataArray:
        years = np.intersect1d(table.year, data.population.year[:-1])
        layouts = table.sel(year=years).notnull().values.reshape(len(years), -1)
        parts = []
        for run in np.split(years, 1 + np.flatnonzero((layouts[1:] != layouts[:-1]).any(1))):
            found = events(replace(data, population=data.population.sel(year=slice(run[0], run[-1] + 1))))
            coords = {dim: table[dim].values for dim in table.dims} | {"year": found.years, "age": found.ages}
            parts.append(xr.DataArray(found.single, coords))
        return xr.concat(parts, "year")

    return replace(data, deaths=split(data.deaths, deaths), births=split(data.births, births))


def births_by_sex(data: Data) -> xr.DataArray:
    """Births (year, sex): split as recorded in that year, or else by the usual sex ratio."""
    total = data.births.sum("age", min_count=1)
    share = xr.DataArray(np.array([1, USUAL_SEX_RATIO]) / (1 + USUAL_SEX_RATIO), {"sex": SEXES})
    if data.births_by_sex is not None:
        recorded = data.births_by_sex.reindex(year=total.year)
        share = (recorded / recorded.sum("sex")).fillna(share)
    return (total * share).transpose("year", "sex")


def flows(data: Data) -> xr.Dataset:
    """Births, and deaths and net migration by age reached in the year. Migration is NaN in a break year."""
    data = data.between(data.first_year)
    died, born, people = deaths(data), births_by_sex(data).values, data.population.values
    by_cohort = cohort.cohort_deaths(people[:-1], born, died.single, died.exposure)
    net = cohort.growth_balance(people[:-1], people[1:], born, by_cohort)
    net[np.isin(died.years, data.breaks)] = np.nan
    cells = ("year", "sex", "age")
    return xr.Dataset(
        {"births": (cells[:2], born), "deaths": (cells, by_cohort), "net_migration": (cells, net)},
        {"year": died.years, "sex": SEXES, "age": died.ages},
    )


def net_migration(data: Data) -> xr.DataArray:
    """Net migration (year, sex, age reached) by the growth balance; NaN in a break year."""
    return flows(data).net_migration
