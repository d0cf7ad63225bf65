"""A fitted component as PyMC and ArviZ take it."""

import json
import warnings
from collections.abc import Collection
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from bayespop.components.base import Component
from bayespop.components.draws import posterior_size, select_draws
from bayespop.errors import InputError, check_choice
from bayespop.sampling.fitted_model import FittedModel
from bayespop.seeds import stream


def rebuilt(fit: FittedModel, kind: str) -> Any:
    """The component's PyMC model, with the priors and data that it was sampled under; None if it has none."""
    from bayespop.sampling import backend

    check_choice("component", kind, fit.components)
    if not fit.model.projection.uses(kind):
        return None
    with backend.without_compiler():
        model = _as_sampled(fit, kind).build(fit.window(kind))
    if model is None:
        return None
    saved = fit[kind]["constant_data"].data_vars if "constant_data" in fit[kind].children else {}
    for node in model.data_vars:  # a basis that is computed again may differ in sign, or with the release
        if node.name in saved and saved[node.name].shape == np.shape(node.get_value()):
            node.set_value(saved[node.name].values.astype(node.dtype))
    for node in model.free_RVs:  # PyMC's `do` and `observe` refuse a model with initial values
        if node.name in fit.priors(kind):
            model.set_initval(node, None)
    return model


def pymc_model(fit: FittedModel, kind: str) -> Any:
    """What `Fit.pymc_model` gives."""
    if (model := rebuilt(fit, kind)) is None:
        name = fit.components[kind].model
        why = f"'{name}' estimates nothing" if fit.model.projection.uses(kind) else "is switched off"
        raise InputError(f"The {kind} model {why}, so it has no PyMC model.\nAsk for another component.")
    if fit.donors and fit.components[kind].borrows and "lent" not in fit[kind].attrs:
        warnings.warn("This fit did not keep its donors' age pattern, so the baseline's prior lacks it.", stacklevel=3)
    sampled = fit[kind]["posterior"].data_vars if "posterior" in fit[kind].children else {}
    if lacking := [node.name for node in model.free_RVs if node.name not in sampled]:
        warnings.warn(
            f"The fit holds no draws of {', '.join(lacking)}, so pm.sample_posterior_predictive would take them "
            "from their prior. Use the predictions in `to_arviz`, or fit again.",
            stacklevel=3,
        )
    return model


def predictions(
    fit: FittedModel, kind: str, model: Any, index: np.ndarray, wanted: Collection[str]
) -> dict[str, xr.Dataset]:
    """Groups of (draw, ...) for the observed variables, at these draws of the pooled chains."""
    from bayespop.sampling import backend

    return backend.predictions(model, select_draws(fit[kind], index), wanted, stream(fit.seed, kind, "replicates"))


def to_arviz(fit: FittedModel, kind: str, draws: int | None) -> Any:
    """What `Fit.to_arviz` gives."""
    from bayespop.sampling import backend

    model = rebuilt(fit, kind)
    if model is None or "posterior" not in fit[kind].children:
        raise InputError(f"Nothing was estimated for {kind}, so there is no posterior.\nAsk for another component.")
    if any(len(model.coords.get(dim) or range(size)) != size for dim, size in fit[kind]["posterior"].sizes.items()):
        raise InputError(
            f"The {kind} model was fitted by an earlier release, in other variables than today's.\n"
            f'Fit it again, or read its draws as fit["{kind}"].'
        )
    if draws is not None and draws < 1:
        raise InputError(f"{draws} draws were asked for.\nAsk for one or more from each chain, or leave it out.")
    chains, length = (fit[kind]["posterior"].sizes[dim] for dim in ("chain", "draw"))
    count = min(draws or length, length)
    kept, sample = np.arange(count) * length // count, {"chain": np.arange(chains), "draw": np.arange(count)}
    groups = {
        name: fit[kind].children[name].to_dataset(inherit=False).isel(draw=kept).assign_coords(sample)
        for name in ("posterior", "sample_stats")
    }
    groups |= {"constant_data": backend.constant_data(model), "observed_data": backend.observed_data(model)}
    if model.observed_RVs:
        index = np.arange(posterior_size(fit[kind])).reshape(chains, length)[:, kept].ravel()
        for name, pooled in predictions(fit, kind, model, index, ("posterior_predictive", "log_likelihood")).items():
            by_chain = {
                key: (("chain", *values.dims), values.values.reshape(chains, count, *values.shape[1:]))
                for key, values in pooled.data_vars.items()
            }
            groups[name] = xr.Dataset(by_chain, dict(pooled.coords) | sample)
    groups = {name: group for name, group in groups.items() if group.data_vars}
    if version("arviz").startswith("0."):
        import arviz

        return arviz.InferenceData(**groups)
    return xr.DataTree.from_dict(groups)


def _as_sampled(fit: FittedModel, kind: str) -> Component:
    component = fit.components[kind]
    if "borrowed_priors" not in fit[kind].attrs:
        return component
    informed = component.model_copy(update={"priors": component.priors.model_copy(update=fit.priors(kind))})
    for name, value in json.loads(fit[kind].attrs.get("lent", "{}"), object_hook=_array).items():
        setattr(informed, name, tuple(value) if isinstance(value, list) else value)
    return informed


def _array(stored: dict[str, Any]) -> Any:
    return np.array(stored["array"]) if list(stored) == ["array"] else stored
