"""A forecast's life tables: by period or by cohort, complete or abridged, for each sex or for both."""

import warnings

import numpy as np
import xarray as xr

from bayespop.demography import life_table as tables
from bayespop.demography.ages import SEXES
from bayespop.errors import InputError, check_choice
from bayespop.results.rates import NEWBORN
from bayespop.results.request import GROUP_WIDTH, Request


def _period_rates(request: Request, year: int) -> xr.DataArray:
    rates = request.tree["paths/mortality"].death_rate
    if year not in rates.year:
        raise InputError(f"There is no life table for {year}.\nChoose {int(rates.year[0])}-{int(rates.year[-1])}.")
    return rates.sel(year=year).astype(float)


def _cohort_rates(request: Request, born: int) -> xr.DataArray:
    """At the ages that data and forecast cover. Those born in c are aged x in years c + x and c + x + 1."""
    future, past = (tree["paths/mortality"].death_rate for tree in (request.tree, request.past()))
    first, base, last = int(past.year[0]), int(future.year[0]), int(future.year[-1])
    ages = np.arange(max(first - born, 0), min(last - born - 1, request.max_age) + 1)
    if not len(ages):
        raise InputError(
            f"There is no life table for those born in {born}.\nChoose {first - request.max_age}-{last - 1}."
        )

    def rates(year: int, age: int) -> np.ndarray:
        cells = future.values[:, year - base, :, age] if year >= base else past.values[:, year - first, :, age]
        return np.broadcast_to(cells, (len(future), len(SEXES))).astype(float)

    means = np.stack([(rates(born + age, age) + rates(born + age + 1, age)) / 2 for age in ages.tolist()], -1)
    coords = {"draw": future.draw.values, "sex": SEXES, "age": ages}
    return xr.DataArray(means, coords, list(coords)).assign_coords(cohort=born)


def _shares_at_start(request: Request, born: int, age: int) -> np.ndarray:
    """The sexes' shares of those with whom a table starts: the newborn, or a cohort as the data first count it."""
    people = request.past()["stocks"].population[0].sel(year=born + age + 1, age=age) if age else NEWBORN
    return (people.values + 1e-9) / (people.values + 1e-9).sum()


def life_table(request: Request, year: int, abridged: bool, cohort: bool) -> xr.Dataset:
    """The columns mx, qx, lx, dx, Lx, Tx and ex by draw, by sex unless the request names one, and by age."""
    check_choice("sex", request.sex, [*SEXES, "both"], optional=True)
    rates = _cohort_rates(request, year) if cohort else _period_rates(request, year)
    first, last = int(rates.age[0]), int(rates.age[-1])
    # Nobody dies before the first age that is covered, and what follows the last is cut off again.
    padded = np.pad(
        rates.values, [(0, 0), (0, 0), (first, request.max_age - last)], constant_values=((0, 0), (0, 0), (0, 1))
    )
    whole = tables.life_table(padded)
    table = tables.LifeTable(*(column[..., first : last + 1] for column in whole))
    table = table._replace(**{name: getattr(table, name) / table.lx[..., :1] for name in ("lx", "dx", "Lx", "Tx")})
    if last < request.max_age:
        table = table._replace(Tx=table.Tx * np.nan, ex=table.ex * np.nan)
        needed = year + request.max_age + 2 - int(request.tree["flows"].year[0])
        warnings.warn(
            f"The forecast follows those born in {year} only to age {last}, so their life expectancy is left empty. "
            f"It needs a horizon of {needed} years.",
            stacklevel=3,
        )
    if request.sex == "both":
        table = tables.sexes_together(table, _shares_at_start(request, year, first))
        rates = rates.isel(sex=0).assign_coords(sex="both")
    if abridged:
        ages = rates.age.values
        starts = np.flatnonzero((ages % GROUP_WIDTH == 0) | (ages == 1) | (ages == first))
        table, rates = tables.abridged(table, starts), rates.isel(age=starts)
    found = xr.Dataset({name: rates.copy(data=column) for name, column in table._asdict().items()})
    if abridged and 0 < last < request.max_age and (last + 1) % GROUP_WIDTH and found.sizes["age"] > 1:
        found = found.isel(age=slice(-1))  # the forecast ends within this group
    return found.sel(sex=request.sex) if request.sex in SEXES else found
