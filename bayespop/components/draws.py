"""Reading a component's fit."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr


def posterior_size(fit: xr.DataTree) -> int:
    """The number of draws over all chains; one if nothing was estimated."""
    return fit["posterior"].sizes["chain"] * fit["posterior"].sizes["draw"] if "posterior" in fit.children else 1


def select_draws(fit: xr.DataTree, index: np.ndarray) -> xr.Dataset:
    """What `Component.simulate` gets: these draws of the pooled chains, and the model's data."""
    # Plain variables, since indexing and merging Datasets takes as long as a component's simulation.
    variables: dict[Hashable, xr.Variable] = {}
    coords: dict[Hashable, Any] = {}
    for name in ("posterior", "constant_data"):
        if name in fit.children:
            group = fit.children[name].to_dataset(inherit=False)
            coords |= {dim: labels for dim, labels in group.coords.variables.items() if dim not in ("chain", "draw")}
            variables |= {key: _pooled(values, index) for key, values in group.data_vars.variables.items()}
    return xr.Dataset(variables, {"draw": np.arange(len(index))} | coords)


def _pooled(variable: xr.Variable, index: np.ndarray) -> xr.Variable:
    if "chain" not in variable.dims:
        return variable
    variable = variable.transpose("chain", "draw", ...)
    return xr.Variable(variable.dims[1:], variable.values[np.divmod(index, variable.shape[1])], variable.attrs)


def by_draw(posterior: xr.Dataset, name: str) -> np.ndarray:
    """A variable's values with draws first, whether it was sampled or fixed."""
    values = posterior[name]
    return values.values if "draw" in values.dims else np.broadcast_to(values, (posterior.sizes["draw"], *values.shape))
