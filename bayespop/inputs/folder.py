"""Data from a data folder."""

from pathlib import Path

import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.files import shipped
from bayespop.inputs.data import Data
from bayespop.inputs.plain import read_table
from bayespop.inputs.text import read_text


def _dataset(path: Path) -> xr.Dataset:
    frame = read_table(path)
    if "age" in frame:
        frame["age"] = frame.age.astype(str).str.extract(r"(\d+)")[0].astype(int)
    if "sex" in frame and (frame.sex == "total").all():
        frame = frame.drop(columns="sex")
    dims = [dim for dim in ("year", "sex", "citizenship", "age") if dim in frame]
    frame = frame.astype({dim: object for dim in dims if dim in ("sex", "citizenship")})
    table = frame.set_index(dims).sort_index().astype(float).to_xarray()
    return table.assign_coords({dim: table[dim].values.tolist() for dim in dims})


def read_data(source: str | Path) -> Data:
    """Read and validate one population's counts."""
    folder = Path(source)
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder.\nName a data folder, or make one with `bayespop import`."
        )
    population = _dataset(folder / "population.csv").population
    found = {
        name: _dataset(path)
        for name in ("births", "fertility_rates", "births_by_sex", "migration", "covariates")
        if (path := folder / f"{name}.csv").exists()
    }
    if "births" in found:
        births = found["births"].births
    else:
        rates = found["fertility_rates"].rate
        women = population.sel(sex="female", drop=True).rolling(year=2).mean().shift(year=-1)[:-1]
        groups = [women.sel(age=slice(age, age + 4)).sum("age") for age in rates.age.values]
        births = (rates * xr.concat(groups, pd.Index(rates.age.values, name="age"))).rename("births")
    breaks, sources = folder / "breaks.csv", folder / "SOURCES.md"
    return Data(
        name=folder.resolve().name,
        population=population,
        deaths=_dataset(folder / "deaths.csv").deaths,
        births=births,
        births_by_sex=found["births_by_sex"].births if "births_by_sex" in found else None,
        migration=found.get("migration"),
        covariates=found.get("covariates"),
        breaks=tuple(read_table(breaks).year.tolist()) if breaks.exists() else (),
        sources=read_text(sources) if sources.exists() else "",
    )


def example() -> Data:
    """Denmark, 1974-2012."""
    return read_data(shipped("data") / "denmark")
