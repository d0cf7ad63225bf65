"""Data from a data folder, from files as people have them, or from tables in memory."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.collect import FOLDER_TABLES, with_births
from bayespop.inputs.data import FLOWS, Data
from bayespop.inputs.formats import Source
from bayespop.inputs.options import Options
from bayespop.inputs.regions.folder import gather_any
from bayespop.inputs.text import read_text
from bayespop.inputs.validation import check_enough_years, check_together

Sources: TypeAlias = Source | Sequence[Source] | None

_REQUIRED = {
    "population": "year,sex,age,population",
    "deaths": "year,sex,age,deaths",
    "births": "year,age,births (or fertility_rates.csv, with year,age,rate)",
}


def _array(groups: pd.DataFrame, name: str) -> xr.DataArray:
    """A table over the dimensions that it has, with NaN at the ages inside a group."""
    keys = groups[["year", "sex", "citizenship", "start"]].rename(columns={"start": "age"})
    keys = keys.loc[:, ~keys.isin({"sex": ["total"], "citizenship": [""], "age": [-1]}).all()]
    coords = {dim: np.array(sorted(set(keys[dim].tolist()))) for dim in keys}
    values = np.full([len(labels) for labels in coords.values()], np.nan)
    values[tuple(np.searchsorted(labels, keys[dim].tolist()) for dim, labels in coords.items())] = groups.value
    if "age" in coords:  # mothers' ages may start later in some years than in others
        values[np.logical_and.accumulate(np.isnan(values), axis=-1)] = 0
    return xr.DataArray(values, coords, dims=list(coords), name=name)


def read_data(
    source: str | os.PathLike | xr.Dataset | None = None,
    *,
    population: Sources = None,
    deaths: Sources = None,
    births: Sources = None,
    fertility_rates: Sources = None,
    death_rates: Sources = None,
    exposures: Sources = None,
    births_by_sex: Sources = None,
    migration: Sources = None,
    covariates: Source | None = None,
    breaks: Sequence[int] = (),
    name: str | None = None,
    **options: Any,
) -> Data:
    """Read and validate one population's counts.

    `source` is a data folder, or a Dataset with a variable for each table. A table can also be given
    by itself, in place of the folder's: a file in any format that `bayespop import` reads, a pandas
    or xarray object, or a list of those. `breaks` are years whose growth balance is not migration.

    The options say what a file does not: `select`, `sum_over`, `labels`, `counted_on`,
    `age_at_year_end`, `thousands`, `persons`, `rates_per`, `decimal` and `encoding`. See docs/import.md.
    """
    given: dict[str, Any] = {
        "population": population,
        "deaths": deaths,
        "births": births,
        "fertility_rates": fertility_rates,
        "death_rates": death_rates,
        "exposures": exposures,
        "births_by_sex": births_by_sex,
        "migration": migration,
        "covariates": covariates,
        "breaks": breaks,
    }
    known = [*given, "name", *(option.name for option in fields(Options))]
    for word in sorted(set(options) - set(known)):
        raise InputError(f"read_data has no argument {word!r}.\n{did_you_mean(word, known)}")
    folder = None
    if isinstance(source, xr.Dataset):
        given |= {kind: source[kind] for kind in FOLDER_TABLES if kind in source and given[kind] is None}
    elif isinstance(source, str | os.PathLike):
        folder = Path(source).expanduser()
    elif source is not None:
        raise InputError(
            f"read_data takes a folder first, not a {type(source).__name__}.\n"
            "Name each table, as in read_data(population=..., deaths=..., births=...)."
        )
    tables, regions = gather_any(folder, given, Options(**options))
    tables = with_births(tables)
    for kind, columns in _REQUIRED.items():
        if kind not in tables:
            raise InputError(
                f"{folder} has no {kind}.csv.\n"
                f"Add it, with the columns {columns}, or run `bayespop import --{kind} FILE`."
                if folder
                else f"There is no table of {kind} by age.\nGive a data folder, or {kind}=..."
            )
    check_together(tables)
    check_enough_years(tables)
    for table in tables.values():
        for warning in table.notes.warnings:
            warnings.warn(f"{table.name}: {warning}", stacklevel=2)

    found: dict[str, Any] = {
        kind: _array(tables[kind].frame, kind).reindex(year=np.array(tables[kind].years))
        for kind in (*_REQUIRED, "births_by_sex")
        if kind in tables
    }
    if "migration" in tables:
        flows = tables["migration"].frame.groupby("flow")
        found["migration"] = xr.Dataset({flow: _array(flows.get_group(flow), flow) for flow in FLOWS})
    if "covariates" in tables:
        found["covariates"] = tables["covariates"].frame.set_index("year").to_xarray()
    if "breaks" in tables:
        found["breaks"] = tuple(tables["breaks"].frame.year.tolist())
    if folder and (folder / "SOURCES.md").is_file():
        found["sources"] = read_text(folder / "SOURCES.md")
    return Data(name=name or (folder.resolve().name if folder else "population"), regions=regions, **found)
