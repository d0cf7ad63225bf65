"""The user's own weights by age, and perhaps by sex and year: what each person counts for in a sum."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.demography.ages import SEXES
from bayespop.errors import InputError
from bayespop.inputs.labels import Band, dimension, parse_ages, parse_sex
from bayespop.inputs.options import listing
from bayespop.inputs.plain import read_table

Weights: TypeAlias = str | os.PathLike | Mapping[Any, float] | pd.DataFrame | pd.Series | xr.DataArray
_LAYOUT = "Give the columns age and weight, and sex or year if the weights differ by those."


def _frame(given: Weights) -> tuple[pd.DataFrame, str]:
    """The weights as rows, and what to call them in a message."""
    if isinstance(given, str | os.PathLike):
        return read_table(given), Path(given).name
    if isinstance(given, Mapping):
        given = pd.DataFrame({"age": [str(age) for age in given], "weight": list(given.values())})
    if isinstance(given, xr.DataArray) and given.dims:
        given = given.to_series()
    if isinstance(given, pd.Series):
        given = given.rename_axis(given.index.names if any(given.index.names) else "age").to_frame(
            given.name or "weight"
        )
    if not isinstance(given, pd.DataFrame):
        raise InputError(f"The weights are a {type(given).__name__}.\nGive a file, a frame or a dict by age.")
    return given.reset_index(drop=not any(given.index.names)).rename(columns=str), "The table of weights"


def _rows(frame: pd.DataFrame, name: str) -> tuple[pd.DataFrame, str]:
    """The columns age, sex, year and weight, and the weights' own heading."""
    roles = {column: role for column in frame if (role := dimension(column)) in ("age", "sex", "year")}
    frame, others = frame.rename(columns=roles), [column for column in frame if column not in roles]
    if "sex" not in frame and sorted(str(parse_sex(column)) for column in others) == SEXES:
        frame, others = frame.melt(list(roles.values()), others, "sex", "weight"), ["weight"]
    if len(others) > 1:
        others = [column for column in others if pd.to_numeric(frame[column], errors="coerce").notna().any()]
    if "age" not in frame or len(others) != 1 or frame.empty or frame.columns.has_duplicates:
        raise InputError(f"{name} has {len(frame)} rows and the columns {listing(frame)}.\n{_LAYOUT}")
    rows = frame.reindex(columns=["age"]).assign(sex=frame.get("sex", "both"), year=frame.get("year", 0))
    rows["age"] = rows.age.astype(str).str.removesuffix(".0")
    for column, heading in (("year", "year"), ("weight", others[0])):
        cells = frame.get(heading, rows.year)
        rows[column] = pd.to_numeric(cells, errors="coerce").astype(float)
        for at in np.flatnonzero(~np.isfinite(rows[column]))[:1]:
            raise InputError(
                f"{name}: the {column} at age {rows.age.iloc[at]} is {str(cells.iloc[at])!r}.\n"
                "Give a number, or remove the row."
            )
    return rows, others[0]


def _bands(labels: list[str], name: str) -> dict[str, Band]:
    bands = {}
    for label, band in parse_ages(labels).items():
        if band is None or band.start < 0:
            raise InputError(f"{name}: the age {label!r} was not understood.\nWrite ages as 6, 7-15 or 65+.")
        bands[label] = band
    singles = sorted(band.start for band in bands.values() if band.end == band.start + 1 and band.start != 1)
    if len(singles) > 2 and set(np.diff(singles).tolist()) in ({5}, {10}):
        raise InputError(
            f"{name} has the ages {listing(singles, 3)}, which look like the first ages of groups.\n"
            "Write each group with both its ends, as in 15-19 and 65+."
        )
    return bands


def read_weights(given: Weights, population: xr.DataArray) -> xr.DataArray:
    """A weight for each year, sex and age of a population. Whoever is not listed counts for nothing.

    Between the years that are given the weights change in a straight line, and outside them they stay as they are.
    """
    frame, name = _frame(given)
    rows, heading = _rows(frame, name)
    bands, years, top = _bands(list(rows.age.unique()), name), np.unique(rows.year), population.sizes["age"] - 1
    grid = np.full((len(years), len(SEXES), max(band.start for band in bands.values()) + top + 2), np.nan)
    for row in rows.itertuples():
        if (sex := parse_sex(str(row.sex))) not in (*SEXES, "total"):
            raise InputError(f"{name}: the sex {row.sex!r} was not understood.\nWrite female, male or both.")
        sexes = slice(None) if sex == "total" else SEXES.index(sex)
        cells = grid[np.searchsorted(years, row.year), sexes, slice(*bands[row.age])]
        if not np.isnan(cells).all():
            raise InputError(f"{name} gives the ages {row.age} more than one weight.\nLet no two rows overlap.")
        cells[...] = row.weight
    if np.nan_to_num(abs(grid[..., top:] - np.nan_to_num(grid[..., top : top + 1]))).any():
        raise InputError(
            f"{name} has several weights within the ages {top}+, which the forecast holds as one group.\n"
            f"Give {top}+ one weight, or forecast with a higher --max-age."
        )
    between = np.stack([np.interp(population.year, years, own) for own in np.eye(len(years))], 1)
    coords = {dim: population[dim].values for dim in ("year", "sex", "age")}
    title = (
        Path(name).stem
        if heading in ("weight", "weights", "value") and isinstance(given, str | os.PathLike)
        else heading
    )
    return xr.DataArray(np.tensordot(between, np.nan_to_num(grid[..., : top + 1]), 1), coords, list(coords), title)
