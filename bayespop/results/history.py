"""The observed past, laid out as a forecast with a single draw, so that one definition of each quantity serves both."""

import numpy as np
import xarray as xr

from bayespop.demography.ages import MOTHERS_AGES, SEXES
from bayespop.demography.curves import mean_age_at_childbearing
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs import arrays
from bayespop.inputs.data import Data


def history(data: Data) -> xr.DataTree:
    """The groups of a result, from data whose ages are closed."""
    data = arrays.by_single_age(data)  # or one coarse year long ago would blur all the others
    births, deaths = arrays.births(data), arrays.deaths(data)
    fertility = xr.DataArray(births.rates, {"year": births.years, "age": MOTHERS_AGES})
    death_rates = deaths.rates
    # A small population can go a year without a death in the open group, which no life table survives.
    pooled = (deaths.single[..., -1].sum(0) + 0.5) / (deaths.exposure[..., -1].sum(0) + 1)
    death_rates[..., -1] = np.where(deaths.single[..., -1] < 5, pooled, death_rates[..., -1])
    mortality = xr.DataArray(death_rates, {"year": deaths.years, "sex": SEXES, "age": deaths.ages})
    indicators = {
        "tfr": fertility.sum("age"),
        "mean_age_at_childbearing": xr.DataArray(
            mean_age_at_childbearing(births.rates, MOTHERS_AGES), [fertility.year]
        ),
        "life_expectancy": xr.DataArray(life_expectancy(death_rates), [mortality.year, mortality.sex]),
    }
    flows, by_sex = arrays.flows(data), arrays.births_by_sex(data)
    born = fertility.copy(data=births.single) * (by_sex / by_sex.sum("sex")).fillna(0)
    if data.migration is not None:
        gross = data.migration.sum("age", min_count=1) if "age" in data.migration.dims else data.migration
        flows = flows.merge(gross, join="outer", compat="no_conflicts")
    groups = {
        "stocks": data.population.to_dataset(name="population"),
        "flows": flows,
        "indicators": xr.merge([v.rename(k) for k, v in indicators.items()], join="outer", compat="no_conflicts"),
        "paths/fertility": xr.Dataset({"fertility_rate": fertility, "births": born.transpose("year", "sex", "age")}),
        "paths/mortality": xr.Dataset({"death_rate": mortality, "deaths": mortality.copy(data=deaths.single)}),
        "paths/migration": xr.Dataset(),
    }
    if data.covariates is not None:
        groups["paths/migration"] = data.covariates.to_dataarray("series", "covariate").to_dataset()
    return xr.DataTree.from_dict({name: group.expand_dims(draw=[0]) for name, group in groups.items()})
