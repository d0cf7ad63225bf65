"""What a PyMC model's observed variables come to at each of a posterior's draws."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.distribution import support_point
from pymc.distributions.moments.means import mean
from pymc.pytensorf import compile as compile_with_randomness
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors

from bayespop.errors import InputError
from bayespop.sampling.backend.interpreted import INTERPRETED, without_compiler
from bayespop.sampling.backend.variables import labelled

_LARGE = 200  # values in a draw, above which single precision halves hundreds of megabytes


def predictions(
    model: pm.Model, posterior: xr.Dataset, wanted: Collection[str], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    """Each of `wanted` ("posterior_predictive", "log_likelihood", "expected") for the draws (draw, ...)."""
    with without_compiler():
        inputs = _kept(model, posterior)
        given = {node: pt.as_tensor(model.rvs_to_values[node]) for node in model.observed_RVs}
        outputs: dict[tuple[str, str], pt.TensorVariable] = {}
        for group in wanted:
            if group == "posterior_predictive":
                nodes = clone_replace(model.observed_RVs, inputs)
            else:
                of = _mean if group == "expected" else lambda node: pm.logp(node, given[node])
                typed = {node: node.type.filter_variable(value) for node, value in given.items()}
                nodes = clone_replace([of(node) for node in model.observed_RVs], inputs | typed)
            outputs |= {(group, its.name): node for its, node in zip(model.observed_RVs, nodes, strict=True)}
        function = compile_with_randomness(
            list(inputs.values()),
            list(outputs.values()),
            int(rng.integers(2**31)),
            mode=INTERPRETED,
            on_unused_input="ignore",
        )
    values = [posterior[node.name].values for node in inputs]
    size, arrays = posterior.sizes["draw"], {}
    for draw in range(size):
        with np.errstate(all="ignore"):
            results = function(*(np.asarray(its[draw], node.dtype) for its, node in zip(values, inputs, strict=True)))
        for key, result in zip(outputs, results, strict=True):
            if not draw:
                large = result.size > _LARGE and result.dtype.kind == "f"
                arrays[key] = np.empty((size, *result.shape), np.float32 if large else result.dtype)
            arrays[key][draw] = result
    return {
        group: labelled(model, {name: its for (of, name), its in arrays.items() if of == group}, ("draw",))
        for group in wanted
    }


def _kept(model: pm.Model, posterior: xr.Dataset) -> dict[Any, Any]:
    """An input for each variable that is read from the posterior. Deterministics stand in for those it lacks."""
    lacking = {node for node in model.free_RVs if node.name not in posterior}
    kept = [node for node in model.free_RVs if node not in lacking]
    kept += [node for node in model.deterministics if node.name in posterior and lacking & set(ancestors([node]))]
    if needed := lacking & set(ancestors(model.observed_RVs, blockers=kept)):
        raise InputError(
            f"The fit holds no draws of {', '.join(sorted(node.name for node in needed))}, which its model needs.\n"
            "Fit it again. A variable whose name ends in `_raw` is not kept, so rename such a one first."
        )
    return {node: node.type() for node in kept}


def _mean(node: Any) -> Any:
    try:
        return mean(node)
    except NotImplementedError:  # PyMC's answer, too, for a distribution that has no mean
        return support_point(node)
