"""Loadings that are sampled with their series find a known truth, and their uncertainty reaches the forecast."""

from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.components.draws import select_draws
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.inputs import arrays
from bayespop.sampling.sample import sample
from bayespop.spec.settings import Sampler

YEARS = 25
COMPONENTS = {
    "mortality": bp.Model.load("lee-carter-joint").mortality,
    "fertility": bp.Model(fertility={"model": "joint-functional", "factors": 2}).fertility,
}


@pytest.fixture(scope="module", params=COMPONENTS)
def case(request):
    """Simulated counts in Denmark's population, their true loadings (sex, factor, age) and series, and the draws."""
    rng, component = np.random.default_rng(1), COMPONENTS[request.param]
    data = arrays.close_ages(bp.example().between(2013 - YEARS), 85)
    if request.param == "mortality":
        ages, exposure = np.arange(86), arrays.deaths(data).exposure
        loadings = np.stack([1 + 1.5 * np.exp(-ages / 20), 1.2 + 0.6 * np.sin(ages / 15)])[:, None]
        series, standard = rng.normal(-0.02, 0.02, (YEARS, 2, 1)).cumsum(0), standard_death_rates(ages)
    else:
        ages, exposure = np.arange(15, 50), arrays.births(data).exposure[:, None]
        loadings = np.stack([(ages - 28) / 6, 1 + 0.4 * np.sin(ages / 4)])[None]
        series, standard = rng.normal(0, [0.05, 0.03], (YEARS, 1, 2)).cumsum(0), 1.8 * standard_fertility(ages)
    series -= series.mean(0)
    counts = 1.0 * rng.poisson(exposure * standard * np.exp(np.einsum("tsk,skx->tsx", series, loadings)))
    like = data.population[:-1]
    if request.param == "mortality":
        data = replace(data, deaths=like.copy(data=counts))
    else:
        data = replace(data, births=like[:, 0, 15:50].drop_vars("sex").copy(data=counts[:, 0]))
    tree = sample(component, data, Sampler(chains=2, tune=150, draws=200, attempts=1), 1)
    return component, data, loadings, series, select_draws(tree, np.arange(400))


def test_the_true_loadings_and_series_are_recovered_under_the_constraints(case):
    component, data, loadings, series, posterior = case
    constraints = np.stack([own.constraints for own in component.terms(data).loadings])
    drawn = posterior.factors_curves.values.reshape(400, len(loadings), -1, component.factors)
    np.testing.assert_allclose(constraints @ drawn - np.eye(component.factors), 0, atol=1e-5)
    np.testing.assert_allclose(posterior.factors.sum("year"), 0, atol=1e-5)

    axes = constraints @ loadings.swapaxes(1, 2)  # the truth on the axes that the constraints choose
    truths = loadings.swapaxes(1, 2) @ np.linalg.inv(axes), np.einsum("sjk,tsk->tsj", axes, series)
    for draws, truth in zip((drawn, posterior.factors.values.reshape(400, *series.shape)), truths, strict=True):
        scores = (draws.mean(0) - truth) / draws.std(0)
        assert 0.5 < np.sqrt(np.mean(scores**2)) < 1.4  # some thirty independent errors give 1 ± 0.13
        assert np.median(draws.std(0)) < 0.4 * truth.std()


def test_the_loadings_uncertainty_reaches_the_paths_and_grows_with_the_horizon(case):
    component, data, *_, posterior = case
    fixed = posterior.assign(factors_curves=posterior.factors_curves.mean("draw").expand_dims(draw=400))
    sampled, known = (component.simulate(its, data, 30, np.random.default_rng(1)) for its in (posterior, fixed))
    added = np.log(sampled / known).std(0)
    assert added[-1].mean() > 1.5 * added[0].mean() > 0


def test_forecasts_go_on_from_the_fitted_rates(case):
    component, data, *_, posterior = case
    short, long = (component.simulate(posterior, data, horizon, np.random.default_rng(1)) for horizon in (2, 6))
    np.testing.assert_allclose(short, long[:, :2], rtol=1e-6)
    fitted = component.fitted(posterior, data, np.random.default_rng(1))
    first = np.median((short[:, 0] * component._events(data).exposure[-1]).reshape(400, -1).sum(1))
    assert first == pytest.approx(float(fitted.observed[-1].sum()), rel=0.05)


def test_both_forms_have_the_same_density(same_density):
    same_density(
        bp.Model(mortality={"model": "joint-functional", "factors": 2, "years": 10}).mortality, bp.example(), 60
    )


def test_more_factors_than_the_age_groups_can_show_are_refused():
    with pytest.raises(bp.InputError, match="too many for 39 years in 7 age groups"):
        bp.Model(fertility={"model": "joint-functional", "factors": 6}).fit(bp.example())
