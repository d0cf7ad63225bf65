"""Measures of a population's size and age structure."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayespop.errors import InputError
from bayespop.results.request import Request, along_age, in_blocks

WORKING_AGES = "20-64"


def population(request: Request) -> xr.DataArray:
    return request.total(request.population)


def population_share(request: Request) -> xr.DataArray:
    return population(request) / request.everyone(request.population)


def growth_rate(request: Request) -> xr.DataArray:
    """The change during the year, as a share of the people at its start."""
    people = population(request)
    return (people.shift(year=-1) / people.where(people > 0) - 1).isel(year=slice(-1))


def ratio(young: bool, old: bool) -> Callable[[Request], xr.DataArray]:
    """People below or above the working ages, for each person of those ages."""

    def dependants(request: Request) -> xr.DataArray:
        working, people = request.age_range(WORKING_AGES), request.population
        if (
            working.stop - working.start < 2
            or (old and working.stop > request.max_age)
            or (young and not working.start)
        ):
            raise InputError(
                f"For a ratio the ages are the working ages, which {request.ages} cannot be.\nGive such as 20-66."
            )
        outside = [slice(working.start)] * young + [slice(working.stop, None)] * old
        return sum(request.total(people, ages) for ages in outside) / request.total(people, working)

    return dependants


def support_ratio(request: Request) -> xr.DataArray:
    """People of working age for each older person."""
    return 1 / ratio(young=False, old=True)(request)


def _median(by_age: np.ndarray) -> np.ndarray:
    cumulated = by_age.cumsum(-1)
    half = cumulated[..., -1:] / 2
    age = (cumulated < half).sum(-1, keepdims=True)
    excess = (np.take_along_axis(cumulated, age, -1) - half) / np.maximum(np.take_along_axis(by_age, age, -1), 1e-9)
    return (age + 1 - excess)[..., 0]


def median_age(request: Request) -> xr.DataArray:
    def of_block(people: xr.DataArray) -> xr.DataArray:
        summed = [dim for dim in people.dims if dim not in ("draw", "year", "age", *request.by)]
        return along_age(_median, people.sum(summed, skipna=False))

    return in_blocks(of_block, request.chosen(request.population))
