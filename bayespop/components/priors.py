"""From priors as data to PyMC variables."""

from typing import Any

import numpy as np

from bayespop.errors import InputError
from bayespop.spec.prior import Prior


def variable(name: str, prior: Prior, dims: str | None = None) -> Any:
    """The variable with this prior in the current PyMC model; a fixed value becomes its data.

    The prior's parameters are inputs of the graph, not constants in it, so that the same compiled
    code serves whatever their values.
    """
    import pymc as pm
    import pytensor

    labels = () if dims is None else pm.modelcontext(None).coords[dims]
    shape = () if dims is None else (len(labels),)
    for key, value in prior.parameters.items():
        if value.ndim and value.shape != shape:
            wanted = f"one number, or one for each {dims}: {', '.join(map(str, labels))}" if dims else "one number"
            raise InputError(f"The prior of {name} has {value.size} numbers for {key}.\nGive {wanted}.")
    values = {key: np.broadcast_to(value, shape).copy() for key, value in prior.parameters.items()}
    if prior.is_fixed:
        return pm.Data(name, values["value"], dims=dims)
    inputs = {key: pytensor.shared(value) for key, value in values.items()}
    start = np.broadcast_to(prior.median, shape).copy()
    return getattr(pm, prior.distribution)(name, **inputs, dims=dims, initval=start)
