from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayespop as bp
from bayespop.cli import main
from bayespop.components.migration.ardl.regression import Regression, terms_of
from bayespop.evaluation.ardl.checks import integration, residual_checks, series_checks
from bayespop.evaluation.ardl.lags import OwnPriors, compare_lags, predict
from bayespop.evaluation.ardl.long_run import error_correction, long_run_multipliers


def test_appendix_2_gives_the_long_run_values():
    """Models 3 and 4 of Calian and Harðarson (2015). Their Appendix 3 forgets to divide the short-run terms."""
    model_3 = {("intercept", 0): 59.7953, ("own", 1): 0.6936, ("x4", 0): -5.6251, ("x4", 1): 22.3355}
    form = error_correction(model_3 | {("x8", 0): 24.0032, ("x8", 1): -21.8384})
    expected = {"intercept": 195.2, "x4": 54.5, "x8": 7.07, "Δx4(t)": 72.9, "Δx8(t)": -71.3, "Δown(t)": 2.26}
    assert {term: value for (_, term), value in form.items()} == pytest.approx(expected | {"own": 0.3064}, rel=0.002)

    form = error_correction({("intercept", 0): 274.6727, ("own", 1): 0.6570, ("own", 2): -0.2367, ("x6", 2): 0.4387})
    expected = {"intercept": 473.8, "x6": 0.757, "Δx6(t)": 0.757, "Δx6(t-1)": 0.757, "Δown(t)": 0.725}
    expected |= {"Δown(t-1)": -0.408, "own": 0.5797}
    assert {term: value for (_, term), value in form.items()} == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize("scale", ["level", "log"])
def test_multipliers_are_where_the_simulated_system_settles(country, bind, exact_posterior, scale):
    system = bind(
        replace(country, migration=country.migration.sum(["citizenship", "age"])),
        scale=scale,
        dummies={"treaty": {"first_year": 2025}},
        equations={"immigration": {"lags": {"treaty": [0]}}, "immigration_male": {"ratio_of": "immigration_female"}},
        long_run={"after": 100},
    )
    # Coefficients under which the latest mean flows are the equilibrium.
    counts = system.counts.iloc[-10:].mean()
    slopes = {"own(t-1)": 0.4, "own(t-2)": 0.1, "immigration_female(t-1)": 0.3, "immigration_male(t-1)": 0.2}
    coefficients = {(name, "intercept"): system.response(name, counts) for name in system.equations}
    for term in (term for term in system.terms if term.label in slopes):
        coefficients[term.equation, term.label] = slopes[term.label]
        at_rest = system.to_scale(counts[term.equation if term.series == "own" else term.series])
        coefficients[term.equation, "intercept"] -= slopes[term.label] * at_rest
    posterior = exact_posterior(system, coefficients | {("immigration_female", "treaty(t)"): 1e-3})

    settled = system.run(posterior, {}, 100, np.random.default_rng(1))[-1, 0] - counts
    multipliers, stable = long_run_multipliers(system, posterior.coefficient.values)
    assert stable == 1
    assert [multipliers["treaty", name][0] for name in counts.index] == pytest.approx(list(settled), rel=0.01)
    assert multipliers["treaty", "net_migration"][0] == pytest.approx(settled @ [1, 1, -1, -1], rel=0.01)
    assert long_run_multipliers(system, 3 * posterior.coefficient.values) == ({}, 0)


def test_orders_of_integration_are_told_apart():
    noise = np.random.default_rng(1).standard_normal((20, 100))
    for order, series in enumerate([noise, noise.cumsum(1), noise.cumsum(1).cumsum(1)]):
        assert np.mean([integration(values)["order"] == f"I({order})" for values in series]) >= 0.7


def test_a_series_of_order_two_gets_a_warning(country, bind):
    debt = np.random.default_rng(1).normal(1, 1, 40).cumsum().cumsum()
    data = replace(country, covariates=xr.Dataset({"debt": ("year", debt)}, country.covariates.coords))
    with pytest.warns(UserWarning, match="debt may be integrated of order two"):
        series_checks(bind(data, equations={"immigration": {"lags": {"debt": [0]}}}))


