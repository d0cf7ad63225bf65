"""PyMC's and ArviZ's own tools work on a fit, whichever of their versions is installed."""

import warnings
from dataclasses import replace
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import bayespop as bp
from bayespop.evaluation.diagnostics import loo
from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.sampling import backend

RESULTS = Path(__file__).parents[1] / "results"
KINDS = ["fertility", "mortality", "migration"]
CONSTANT = {"fertility": {"model": "constant"}, "mortality": {"model": "constant"}}


def released(paper):
    """Eight draws of three of the papers' components, on simulated data, as 0.2.0 saved them."""
    return bp.load(RESULTS / f"release-0.2.0-{paper}.nc").fit


def use_the_tools(fit, kind):
    model, ours = fit.pymc_model(kind), fit.to_arviz(kind, draws=4)
    names = [node.name for node in model.observed_RVs]
    assert names and not model.potentials and not [name for name in model.named_vars if name.endswith("_raw")]
    with model, backend.without_compiler(), warnings.catch_warnings(action="ignore"):
        assert names[-1] in pm.model_to_graphviz(model).source
        prior = pm.sample_prior_predictive(3, random_seed=1)
        theirs = pm.sample_posterior_predictive(ours, random_seed=1, progressbar=False)
        likelihood = pm.compute_log_likelihood(ours, extend_inferencedata=False, progressbar=False)
    for name in names:
        assert prior["prior_predictive"][name].shape[2:] == ours["observed_data"][name].shape
        assert theirs["posterior_predictive"][name].dims == ours["posterior_predictive"][name].dims
        np.testing.assert_allclose(ours["log_likelihood"][name], likelihood[name], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("paper", "kind"), [*((paper, kind) for paper in ("keilman", "hartmann") for kind in KINDS), ("iceland", KINDS[0])]
)
def test_pymc_runs_on_the_papers_models(paper, kind):
    use_the_tools(released(paper), kind)


@pytest.fixture(scope="module")
def loaded(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("ecosystem") / "forecast.nc"
    fit.forecast(1, 1, 1).save(path)
    return bp.load(path).fit


@pytest.mark.parametrize("kind", KINDS)
def test_pymc_and_arviz_run_on_the_defaults(fit, loaded, kind):
    fresh, again = (its.to_arviz(kind, draws=4) for its in (fit, loaded))
    for name, values in fresh["log_likelihood"].data_vars.items():
        np.testing.assert_allclose(again["log_likelihood"][name], values, rtol=1e-4, atol=1e-4)
    assert str(fit.pymc_model(kind).basic_RVs) == str(loaded.pymc_model(kind).basic_RVs)
    fit = loaded
    use_the_tools(fit, kind)
    inference = fit.to_arviz(kind, draws=60)
    name = list(inference["observed_data"].data_vars)[-1]
    if inference["observed_data"][name].size > 1000:
        inference = inference.isel(year=slice(-1, None))  # ArviZ smooths one observation's weights at a time
    with warnings.catch_warnings(action="ignore"):
        score = az.loo(inference, var_name=name)
        assert np.isfinite(score.elpd_loo if az.__version__.startswith("0.") else score.elpd)
        if az.__version__.startswith("0."):
            az.plot_ppc(inference, var_names=[name], num_pp_samples=3)
        else:
            az.plot_ppc_dist(inference, var_names=[name], num_samples=3, backend="matplotlib")
    assert plt.gcf().axes[0].has_data()
    plt.close("all")


def test_an_old_ardl_fit_predicts_from_its_coefficients():
    fit = released("iceland")
    inference = fit.to_arviz("migration")
    errors = inference["posterior_predictive"].response - inference["observed_data"].response
    assert 0.7 < float((errors / inference["posterior"].shock_sd).std()) / np.sqrt(2) < 1.3
    with pytest.warns(UserWarning, match="no draws of covariate_effect"):
        fit.pymc_model("migration")


@pytest.mark.parametrize(
    ("kind", "names"), [("fertility", ["log_curve"]), ("mortality", ["log_curve", "log_expectancy"])]
)
def test_loo_scores_the_estimates_that_were_fitted(kind, names):
    fit = released("keilman")
    first, given = fit[kind]["posterior"].isel(chain=0, draw=0), fit.to_arviz(kind)["constant_data"]
    expected = sum(
        np.array(list(map(stats.multivariate_normal.logpdf, *(part.values for part in parts))))
        for name in names
        for parts in [(fit[kind]["constant_data"][f"{name}_estimate"], first[name], given[f"{name}_covariance"])]
    )
    np.testing.assert_allclose(Evidence(fit, kind, 8).log_likelihood[0], expected, rtol=1e-4)


def test_loo_is_skipped_where_the_likelihood_is_not_a_sum_over_observations():
    fit = released("iceland")
    further = replace(fit, model=fit.model.replace(fertility={"fit_horizon": 3}, projection={"migration": False}))
    assert loo.check(Evidence(fit, "fertility", 8)).status != "skipped"
    assert loo.check(Evidence(further, "fertility", 8)).status == "skipped"


def test_a_borrowed_fit_gives_the_model_that_was_sampled(fit, monkeypatch, tmp_path):
    sampled = []

    def sample(component, *_):
        if component.kind != "mortality":
            return xr.DataTree()
        sampled.append(component)
        return fit["mortality"].drop_nodes("constant_data") if len(sampled) > 1 else fit["mortality"]

    monkeypatch.setattr("bayespop.sampling.fitting.sample", sample)
    model = fit.model.replace(fertility=CONSTANT["fertility"], projection={"migration": False})
    borrowed = model.fit(fit.data, borrow=[fit.data.between(None, fit.data.last_year - 1)], workers=1)
    replace(fit.forecast(1, 1), fit=borrowed).save(tmp_path / "forecast.nc")
    with backend.without_compiler():
        again = bp.load(tmp_path / "forecast.nc").fit.pymc_model("mortality")
        own, informed = (component.build(fit.window("mortality")) for component in (model.mortality, sampled[-1]))
        point = informed.initial_point()
        densities = [its.compile_logp()(point) for its in (again, informed, own)]
    assert densities[0] == pytest.approx(densities[1], abs=1e-6) and abs(densities[0] - densities[2]) > 1


@pytest.mark.parametrize("method", ["pymc_model", "to_arviz"])
@pytest.mark.parametrize(("kind", "message"), [("mortality", "Ask for another component"), ("mortaliti", "mortality")])
def test_a_component_without_a_model_is_refused(method, kind, message):
    with pytest.raises(bp.InputError, match=message):
        getattr(released("iceland"), method)(kind)
