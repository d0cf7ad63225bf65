"""Reading a component's fit."""

import numpy as np
import xarray as xr


def posterior_size(fit: xr.DataTree) -> int:
    """The number of draws over all chains; one if nothing was estimated."""
    return fit["posterior"].sizes["chain"] * fit["posterior"].sizes["draw"] if "posterior" in fit.children else 1


def select_draws(fit: xr.DataTree, index: np.ndarray) -> xr.Dataset:
    """What `Component.simulate` gets: these draws of the pooled chains, and the model's data."""
    parts = [xr.Dataset(coords={"draw": np.arange(len(index))})]
    if "posterior" in fit.children:
        posterior = fit.children["posterior"].to_dataset(inherit=False).drop_vars(["chain", "draw"])
        chain, draw = np.divmod(index, posterior.sizes["draw"])
        chosen = posterior.isel(chain=xr.Variable("pooled", chain), draw=xr.Variable("pooled", draw))
        parts.append(chosen.rename(pooled="draw"))
    if "constant_data" in fit.children:
        parts.append(fit.children["constant_data"].to_dataset(inherit=False))
    return xr.merge(parts, join="exact", compat="no_conflicts")


def by_draw(posterior: xr.Dataset, name: str) -> np.ndarray:
    """A variable's values with draws first, whether it was sampled or fixed."""
    values = posterior[name]
    return values.values if "draw" in values.dims else np.broadcast_to(values, (posterior.sizes["draw"], *values.shape))
