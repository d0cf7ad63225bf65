import numpy as np
import pytest
from scipy import stats

from bayespop.demography.curve_fitting import Estimates
from bayespop.processes.arma import ARMA
from bayespop.processes.latent import latent_series


def test_the_change_of_variables_leaves_the_stated_posterior():
    import pymc as pm

    from bayespop.sampling import backend

    rng, shape = np.random.default_rng(1), (6, 2)
    roots = 0.3 * rng.standard_normal((*shape, 2))
    estimates = Estimates(rng.standard_normal(shape).cumsum(0), roots @ roots.swapaxes(1, 2) + 0.05 * np.eye(2))
    with backend.without_compiler(), pm.Model(coords={"year": range(6), "k": range(2)}) as model:
        scale, momentum = pm.Flat("scale", dims="k"), pm.Flat("momentum", dims="k")
        series = latent_series("x", ARMA(scale, 0.1, momentum=momentum), estimates, np.array([True, False]), "k")
        evaluate = model.compile_fn([model.logp(), *model.replace_rvs_by_values([series])], inputs=model.value_vars)

    def gap(raw, **p):
        density, x = evaluate(p | {"x_raw": raw})
        jacobian = [(evaluate(p | {"x_raw": raw + step.reshape(shape)})[1] - x).ravel() for step in np.eye(12)]
        changes, m = np.diff(x, axis=0), p["momentum"]
        stated = stats.norm.logpdf(changes[0], 0.1 / (1 - m), p["scale"] / np.sqrt(1 - m**2)).sum()
        stated += stats.norm.logpdf(changes[1:], 0.1 + m * changes[:-1], p["scale"]).sum()
        stated += sum(map(stats.multivariate_normal.logpdf, estimates.values, x, estimates.covariance))
        return density - stated - np.linalg.slogdet(jacobian)[1]

    gaps = [
        gap(rng.standard_normal(shape), scale=rng.uniform(0.05, 2, 2), momentum=rng.uniform(-0.9, 0.9, 2))
        for _ in range(2)
    ]
    assert gaps[0] == pytest.approx(gaps[1])
