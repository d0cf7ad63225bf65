"""Future rates and flows, one path for each draw, before any population is projected."""

from __future__ import annotations

from collections.abc import Callable
from threading import Lock
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayespop.components.draws import posterior_size, select_draws
from bayespop.demography.ages import MOTHERS_AGES, SEXES
from bayespop.errors import InputError
from bayespop.projection.blocks import for_blocks
from bayespop.projection.counts import rate_factors
from bayespop.seeds import stream

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

# For each kind: a Dataset with its main variable, `posterior_draw`, and whatever else the component gives.
Paths = dict[str, xr.Dataset]
MAIN = {"fertility": "fertility_rate", "mortality": "death_rate", "migration": "net_migration"}
# In place of net migrants, a model may give these by sex and age, with `emigration`, the departures that it expects.
ARRIVALS, DEPARTURE_RATE = "arrivals", "departure_rate"


def posterior_index(fit: FittedModel, kind: str, draws: int, seed: int) -> np.ndarray:
    """Which posterior draw each path continues. All are used once before any is used again."""
    return np.resize(stream(seed, kind, "posterior").permutation(posterior_size(fit[kind])), draws)


def simulate_paths(
    fit: FittedModel,
    kind: str,
    horizon: int,
    index: np.ndarray,
    seed: int,
    workers: int | None = None,
    adjust: Callable[[xr.Dataset, int], xr.Dataset] | None = None,
) -> xr.Dataset:
    """One component's future for each posterior draw in `index`.

    `adjust` may change each numbered block's posterior before the component sees it.
    """
    component, main = fit.model.components[kind], MAIN[kind]
    coords: dict[str, Any] = {"year": fit.base_year + np.arange(horizon)}
    coords |= {"age": MOTHERS_AGES} if kind == "fertility" else {"sex": SEXES, "age": fit.closed.population.age.values}
    shape, dims = tuple(len(labels) for labels in coords.values()), ("draw", *coords)
    paths, lock = (
        xr.Dataset({"posterior_draw": ("draw", index)}, {"draw": np.arange(len(index))} | coords),
        Lock(),
    )
    if not fit.model.projection.uses(kind):
        return paths.assign({main: (dims, np.zeros((len(index), *shape), np.float32))})
    data = fit.window(kind)

    def work(block: int, draws: slice) -> None:
        posterior = select_draws(fit[kind], index[draws])
        posterior = posterior if adjust is None else adjust(posterior, block)
        future = component.simulate(posterior, data, horizon, stream(seed, kind, "future", block))
        future = _checked(future, kind, (len(index[draws]), *shape), dims, f"The {kind} model '{component.model}'")
        with lock:
            for name, part in future.data_vars.items():
                if name not in paths:
                    paths[name] = (part.dims, np.empty((len(index), *part.shape[1:]), part.dtype))
                paths[name].values[draws] = part.values
            paths.coords.update({dim: labels for dim, labels in future.coords.items() if dim not in paths.coords})

    for_blocks(work, len(index), workers)
    if (factors := rate_factors(fit, kind, len(index), seed)) is not None:
        paths[main].values *= factors.astype(np.float32)
    return paths


def _checked(future: Any, kind: str, shape: tuple[int, ...], dims: tuple[str, ...], who: str) -> xr.Dataset:
    """What `simulate` gave, as a Dataset whose large arrays are in order and in single precision."""
    if not isinstance(future, xr.Dataset):
        _check(np.asarray(future), shape, dims, who, kind != "migration")
        return xr.Dataset({MAIN[kind]: (dims, np.asarray(future, np.float32))})
    by_rates = kind == "migration" and DEPARTURE_RATE in future
    names = [ARRIVALS, DEPARTURE_RATE] if by_rates else [MAIN[kind]]
    if missing := [name for name in names + ["emigration"] * by_rates if name not in future]:
        raise InputError(f"{who} gave no `{missing[0]}`.\nAdd it to the Dataset that its `simulate` returns.")
    for name in names:
        values = future[name].transpose(*dims).values
        _check(values, shape, dims, who, kind != "migration" or name == DEPARTURE_RATE)
        future = future.assign({name: (dims, values.astype(np.float32, copy=False))})
    if by_rates:
        future["immigration"] = (dims[:3], future[ARRIVALS].values.sum(-1, dtype=float))
        future["emigration"] = future.emigration.transpose(*dims[:3]).astype(float)
    return future.transpose("draw", ...)


def _check(values: np.ndarray, shape: tuple[int, ...], dims: tuple[str, ...], who: str, rates: bool) -> None:
    if values.shape != shape:
        raise InputError(f"{who} gave an array shaped {values.shape}.\nIts `simulate` must give {dims}: {shape}.")
    low, high = values.min(), values.max()
    if not (low >= 0 and high < 1e3 if rates else max(-low, high) < 1e9):
        raise InputError(
            f"{who} gave impossible values, from {low:.3g} to {high:.3g}.\n"
            "Its paths explode or are not numbers: tighten its priors, or shorten the horizon."
        )
