"""Every draw as long tables, written a few draws at a time so that memory stays small."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import xarray as xr

from bayespop.demography.ages import SEXES, group_matrix
from bayespop.files import replacing
from bayespop.results.result import Result

_DRAWS = 50  # at a time
_BAYESPOP_AGES = np.arange(101)


def _parts(result: Result) -> Iterator[slice]:
    return (slice(start, start + _DRAWS) for start in range(0, result.draws, _DRAWS))


def _keys(values: xr.DataArray) -> dict[str, np.ndarray]:
    """Each cell's position along each dimension, in the order of `ravel`."""
    return dict(zip(map(str, values.dims), np.indices(values.shape, np.int32).reshape(values.ndim, -1), strict=True))


def _cells(result: Result, rows: slice) -> pa.Table:
    people, flows = result["stocks"].population[rows], result["flows"]
    at = _keys(people)
    columns = {dim: pa.array(people[dim].values.astype(np.int32)[at[dim]]) for dim in ("draw", "year", "age")}
    columns["sex"] = pa.DictionaryArray.from_arrays(at["sex"].astype(np.int8), SEXES)
    columns = {dim: columns[dim] for dim in at} | {"population": pa.array(people.values.ravel())}
    during_the_year = {
        "births": flows.births[rows].expand_dims(age=[0]),
        "deaths": flows.deaths[rows],
        "net_migration": flows.net_migration[rows],
        "death_rate": result["paths/mortality"].death_rate[rows],
        "fertility_rate": result["paths/fertility"].fertility_rate[rows].expand_dims(sex=SEXES[:1]),
    }
    for name, values in during_the_year.items():
        filled = values.reindex({dim: people[dim] for dim in at}, fill_value=0).transpose(*at).astype(values.dtype)
        columns[name] = pa.array(filled.values.ravel(), mask=at["year"] == result.horizon)
    return pa.table(columns)


def write_parquet(result: Result, path: Path) -> None:
    """One row for each draw, year, sex and age."""
    with replacing(path) as draft, pyarrow.parquet.ParquetWriter(draft, _cells(result, slice(1)).schema) as writer:
        for rows in _parts(result):
            writer.write_table(_cells(result, rows))


def _trajectories(values: xr.DataArray, location: int, heading: str) -> pa.Table:
    at = _keys(values)
    columns = {"LocID": np.full(values.size, location), "Year": values.year.values[at["year"]]}
    columns["Trajectory"] = values.draw.values[at["draw"]] + 1
    columns |= {"Age": at["age"]} if "age" in at else {}
    return pa.table(columns | {heading: values.values.ravel().round(6)})


def write_for_bayespop(result: Result, folder: Path, location: int) -> None:
    """The inputs `tfr.file`, `e0F.file`, `e0M.file`, `migFtraj` and `migMtraj` of an annual `pop.predict`."""
    migrants = result["flows"].net_migration
    ages = {"age": migrants.age.values, "closed": _BAYESPOP_AGES}
    thousands = xr.DataArray(group_matrix(_BAYESPOP_AGES, ages["age"]) / 1000, ages)
    files = {"tfr": (result.quantity("tfr"), "TF")}
    for sex in SEXES:
        files[f"e0{sex[0].upper()}"] = result.quantity("life_expectancy", sex=sex), "e0"
        files[f"mig{sex[0].upper()}"] = migrants.sel(sex=sex, drop=True), "Migration"
    with ExitStack() as drafts:  # all are moved into place together, so the folder never mixes two forecasts
        for name, (values, heading) in files.items():
            with drafts.enter_context(replacing(folder / f"{name}.csv")).open("wb") as file:
                for rows in _parts(result):
                    part = values[rows]
                    part = part.dot(thousands).rename(closed="age") if "age" in part.dims else part
                    options = pyarrow.csv.WriteOptions(include_header=not rows.start)
                    pyarrow.csv.write_csv(_trajectories(part, location, heading), file, options)
