"""Regions' observed past, laid out as a forecast with a single draw."""

import numpy as np
import xarray as xr

from bayespop.demography.ages import MOTHERS_AGES, SEXES, group_matrix
from bayespop.demography.regional_rates import mothers
from bayespop.inputs.data import Data
from bayespop.inputs.regions.arrays import single_ages
from bayespop.inputs.regions.regions import Regions, groups_in, totals


def population(data: Data, regions: Regions) -> xr.DataArray:
    """People (draw, year, sex, age, region), from data whose ages are closed."""
    table = regions.tables["population"]
    years = np.intersect1d(table.year, data.population.year)
    coords = {"draw": [0], "year": years, "sex": SEXES, "age": data.population.age.values, "region": regions.codes}
    return xr.DataArray(single_ages(table, data.population, years)[None], coords, name="population")


def history(data: Data, regions: Regions, people: xr.DataArray, positions: np.ndarray, apart: bool) -> xr.DataTree:
    """The chosen regions' people, their totals of births, deaths and net migrants, and their TFR; NaN if unknown."""

    def chosen(values: np.ndarray) -> np.ndarray:
        return values[..., positions] if apart else values[..., positions].sum(-1, keepdims=True)

    years, counted = people.year.values[:-1], people.values[0]
    births, deaths = (totals(regions, name, years) for name in ("births", "deaths"))
    net = np.diff(counted.sum((1, 2)), axis=0) - births + deaths
    net[np.isin(years, data.breaks)] = np.nan
    for code, year in regions.breaks:
        net[years == year, regions.members[code]] = np.nan
    flows = {"births": births, "deaths": deaths, "net_migration": net}

    tfr = np.full(chosen(net).shape, np.nan)
    women, table = chosen(mothers(counted[:-1], counted[1:])), regions.tables.get("births")
    for at, year in enumerate(years):
        if table is not None and year in table.year.values and len((found := groups_in(table, year))[0]) > 2:
            starts = np.clip(found[0], MOTHERS_AGES[0], MOTHERS_AGES[-1])
            groups = group_matrix(into := np.unique(starts), MOTHERS_AGES)
            born = np.add.reduceat(chosen(found[1][0]), np.searchsorted(starts, into))
            tfr[at] = groups.sum(0) @ (born / np.maximum(groups.T @ women[at], 0.5))

    dims, coords = ("draw", "year", "region"), {"draw": [0], "year": years}
    found_groups = {
        "stocks": xr.Dataset({"population": (people.dims, chosen(people.values))}, people.drop_vars("region").coords),
        "flows": xr.Dataset({name: (dims, chosen(flow)[None]) for name, flow in flows.items()}, coords),
        "indicators": xr.Dataset({"tfr": (dims, tfr[None])}, coords),
    }
    codes = people.region.values[positions]
    labelled = {
        name: group.assign_coords(region=codes) if apart else group.isel(region=0)
        for name, group in found_groups.items()
    }
    return xr.DataTree.from_dict(labelled | {"paths/migration": xr.Dataset()})
