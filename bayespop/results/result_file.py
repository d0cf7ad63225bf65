"""forecast.nc: one NetCDF file with the draws, the fit, the model and the data. docs/result-file.md lays it out."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from os.path import expanduser
from pathlib import Path
from typing import Any

import h5netcdf
import xarray as xr

from bayespop import __version__
from bayespop.components.missing import stand_in_if_missing
from bayespop.components.specification import Specification
from bayespop.errors import InputError, check_choice
from bayespop.files import replacing
from bayespop.inputs.data import TABLES, Data
from bayespop.results import format_1
from bayespop.results.redrawn import Redrawn, sizes_of, summaries
from bayespop.results.regions.saving import from_regions, to_regions
from bayespop.results.result import Result
from bayespop.sampling.fitted_model import FittedModel
from bayespop.spec.model_file import KINDS

FORMAT_VERSION = 2
_DRAWS = ("stocks", "flows", "indicators", "paths", "regions")
_PACKAGES = ("pymc", "pytensor", "nutpie", "jax", "numpy", "scipy", "xarray")
_open_tree = partial(xr.open_datatree, engine="h5netcdf")


def save(forecast: Result, path: str | Path, keep: str = "all") -> None:
    """Write a result file: with all draws, or with the fit and the summaries alone."""
    check_choice("value of keep", keep, ("all", "fit"))
    fit = forecast.fit
    tree = forecast.tree.copy() if keep == "all" else xr.DataTree(children={"summaries": _summaries(forecast)})
    for kind, posterior in fit.posteriors.items():
        tree[f"fit/{kind}"] = posterior
    tree["data"] = _from_data(fit.data)
    for number, donor in enumerate(fit.donors, 1):
        tree[f"donors/{number}"] = _from_data(donor)
    tree["fit"].attrs = {"seed": fit.seed} | ({} if fit.first_year is None else {"first_year": fit.first_year})
    tree.attrs = {
        "format_version": FORMAT_VERSION,
        "versions": json.dumps({"bayespop": __version__} | {name: version(name) for name in _PACKAGES}),
        "seed": forecast.seed,
        "model": fit.model.model_dump_json(),
        "notes": json.dumps(forecast.notes),
    }
    with replacing(expanduser(path)) as draft:
        tree.to_netcdf(draft, engine="h5netcdf", encoding=_compression(tree) if keep == "fit" else None)


def _summaries(forecast: Result) -> xr.DataTree:
    if isinstance(forecast._draws, Redrawn):
        return forecast._draws.summaries.copy()
    tables = {"headlines": forecast.summary()}
    if forecast.fit.data.regions is not None:
        tables["regions"] = forecast.summary(by="region")
    return summaries(forecast.tree, tables)


def _compression(tree: xr.DataTree) -> dict[str, dict[Any, dict[str, Any]]]:
    """Without loss, since a posterior that differed in its last digit would give other draws."""
    return {
        group.path: {
            name: {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": values.shape}
            for name, values in group.data_vars.items()
            if values.dtype.kind in "fi" and 1e4 < values.nbytes < 1e9
        }
        for group in tree.subtree
    }


def read_result(path: str | Path, model_class: type[Specification]) -> Result:
    """Read a result file. Its model is made an instance of this class."""
    with _opened(path) as tree:
        fit, seed, notes = _fit(tree, model_class), int(tree.attrs["seed"]), tuple(json.loads(tree.attrs["notes"]))
        if "summaries" in tree.children:
            return Result(Redrawn(fit, seed, tree["summaries"].copy().load()), fit, seed, notes)
        draws = xr.DataTree(children={name: tree[name].copy().load() for name in _DRAWS if name in tree.children})
        return Result(draws, fit, seed, notes)


def read_fit(path: str | Path, model_class: type[Specification]) -> FittedModel:
    """Read only the fit, which is a small part of the file."""
    with _opened(path) as tree:
        return _fit(tree, model_class)


def read_run(path: str | Path, model_class: type[Specification]) -> tuple[FittedModel, int, int, int]:
    """Read only what made the forecast: its fit, horizon, number of draws and seed."""
    with _opened(path) as tree:
        sizes = sizes_of(tree["summaries"]) if "summaries" in tree.children else tree["indicators"].sizes
        return _fit(tree, model_class), sizes["year"], sizes["draw"], int(tree.attrs["seed"])


def read_name(path: str | Path) -> str:
    """Read only the population's name. That is quick, and refuses a file that is no result or was cut short."""
    with _opened(path, h5netcdf.File) as file:
        return str(file["data"].attrs["name"])


@contextmanager
def _opened(path: str | Path, opener: Callable[[Path], Any] = _open_tree) -> Iterator[Any]:
    path = Path(expanduser(path))
    path = path / "forecast.nc" if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"There is no file {path}.\nGive the forecast.nc that `bayespop forecast` wrote.")
    try:
        with opener(path) as tree:
            if tree.attrs["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {tree.attrs['format_version']}, but this bayespop reads up to "
                    f"{FORMAT_VERSION}.\nUpgrade bayespop."
                )
            yield tree
    except InputError:
        raise
    except (OSError, KeyError, ValueError) as error:
        raise InputError(
            f"{path} is not a whole bayespop result ({error}).\n"
            "Give the forecast.nc that `bayespop forecast` wrote, or copy it again if it was cut short."
        ) from error


def _from_data(data: Data) -> xr.DataTree:
    tree = xr.DataTree()
    for name in TABLES:
        if (table := getattr(data, name)) is not None:
            # Users' names for series go in a coordinate, since NetCDF forbids many of them as names.
            table = table.to_dataarray("series") if name == "covariates" else table
            tree[name] = table if isinstance(table, xr.Dataset) else table.to_dataset(name=name)
    if data.regions is not None:
        tree["regions"] = from_regions(data.regions)
    tree.attrs = {
        "name": data.name,
        "sources": data.sources,
        "breaks": json.dumps(data.breaks),
    }
    return tree


def _to_data(tree: Any) -> Data:
    tables: dict[str, Any] = {}
    for name, group in tree.children.items():
        if name == "regions":
            tables[name] = to_regions(group)
            continue
        table = group.to_dataset().load()
        tables[name] = table if name == "migration" else table[name]
    if "covariates" in tables:
        tables["covariates"] = tables["covariates"].to_dataset("series")
    about = tree.attrs
    return Data(about["name"], breaks=tuple(json.loads(about["breaks"])), sources=about["sources"], **tables)


def _fit(tree: Any, model_class: type[Specification]) -> FittedModel:
    data = _to_data(tree["data"])
    donors = tuple(map(_to_data, tree["donors"].children.values())) if "donors" in tree.children else ()
    settings = json.loads(tree.attrs["model"])
    posteriors = {kind: tree["fit"][kind].copy().load() for kind in (*KINDS, *["regions"] * bool(data.regions))}
    if tree.attrs["format_version"] == 1:
        settings["projection"]["split_ages"] = "spline"  # as its components saw the data
        for kind in KINDS:
            settings[kind], posteriors[kind] = format_1.upgraded(kind, settings[kind], posteriors[kind])
    model = model_class(**settings | {kind: stand_in_if_missing(kind, settings[kind]) for kind in KINDS})
    first_year = tree["fit"].attrs.get("first_year")
    return FittedModel(model, data, int(tree["fit"].attrs["seed"]), posteriors, first_year and int(first_year), donors)
