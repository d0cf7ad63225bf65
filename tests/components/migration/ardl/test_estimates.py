from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespop as bp
from bayespop.components.draws import select_draws
from bayespop.components.migration.ardl.regression import Regression, Term
from bayespop.components.migration.ardl.system import System


def draws_of(fit, name="coefficient"):
    values = fit["migration"]["posterior"][name].values
    return values.reshape(-1, *values.shape[2:])


def system_of(fit):
    return System(fit.model.migration, fit.window("migration"))


def test_wide_priors_without_pooling_give_least_squares(two_flows, migration_only, least_squares):
    settings = {
        "scale": "level",
        "correlated_shocks": False,
        "dummies": {"boom": {"first_year": 2004, "last_year": 2007}},
        "equations": {"immigration": {"lags": {"boom": [0, 1]}}, "emigration": {"lags": {"immigration": [0, 1]}}},
        "priors": {"pooling": 0, "persistence_scale": 100, "effect_scale": 100},
    }
    fit = migration_only(bp.Model.load("ardl").replace(migration=settings)).fit(two_flows, seed=1, workers=1)
    draws, (estimates, errors) = draws_of(fit), least_squares(system_of(fit).regression)
    monte_carlo_error = draws.std(0) / np.sqrt(len(draws) / 2)
    assert np.all(np.abs(draws.mean(0) - estimates) < 3.5 * monte_carlo_error)
    assert draws.std(0) == pytest.approx(errors, rel=0.2)


def test_known_coefficients_are_recovered(simulated_fit, generator):
    truth = {}
    for flow, (intercept, terms, _) in generator["EQUATIONS"].items():
        truth |= {Term(flow, "intercept"): intercept} | {Term(flow, *key): value for key, value in terms.items()}
    terms, draws = system_of(simulated_fit).terms, draws_of(simulated_fit)
    assert set(terms) == set(truth)
    true = np.array([truth[term] for term in terms])
    scores = (draws.mean(0) - true) / draws.std(0)
    assert np.abs(scores).max() < 3.5
    assert np.sqrt(np.mean(scores**2)) < 1.5
    slopes = np.array([term.series != "intercept" for term in terms])
    assert np.median(np.abs(draws.mean(0) / true - 1)[slopes]) < 0.2


def test_shocks_and_their_correlation_are_recovered(simulated_fit, generator):
    names = list(system_of(simulated_fit).equations)
    true_sd = [generator["EQUATIONS"][name][2] for name in names]
    assert draws_of(simulated_fit, "shock_sd").mean(0) == pytest.approx(true_sd, rel=0.35)  # three standard errors
    correlation = draws_of(simulated_fit, "shock_correlation").mean(0)
    between_sexes = np.kron(np.eye(4), [[0, 1], [1, 0]]) == 1
    assert correlation[between_sexes].mean() == pytest.approx(generator["SEXES_CORRELATION"], abs=0.2)
    assert np.abs(correlation[np.kron(np.eye(4), np.ones((2, 2))) == 0]).mean() < 0.15


@pytest.fixture(scope="module")
def small_model(country, bind):
    """Four flows with pooling and correlated shocks, and their PyMC model."""
    from bayespop.sampling import backend

    system = bind(replace(country, migration=country.migration.sum(["citizenship", "age"])), years=15)
    with backend.without_compiler():
        yield system, system.model.build(system.data)


def test_the_likelihood_is_that_of_the_model_written_out(small_model):
    import pymc as pm

    system, model = small_model
    names = ["effect", "pooling", "effect_scale", "shock_scale", "shock_correlation"]
    logps = [pm.logp(model["effect"], model["effect"]), pm.logp(model["response"], system.regression.responses)]
    effect, pooling, effect_scale, sd, correlation, *logps = pm.draw([model[n] for n in names] + logps, random_seed=1)
    scaled, pools = system.regression.standardised(), system.pools()
    mean, scale = scaled.prior(0.5, 0.25, effect_scale)
    pooled = np.array([[one == other for one in pools] for other in pools])
    assert pooled.sum() > len(pools)
    prior = np.outer(scale, scale) * (pooling * pooled + (1 - pooling) * np.eye(len(pools)))
    assert logps[0] == pytest.approx(stats.multivariate_normal(mean, prior).logpdf(effect))
    shocks = scaled.responses - (scaled.regressors * effect) @ system.regression.membership
    expected = stats.multivariate_normal(cov=np.outer(sd, sd) * correlation).logpdf(shocks)
    assert logps[1] == pytest.approx(expected - np.log(scaled.spread).sum())


