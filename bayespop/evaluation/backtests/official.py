"""Past official projections, to be scored beside the model."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.plain import read_table

QUANTITIES = ("population", "births", "deaths", "tfr", "net_migration")
_LAYOUT = f"Give the columns edition and year, and one or more of {', '.join(QUANTITIES)}."


def read_official(source: str | Path | pd.DataFrame) -> dict[int, pd.DataFrame]:
    """Each edition's figures by year, under its origin. Edition Y starts on 1 January Y, so its origin is Y - 1."""
    given = isinstance(source, pd.DataFrame)
    name = "The table of official projections" if given else Path(source).name
    table = source if isinstance(source, pd.DataFrame) else read_table(source)
    table = table.rename(columns=lambda heading: "_".join(str(heading).lower().split()))
    figures = [column for column in QUANTITIES if column in table and table[column].notna().any()]
    if not figures or not {"edition", "year"} <= set(table):
        raise InputError(f"{name} has figures in the columns {', '.join(table.dropna(axis=1, how='all'))}.\n{_LAYOUT}")
    numbers = table[["edition", "year", *figures]].apply(pd.to_numeric, errors="coerce").astype(float)
    for column, values in numbers.items():
        if column in figures:
            wrong = (table[column].notna() & ~np.isfinite(values)) | ((values < 0) & (column != "net_migration"))
        else:
            wrong = values % 1 != 0
        if wrong.any():
            cell = table[column][wrong].iloc[0]
            shown = "an empty cell" if pd.isna(cell) else f"'{cell}'"
            raise InputError(
                f"{name} has {shown} under {column}.\n"
                + ("Give a possible number, or leave the cell empty." if column in figures else "Give a year.")
            )
    numbers = numbers.astype({"edition": int, "year": int})
    for row in numbers[numbers.duplicated(["edition", "year"])].head(1).itertuples():
        raise InputError(
            f"{name} has more than one row for {row.year} in edition {row.edition}.\n"
            "Keep one variant, with totals for both sexes and all ages."
        )
    return {int(edition) - 1: rows.set_index("year")[figures] for edition, rows in numbers.groupby("edition")}


def as_draw(edition: pd.DataFrame, like: xr.DataArray) -> xr.DataArray:
    """An edition as one draw with the years and cells of `like`, and NaN for what it does not give."""
    draw = xr.full_like(like[:1], np.nan)
    for quantity, values in edition.items():
        years = draw.year.values + (quantity == "population")
        draw.values[0, :, np.flatnonzero(draw.quantity == quantity)[0]] = values.reindex(years)
    return draw
