"""The ARDL model's fast form. The effects are measured from their Gaussian posterior, given the rest.

So NUTS meets neither the pooling's funnel nor the ridges of collinear lags.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from bayespop.components.migration.ardl.component import Ardl
from bayespop.components.migration.ardl.covariates import PREFIX
from bayespop.components.migration.ardl.regression import Regression
from bayespop.components.migration.ardl.system import System
from bayespop.inputs.data import Data
from bayespop.sampling.form import Form


def lay(form: Form, component: Ardl, data: Data) -> None:
    """Both systems: the flows', and the covariates' if there are any."""
    system = System(component, data)
    _place_effects(form, system.regression, "", system.pools(), form["pooling"])
    if component.covariate_names():
        regression = system.covariates.regression()
        _place_effects(form, regression, PREFIX, list(regression.terms), 0.0)


def _place_effects(form: Form, regression: Regression, prefix: str, pools: list[Hashable], pooling: Any) -> None:
    import pytensor.tensor as pt
    from pytensor.tensor.linalg import cholesky, solve_triangular

    scaled, member = regression.standardised(), form.data(regression.membership)
    x, y = scaled.regressors, scaled.responses
    root = cholesky(form[f"{prefix}shock_correlation"])
    inverse = solve_triangular(root, np.eye(y.shape[1]), lower=True) / form[f"{prefix}shock_scale"]
    shock_precision = inverse.T @ inverse

    mean, scale = scaled.prior(form["persistence"], form["persistence_scale"], form[f"{prefix}effect_scale"])
    sizes, axes = np.linalg.eigh([[float(one == another) for one in pools] for another in pools])
    variances = 1 + pooling * form.data(sizes - 1)
    whiten = form.data(axes) / scale[:, None] / pt.sqrt(variances)

    weights = member @ shock_precision
    factor = cholesky(whiten @ whiten.T + form.data(x.T @ x) * (weights @ member.T))
    explained = solve_triangular(factor, whiten @ (mean @ whiten) + (form.data(x.T @ y) * weights).sum(1), lower=True)
    standard = form.coordinate(len(pools))
    form.place(
        f"{prefix}effect", solve_triangular(factor.T, explained + standard, lower=False), -pt.log(pt.diag(factor))
    )

    # Prior times likelihood is the effects' posterior times the marginal likelihood, which needs only sums.
    misfit = (form.data(y.T @ y) * shock_precision).sum() + ((mean @ whiten) ** 2 - explained**2).sum()
    volume = pt.log(scale * pt.sqrt(variances)).sum() - len(y) * pt.log(pt.diag(inverse)).sum()
    form.shorten(f"{prefix}effect", -(standard**2) / 2)
    form.shorten(f"{prefix}response", -misfit / 2 - volume)
