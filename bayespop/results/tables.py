"""Draws as flat tables, for printing and export."""

from collections.abc import Sequence

import pandas as pd
import xarray as xr

from bayespop.errors import check_year
from bayespop.results.choices import Choice
from bayespop.results.quantities import quantiles

RADIX = 100_000


def in_years(table: pd.DataFrame, years: Sequence[int] | None) -> pd.DataFrame:
    """The rows of these years, or all."""
    for year in years or ():
        check_year(year, set(table.year))
    return table[table.year.isin(years)] if years else table


def labelled(rows: pd.DataFrame, values: xr.DataArray, choice: Choice) -> pd.DataFrame:
    """Rows of a quantity, after the columns that say whose it is. A dimension takes the place of its label."""
    labels = choice.labels | ({"weights": values.attrs["weights"]} if "weights" in values.attrs else {})
    rows = rows.rename(columns={"age_group": "ages"})
    if "region" in values.dims:  # a region's name stands beside its code
        names = dict(zip(values.region.values, values.region_name.values, strict=True))
        named = {"region_name": ""} if any(code != name for code, name in names.items()) else {}
        rows = rows.drop(columns="region_name", errors="ignore").assign(
            **{key: rows.region.map(names) for key in named}
        )
        labels = {"region": ""} | named | labels
    elif "region" in values.attrs:
        labels = {"region": values.attrs["region"]} | labels
    first = ["age" if name == "ages" and "age" in rows else name for name in labels]
    rows = rows.assign(**{name: labels[name] for name in first if name not in rows})
    return rows[[*first, *(name for name in rows if name not in first)]]


def summary_rows(values: xr.DataArray, choice: Choice, intervals: Sequence[float]) -> pd.DataFrame:
    """The median and intervals of each cell."""
    cells = pd.MultiIndex.from_product([values[dim].values for dim in values.dims[1:]], names=values.dims[1:])
    bounds = {name: bound.ravel() for name, bound in quantiles(values.values, intervals).items()}
    rows = cells.to_frame(index=False)
    return labelled(rows[[*values.dims[2:], "year"]].assign(**bounds), values, choice)


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Tables under one another, with the columns of the widest."""
    table, columns = pd.concat(tables, ignore_index=True), max((table.columns for table in tables), key=len)
    if "citizenship" in table:
        table["citizenship"] = table.citizenship.fillna("all")
    return table[[*columns, *(name for name in table if name not in columns)]]


def life_table_rows(draws: xr.Dataset, intervals: Sequence[float]) -> pd.DataFrame:
    """The median of each column for 100,000 born, then the intervals of life expectancy and of the other columns."""
    draws = (draws if "sex" in draws.dims else draws.expand_dims("sex")).transpose("draw", "sex", "age")
    cells = pd.MultiIndex.from_product([draws.sex.values, draws.age.values], names=["sex", "age"])
    medians, bounds = {}, {}
    for name in draws:
        values = draws[name].values.reshape(-1, len(cells)) * (RADIX if name in ("lx", "dx", "Lx", "Tx") else 1)
        found = quantiles(values, intervals)
        medians[name], bounds[name] = found.pop("median"), {f"{name}_{end}": bound for end, bound in found.items()}
    ordered = {column: bound for its in (bounds.pop("ex"), *bounds.values()) for column, bound in its.items()}
    return pd.DataFrame(medians | ordered, cells).reset_index()
