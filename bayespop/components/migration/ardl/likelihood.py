"""A system of lagged regressions in PyMC."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from bayespop.components.migration.ardl.regression import Regression
from bayespop.processes.gaussian import shared


def add_to_model(
    regression: Regression, prefix: str, p: Mapping[str, Any], pools: list[Hashable], correlated: bool
) -> None:
    """Add the system to the current PyMC model, which has the dimension `prefix`equation.

    effect      ~ Normal(mean, scale), with correlation `pooling` between the terms of one pool
    coefficient = the effects, which are standardised, in the series' own units
    response[t] ~ MvNormal(regressors[t] @ coefficient, shock_sd shock_correlation shock_sd)
    """
    import pymc as pm
    import pytensor.tensor as pt

    year, term, equation, other = (prefix + dim for dim in ("year", "term", "equation", "other_equation"))
    labels = [f"{its.equation}: {its.label}" for its in regression.terms]
    pm.modelcontext(None).add_coords({year: regression.years, term: labels, other: regression.equations})
    scaled, size = regression.standardised(), len(regression.equations)

    mean, scale = scaled.prior(p["persistence"], p["persistence_scale"], p["effect_scale"])
    alike = shared(np.array([[one == another for one in pools] for another in pools]) - np.eye(len(pools)))
    pooled = (np.eye(len(pools)) + p["pooling"] * alike) * scale * scale[:, None]
    effect = pm.MvNormal(f"{prefix}effect", mean, pooled, dims=term)
    coefficient = shared(scaled.offset) + shared(scaled.basis) @ effect
    coefficient = pm.Deterministic(f"{prefix}coefficient", coefficient, dims=term)

    correlation = _lkj(f"{prefix}shock_partial", size, p["lkj_shape"]) if correlated and size > 1 else pt.eye(size)
    correlation = pm.Deterministic(f"{prefix}shock_correlation", correlation, dims=(equation, other))
    sd = pm.Deterministic(f"{prefix}shock_sd", p["shock_scale"] * shared(scaled.spread), dims=equation)

    regressors = pm.Data(f"{prefix}regressors", regression.regressors, dims=(year, term))
    expected, covariance = (regressors * coefficient) @ shared(regression.membership), correlation * sd * sd[:, None]
    pm.MvNormal(f"{prefix}response", expected, covariance, observed=shared(regression.responses), dims=(year, equation))


def _lkj(name: str, size: int, shape: Any) -> Any:
    """An LKJ correlation matrix, from independent partial correlations, which `name` holds scaled to 0-1.

    PyMC's own LKJ distributions give different things in versions 5 and 6.
    """
    import pymc as pm
    import pytensor.tensor as pt

    rows, columns = np.tril_indices(size, -1)
    concentration = shape + (size - 2 - columns) / 2
    partial = pt.zeros((size, size))[rows, columns].set(2 * pm.Beta(name, concentration, concentration) - 1)
    root = (partial + np.eye(size)) * pt.exp(pt.log1p(-(partial**2)) @ np.tri(size, k=-1).T / 2)
    return (root @ root.T) * (1 - np.eye(size)) + np.eye(size)
