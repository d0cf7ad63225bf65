"""Parts of a forecast as flat tables, for printing and export."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.errors import check_choice, check_year
from bayespop.results.quantities import Ages, parse_ages, quantiles
from bayespop.results.result import Result


def in_years(table: pd.DataFrame, years: Sequence[int] | None) -> pd.DataFrame:
    """The rows of these years, or all."""
    for year in years or ():
        check_year(year, set(table.year))
    return table[table.year.isin(years)] if years else table


def trajectories(draws: xr.DataArray, years: Sequence[int] | None) -> pd.DataFrame:
    """One row for each draw and year."""
    return in_years(draws.to_dataframe().reset_index(), years)


def life_table(forecast: Result, year: int, sex: str | None, ages: Ages, intervals: Sequence[float]) -> pd.DataFrame:
    """The median of each column, per 100,000 born, and the intervals of life expectancy."""
    check_choice("sex", sex, SEXES, optional=True)
    draws = forecast.life_table(year).drop_vars("year").sel(sex=[sex] if sex else SEXES)
    draws = draws.isel(age=parse_ages("0+" if ages is None else ages, draws.sizes["age"] - 1))
    table = draws.median("draw").to_dataframe(["sex", "age"]).reset_index()
    table[["lx", "dx", "Lx", "Tx"]] *= 100_000
    bounds = quantiles(draws.ex.values, intervals)
    return table.assign(**{f"ex_{name}": values.ravel() for name, values in bounds.items() if name != "median"})
