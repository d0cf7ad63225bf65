"""Births, deaths and migrants, as counts and as crude rates."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr

from bayespop.demography.life_table import share_before_birthday
from bayespop.errors import InputError
from bayespop.results.request import Request, mean_population
from bayespop.seeds import stream


def flow(name: str) -> Callable[[Request], xr.DataArray]:
    """A stored flow. Its ages are those reached in the year."""

    def total(request: Request) -> xr.DataArray:
        if name not in request.tree["flows"]:
            raise InputError(f"There is no {name} here, only net migration.\nUse data and a model with gross flows.")
        return request.total(request.tree.children["flows"].dataset[name])

    return total


def _needs_ages(request: Request) -> bool:
    return request.ages is not None or request.weights is not None or bool({"age", "age_group"} & set(request.by))


def net_migration(request: Request) -> xr.DataArray:
    if request.citizenship is None and "citizenship" not in request.by:
        return flow("net_migration")(request)
    if _needs_ages(request):
        raise InputError("Migration by citizenship is not stored by age.\nLeave out one of the two.")
    return flow("immigration")(request) - flow("emigration")(request)


def natural_increase(request: Request) -> xr.DataArray:
    return flow("births")(request) - flow("deaths")(request)


def crude_rate(name: str) -> Callable[[Request], xr.DataArray]:
    """Events for each 1,000 of the year's mean population."""
    return lambda request: 1000 * flow(name)(request) / mean_population(request.total(request.population))


def _by_year(
    work: Callable[[int, np.random.Generator | None], np.ndarray], counts: xr.DataArray, purpose: str
) -> np.ndarray:
    """Share counts out a year at a time: by chance if they are whole people, and otherwise in proportion.

    The streams are fixed, so that every table of one forecast has the same people in the same cells.
    """
    whole = counts.dtype.kind == "i"
    return np.stack([work(at, stream(0, purpose, at) if whole else None) for at in range(counts.sizes["year"])], 1)


def births(request: Request) -> xr.DataArray:
    """By the child's sex and the mother's age. Given their number, births by age are multinomial."""
    if not _needs_ages(request):
        return flow("births")(request)
    paths = request.tree["paths/fertility"]
    if "births" in paths:  # as they were recorded
        return request.total(paths.births)
    born, women = request.tree["flows"].births, request.population.sel(sex="female", age=paths.age, drop=True)

    def shared(at: int, rng: np.random.Generator | None) -> np.ndarray:
        lived = women.isel(year=at, drop=True) + women.isel(year=at + 1, drop=True) + 1e-9
        expected = (lived * paths.fertility_rate.isel(year=at)).values[..., None, :] + 1e-30
        shares, total = expected / expected.sum(-1, keepdims=True), born.values[:, at]
        return total[..., None] * shares if rng is None else rng.multinomial(total, shares).astype(total.dtype)

    by_age = _by_year(shared, born, "mother's age")
    return request.total(xr.DataArray(by_age, {**born.coords, "age": paths.age.values}, (*born.dims, "age"), "births"))


def deaths_by_age_at_death(request: Request) -> xr.DataArray:
    """Each cohort's deaths, split at its birthday between the two ages that it has during the year."""
    paths = request.tree["paths/mortality"]
    if "deaths" in paths:  # as they were recorded
        return request.total(paths.deaths)
    if not _needs_ages(request):
        return flow("deaths")(request)
    by_cohort = request.tree["flows"].deaths

    def moved(at: int, rng: np.random.Generator | None) -> np.ndarray:
        rates, deaths = paths.death_rate.values[:, at].astype(float), by_cohort.values[:, at]
        share = share_before_birthday(rates, request.population.values[:, at])
        early = deaths * share if rng is None else rng.binomial(deaths, share).astype(deaths.dtype)
        return deaths - early + np.roll(early, -1, -1)  # the newborn have no birthday, so nothing wraps round

    return request.total(by_cohort.copy(data=_by_year(moved, by_cohort, "age at death")))


def share_of_girls(request: Request) -> xr.DataArray:
    """Among all births of a path, since one year's share is mostly chance in a small population."""
    born = replace(request, by=(*request.by, "sex")).total(request.tree["flows"].births).sum("year")
    return born.sel(sex="female", drop=True) / born.sum("sex")
