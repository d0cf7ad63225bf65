"""A PyMC model's variables as labelled arrays."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.sampling.backend.density import Density
from bayespop.sampling.backend.interpreted import INTERPRETED

_HIDDEN = "_raw"  # ends the names of what serves the sampler alone


def stored(model: pm.Model) -> list[Any]:
    """The variables whose draws a fit keeps."""
    return [node for node in model.free_RVs + model.deterministics if not node.name.endswith(_HIDDEN)]


def named_draws(density: Density, points: np.ndarray) -> xr.Dataset:
    """The stored variables at the sampler's points (chain, draw, coordinate)."""
    kept = stored(density.model)
    variables = {
        node.name: values.astype(np.float32) if values[0, 0].size > 200 else values  # large ones fill the file
        for node, values in zip(kept, density.evaluate(kept, points), strict=True)
    }
    sample = {"chain": np.arange(points.shape[0]), "draw": np.arange(points.shape[1])}
    return labelled(density.model, variables, tuple(sample)).assign_coords(sample)


def constant_data(model: pm.Model) -> xr.Dataset:
    """The model's `pm.Data`, but for what serves the sampler alone."""
    kept = {node.name: node.get_value() for node in model.data_vars if not node.name.endswith(_HIDDEN)}
    return labelled(model, kept, ())


def observed_data(model: pm.Model) -> xr.Dataset:
    """What the model's observed variables were given."""
    given = {node.name: model.rvs_to_values[node].eval(mode=INTERPRETED) for node in model.observed_RVs}
    return labelled(model, given, ())


def labelled(model: pm.Model, arrays: dict[str, np.ndarray], leading: tuple[str, ...]) -> xr.Dataset:
    """Arrays named as in the model, with its dimensions after the `leading` ones."""
    variables = {}
    for name, values in arrays.items():
        dims = model.named_vars_to_dims.get(name) or [None] * (np.ndim(values) - len(leading))
        dims = dims[: np.ndim(values) - len(leading)]  # a multivariate density has none for its own axis
        variables[name] = ((*leading, *(dim or f"{name}_dim_{axis}" for axis, dim in enumerate(dims))), values)
    dataset = xr.Dataset(variables)
    return dataset.assign_coords({dim: list(model.coords[dim]) for dim in dataset.dims if model.coords.get(dim)})
