"""The papers' models: each is the stated distribution, and its fast form has the same density."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespop as bp
from bayespop.demography.curve_fitting import Estimates
from bayespop.processes.arma import ARMA
from bayespop.processes.latent import VAGUE, latent_series
from bayespop.sampling import backend


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("fertility", {"model": "gamma"}),
        ("mortality", {"model": "heligman-pollard"}),
        ("fertility", {"model": "functional", "factors": 2, "smooth": False}),
    ],
    ids=lambda given: given["model"] if isinstance(given, dict) else given,
)
def test_both_forms_have_the_same_density(same_density, kind, settings):
    same_density(bp.Model(**{kind: settings | {"years": 10}}).components[kind], bp.example())


def test_ardl_has_the_same_density_in_both_forms(same_density):
    country = bp.example("simulated")
    lags = {"own": [1], "unemployment": [0]}
    equations = {"immigration": {"lags": lags}, "emigration": {"lags": lags}}
    component = bp.Model(migration={"model": "ardl", "equations": equations, "years": 15}).migration
    same_density(component, replace(country, migration=country.migration.sum(["citizenship", "age"])))


def test_a_latent_series_has_the_stated_density_and_is_drawn_from_it():
    values = np.random.default_rng(1).standard_normal((5, 2)).cumsum(0)
    estimates = Estimates(values, np.tile(np.diag([0.01, 0.04]), (5, 1, 1)))
    scale, momentum = np.array([0.5, 2.0]), np.array([0.6, -0.3])

    def standardised(x):
        changes = np.diff(x, axis=-2)
        sds = np.vstack([VAGUE * np.array([0.1, 0.2]), scale / np.sqrt(1 - momentum**2), *[scale] * 3])
        first = np.stack([x[..., 0, :] - values[0], changes[..., 0, :] - 0.1 / (1 - momentum)], -2)
        return np.concatenate([first, changes[..., 1:, :] - 0.1 - momentum * changes[..., :-1, :]], -2) / sds, sds

    with backend.without_compiler(), pm.Model(coords={"year": range(5), "k": range(2)}):
        series = latent_series("x", ARMA(scale, 0.1, momentum=momentum), estimates, "k")
        shocks, sds = standardised(values + 1)
        assert pm.logp(series, values + 1).eval() == pytest.approx(np.sum(stats.norm.logpdf(shocks) - np.log(sds)))
        drawn = standardised(pm.draw(series, 1000, random_seed=1))[0].reshape(1000, -1)
    np.testing.assert_allclose(drawn.T @ drawn / 1000, np.eye(10), atol=4 * np.sqrt(2 / 1000))
