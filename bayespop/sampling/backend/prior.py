"""Draws from a PyMC model without its likelihood."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pytensor.graph.replace import clone_replace

from bayespop.sampling.backend.variables import constant_data, labelled, stored
from bayespop.spec.prior import Prior


def prior_draws(model: pm.Model, priors: dict[str, Prior], draws: int, rng: np.random.Generator) -> xr.DataTree:
    """The stored variables, laid out as a fit with one chain."""
    groups = {"constant_data": constant_data(model)}
    if kept := stored(model):
        drawn = _draw(model, kept, priors, draws, rng)
        named = {node.name: values[None] for node, values in zip(kept, drawn, strict=True)}
        coords = {"chain": [0], "draw": np.arange(draws)}
        groups["posterior"] = labelled(model, named, tuple(coords)).assign_coords(coords)
    return xr.DataTree.from_dict(groups)


def _draw(
    model: pm.Model, nodes: list[Any], priors: dict[str, Prior], draws: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """A flat variable cannot be drawn from, so it stays at its initial value."""
    start = make_initial_point_fn(model=model, return_transformed=False)(0)
    swaps = {node: start[node.name] for node in model.free_RVs if node.owner.op.name in ("flat", "half_flat")}
    for name, prior in priors.items():
        if name in model.named_vars and model[name] in model.deterministics and not prior.is_fixed:
            # The sampler gets this variable in another form, and its prior as a potential.
            shape = pm.draw(clone_replace(model[name].shape, _typed(swaps)), random_seed=0)
            swaps[model[name]] = getattr(pm, prior.distribution).dist(**prior.parameters, shape=tuple(shape))
    with np.errstate(all="ignore"):
        drawn = pm.draw(clone_replace(nodes, _typed(swaps)), draws=max(draws, 2), random_seed=rng)
    return [values[:draws] for values in drawn]


def _typed(swaps: dict[Any, Any]) -> dict[Any, Any]:
    return {old: old.type.filter_variable(new) for old, new in swaps.items()}