@pytest.mark.parametrize(
    ("fault", "tests"),
    [
        (lambda x, noise: noise.cumsum(0), ["breusch_godfrey", "ljung_box"]),
        (lambda x, noise: np.exp(noise), ["jarque_bera"]),
        (lambda x, noise: 9 * x**2 + noise, ["rainbow"]),
    ],
)
def test_residual_checks_catch_what_they_are_for(fault, tests):
    x, noise = np.linspace(-1, 1, 100)[:, None], np.random.default_rng(1).standard_normal((100, 100))

    def failures(values):
        responses = pd.DataFrame(values).rename(columns=str)
        terms = [term for name in responses for term in terms_of(name, {"x": (0,)})]
        return residual_checks(Regression.of(terms, responses, pd.DataFrame(x, columns=["x"]))).failed

    sound, faulty = failures(x + noise), failures(fault(x, noise))
    for test in tests:  # of 100 sound equations 5 should fail each, give or take 2.2
        assert sound.str.contains(test).sum() <= 13 and faulty.str.contains(test).sum() >= 90


def test_a_prediction_with_wide_priors_is_the_classical_one(two_flows, bind):
    from statsmodels.regression.linear_model import OLS

    system = bind(two_flows)
    fit = Regression.of(terms_of("immigration", {"own": (1, 2)}), system.responses[["immigration"]], system.series)
    error, score = predict(fit, 2020, OwnPriors(0.5, 100, 100, np.geomspace(0.01, 10, 400)))
    before, row = fit.years < 2020, fit.years == 2020
    classical = OLS(fit.responses[before, 0], fit.regressors[before]).fit()
    forecast = classical.get_prediction(fit.regressors[row])
    assert error == pytest.approx(fit.responses[row, 0] - forecast.predicted_mean, abs=1e-4)
    assert score == pytest.approx(stats.t.logpdf(error, classical.df_resid, 0, forecast.se_obs[0]), abs=0.05)


def test_the_comparison_finds_a_second_lag(two_flows, bind):
    flows = [0.0, 0.0]
    for shock in np.random.default_rng(1).normal(0, 100, 38):
        flows.append(1.2 * flows[-1] - 0.85 * flows[-2] + shock)
    data = replace(two_flows, migration=two_flows.migration.assign(immigration=("year", 5000 + np.array(flows))))
    system = bind(data, scale="level", equations={"immigration": {"lags": {"own": [1]}}})
    table = compare_lags(system).query("equation == 'immigration'").set_index("own_lags")
    assert table.index[0] > 1 and table.in_model[1]
    assert table.behind[1] > 2 * table.behind_se[1]


def test_the_command_writes_every_table(simulated_forecast, tmp_path, capsys):
    simulated_forecast.save(tmp_path / "forecast.nc")
    with pytest.raises(SystemExit) as ending:
        main(["ardl", str(tmp_path), "--out", str(tmp_path / "tables")])
    assert ending.value.code == 0 and len(list((tmp_path / "tables").iterdir())) == 6
    row = pd.read_csv(tmp_path / "tables" / "multipliers.csv").set_index(["series", "flow"])
    row = row.loc["unemployment", "immigration_foreign_female"]
    assert row.lower_95 < -200 / (1 - 0.55) < row.upper_95 < 0

    with pytest.raises(SystemExit) as ending:
        main(["ardl", str(tmp_path), "--table", "multiplier"])
    assert ending.value.code == 2 and "Did you mean 'multipliers'" in capsys.readouterr().err


def test_other_models_have_no_such_tables(simulated_fit):
    with pytest.raises(bp.InputError, match="migration model 'default', and no ARDL equations"):
        bp.ardl_tables(replace(simulated_fit, model=bp.Model()))
