"""Rates by age, and the measures that life tables and fertility schedules make of them."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayespop.demography import life_table
from bayespop.demography.ages import SEXES
from bayespop.inputs.arrays import USUAL_SEX_RATIO
from bayespop.results.events import share_of_girls
from bayespop.results.request import Request, along_age, in_blocks, mean_population

NEWBORN = xr.DataArray(np.array([1, USUAL_SEX_RATIO]), {"sex": SEXES})  # how the sexes weigh in a joint life table


def _pooled(request: Request, rates: xr.DataArray, people: xr.DataArray) -> xr.DataArray:
    """The mean of the rates in each row of the table, weighted by person-years."""

    def of_block(rates: xr.DataArray, people: xr.DataArray) -> xr.DataArray:
        lived = mean_population(people).sel(year=rates.year) + 1e-9  # an empty cell still has its rate
        return request.total(lived * rates) / request.total(lived)

    rates = request.chosen(rates)
    return in_blocks(of_block, rates, request.chosen(people).sel(age=rates.age))


def death_rate(request: Request) -> xr.DataArray:
    return _pooled(request, request.tree["paths/mortality"].death_rate, request.population)


def fertility_rate(request: Request) -> xr.DataArray:
    women = request.population.sel(sex="female", drop=True)
    return _pooled(request, request.tree["paths/fertility"].fertility_rate, women)


def _over_sexes(request: Request, values: xr.DataArray, alive: xr.DataArray) -> xr.DataArray:
    """Each sex's value where they are asked for apart, and otherwise their mean among those alive."""
    if "sex" in request.by:
        return values if request.sex is None else values.sel(sex=[request.sex])
    if request.sex is not None:
        return values.sel(sex=request.sex, drop=True)
    return (values * (alive / alive.sum("sex", skipna=False))).sum("sex", skipna=False)


def life_expectancy(request: Request) -> xr.DataArray:
    """At birth as it would be measured, and at other ages from the underlying rates."""
    ages = request.age_range()
    starts = request.row_starts(np.arange(ages.start, ages.stop))
    at_birth = _over_sexes(request, request.tree["indicators"].life_expectancy, NEWBORN)
    if starts[-1] == 0:
        return request.as_rows(at_birth.expand_dims(age=starts), ages.stop - 1)

    def of_block(rates: xr.DataArray) -> xr.DataArray:
        table = life_table.life_table(rates.values)
        expectancy, alive = (rates.copy(data=column).isel(age=starts).astype(float) for column in (table.ex, table.lx))
        return _over_sexes(request, expectancy, NEWBORN * (alive + 1e-300))

    values = in_blocks(of_block, request.tree["paths/mortality"].death_rate)
    return request.as_rows(values.where(values.age > 0, at_birth.sel(year=values.year)), ages.stop - 1)


def dying_before(age: int) -> Callable[[Request], xr.DataArray]:
    """The life table's deaths before an exact age, for each 1,000 born."""

    def per_thousand(request: Request) -> xr.DataArray:
        rates = request.tree["paths/mortality"].death_rate.isel(age=slice(age + 1)).astype(float)
        return 1000 * _over_sexes(request, 1 - along_age(lambda m: life_table.survivors(m)[..., age], rates), NEWBORN)

    return per_thousand


def net_reproduction_rate(request: Request) -> xr.DataArray:
    """The daughters that a newborn girl would have at the year's rates of fertility and mortality."""

    def children(fertility: xr.DataArray, mortality: xr.DataArray) -> xr.DataArray:
        lived = along_age(lambda m: life_table.life_table(m.astype(float)).Lx, mortality, keep=True)
        return (lived * fertility).sum("age", skipna=False)

    fertility = request.tree["paths/fertility"].fertility_rate
    mortality = request.tree["paths/mortality"].death_rate.sel(sex="female", drop=True)
    needed = mortality.isel(age=slice(int(fertility.age[-1]) + 2))  # the last age is taken as open
    return in_blocks(children, fertility, needed) * share_of_girls(request)


def _fertility_since_the_data_began(request: Request) -> xr.DataArray:
    future, past = (tree["paths/fertility"].fertility_rate for tree in (request.tree, request.past()))
    past = past.isel(draw=0, drop=True).sel(year=slice(None, int(future.year[0]) - 1)).astype(future.dtype)
    return xr.concat([past.expand_dims(draw=future.draw.values), future], "year") if past.size else future


def cohort_fertility(request: Request) -> xr.DataArray:
    """By year of birth, for cohorts whose years from 15 to 49 all lie in the data or the forecast.

    Women born in year c are aged x in years c + x and c + x + 1, half the time in each.
    """
    joined = _fertility_since_the_data_began(request)
    rates = joined.values
    cohorts = max(rates.shape[1] - rates.shape[2], 0)
    lived = (rates[:, age : age + cohorts + 1, age].astype(float) for age in range(rates.shape[2]))
    completed = sum((years[:, :-1] + years[:, 1:]) / 2 for years in lived) if cohorts else np.empty((len(rates), 0))
    first = int(joined.year[0]) - int(joined.age[0])
    return xr.DataArray(completed, {"draw": joined.draw.values, "year": first + np.arange(cohorts)})