def test_the_priors_favour_stable_dynamics_and_pool_like_terms(small_model):
    import pymc as pm

    system, model = small_model
    coefficients, correlation = pm.draw([model["coefficient"], model["shock_correlation"]], 300, random_seed=1)
    own = pd.DataFrame({term: k for term, k in zip(system.terms, coefficients.T, strict=True) if term.series == "own"})
    persistence = own.T.groupby(level=0).sum().T
    assert persistence.to_numpy().mean() == pytest.approx(0.5, abs=0.05)
    assert (persistence.abs() < 1).to_numpy().mean() > 0.95
    assert persistence.emigration_female.corr(persistence.emigration_male) == pytest.approx(0.5, abs=0.15)
    # Under LKJ(2) in four dimensions every correlation has the variance 1/7.
    assert correlation[:, *np.tril_indices(4, -1)].var(0) == pytest.approx(1 / 7, rel=0.25)


def test_fitted_values_cover_the_observed_flows(simulated_fit):
    posterior = select_draws(simulated_fit["migration"], np.arange(400))
    fitted = simulated_fit.model.migration.fitted(
        posterior, simulated_fit.window("migration"), np.random.default_rng(1)
    )
    low, high = fitted.replicated.quantile([0.1, 0.9], "draw")
    assert 0.72 < ((low < fitted.observed) & (fitted.observed < high)).mean() < 0.92
    sd, correlation = posterior.shock_sd.values[0], posterior.shock_correlation.values[0]
    shocks = stats.multivariate_normal(cov=np.outer(sd, sd) * correlation)
    assert fitted.log_likelihood[0].values == pytest.approx(shocks.logpdf(fitted.observed - fitted.expected[0]), 1e-4)


def test_the_graduate_terms_of_iceland_find_the_simulated_effect(country, migration_only):
    data = replace(country, migration=country.migration.assign_coords(citizenship=["foreign", "icelandic"]))
    model = bp.Model.load("iceland-2015-graduates", "high")
    fit = migration_only(model).fit(data, seed=1, workers=1)
    terms = system_of(fit).terms
    assert Term("emigration_icelandic_male", "graduates_male", 2) in terms
    effect = draws_of(fit)[:, terms.index(Term("emigration_icelandic_female", "graduates_female", 2))]
    assert abs(effect.mean() - 0.2) < 3 * effect.std() < 0.2

    forecast = fit.forecast(horizon=40, draws=250, seed=1)
    assert np.allclose(forecast.quantity("gdp").sel(year=2029) / forecast.quantity("gdp").sel(year=2028), 1.054)
    long_run = {"year": slice(2035, None)}
    assert forecast.quantity("net_migration", citizenship="icelandic").sel(long_run).mean() == pytest.approx(
        -800, abs=60
    )


def test_icelands_terms_give_the_least_squares_refit(shared, bind, least_squares):
    """The expected values were worked out independently, from the same tables."""
    system = bind(bp.read_data(shared / "data" / "iceland").between(None, 2014), "iceland-2015")
    terms = [term for term in system.terms if term.equation == "immigration_foreign_female"]
    fitted = Regression.of(terms, system.responses[["immigration_foreign_female"]], system.series)
    found = {term.label: value for term, value in zip(terms, least_squares(fitted)[0], strict=True)}
    expected = {"intercept": 324, "own(t-1)": 0.61, "unemployment(t)": -184.7, "gdp(t)": -7.6, "boom(t)": 811}
    expected |= {"eea(t)": 358, "unemployment(t-1)": 97.8, "gdp(t-1)": 12.2, "boom(t-1)": -506}
    assert found == pytest.approx(expected, rel=0.01)


def test_it_runs_on_norways_two_flows(shared, migration_only):
    fit = migration_only(bp.Model.load("ardl")).fit(bp.read_data(shared / "data" / "norway"), seed=1, workers=1)
    forecast = fit.forecast(horizon=30, draws=1500, seed=1)  # the mean then has a standard error of 1.5%
    assert forecast["flows"].immigration.dims == ("draw", "year", "sex")
    assert forecast.quantity("immigration").sel(year=2024).median() == pytest.approx(86_589, rel=0.15)
    recent = (fit.data.migration.immigration - fit.data.migration.emigration)[-25:].mean().item()
    assert forecast.quantity("net_migration").sel(year=slice(2040, None)).mean() == pytest.approx(recent, rel=0.05)
