"""A view on one covariate conditions the others. The simulated economy here is Gaussian, so the answer is known."""

import numpy as np
import pytest
import xarray as xr

import bayespop as bp

NAMES = ["growth", "unemployment", "weather"]
LAGS = np.array([[0.5, 0, 0], [-0.4, 0.6, 0], [0, 0, 0.3]])  # growth lowers next year's unemployment
ROOT = np.array([[1, 0, 0], [-0.6, 0.8, 0], [0, 0, 1]])


class Economy(bp.Component):
    kind = "migration"
    model = "test-economy"

    positive: bool = False

    def build(self, data):
        return None

    def covariate_names(self):
        return NAMES

    def simulate_covariates(self, posterior, data, horizon, rng):
        paths = rng.standard_normal((horizon, posterior.sizes["draw"], 3)) @ ROOT.T
        for year in range(1, horizon):
            paths[year] += paths[year - 1] @ LAGS.T
        if self.positive:
            paths[..., 1] = np.exp(paths[..., 1])
        coords = {"series": NAMES, "positive": ("series", [False, self.positive, False])}
        return xr.DataArray(paths, coords, ("year", "draw", "series"))

    def simulate(self, posterior, data, horizon, rng):
        nobody = np.zeros((posterior.sizes["draw"], horizon, 2, data.population.sizes["age"]))
        covariate = posterior.future_covariate.rename(future_year="year")
        return xr.Dataset({"net_migration": (("draw", "year", "sex", "age"), nobody), "covariate": covariate})


@pytest.fixture(scope="module")
def covariates(steer):
    constant = {"model": "constant"}
    fit = bp.Model(fertility=constant, mortality=constant, migration=Economy()).fit(bp.example(), seed=1, workers=1)

    def covariates(*views, horizon=6, draws=2000, **settings):
        return steer(fit, "migration", *views, horizon=horizon, draws=draws, **settings)[0].covariate.values

    return covariates


def exact(years, growth):
    """The mean and standard deviation (year, series) given the first years' growth."""
    zero = np.zeros((3, 3))
    rows = [
        [np.linalg.matrix_power(LAGS, t - s) @ ROOT if s <= t else zero for s in range(years)] for t in range(years)
    ]
    covariance, given = np.block(rows) @ np.block(rows).T, 3 * np.arange(len(growth))
    gain = covariance[:, given] @ np.linalg.inv(covariance[np.ix_(given, given)])
    variance = np.diag(covariance - gain @ covariance[given])
    return (gain @ growth).reshape(years, 3), np.sqrt(np.abs(variance)).reshape(years, 3)


@pytest.mark.parametrize("positive", [False, True])
def test_a_fixed_path_gives_the_others_their_conditional_distribution(covariates, positive):
    view = {"quantity": "growth", "values": [-1, -3, -2], "hold": False}
    paths = covariates(view, migration={"positive": positive})
    if positive:
        paths[..., 1] = np.log(paths[..., 1])
    mean, sd = exact(6, view["values"])
    assert mean[2, 1] > 2.5
    assert paths.mean(0) == pytest.approx(mean, abs=0.12)
    assert paths.std(0) == pytest.approx(sd, abs=0.08)


def test_a_covariate_that_leads_is_revised_in_the_year_before(covariates):
    view = {"quantity": "unemployment", "values": [0, 0, 0, 4], "hold": False}
    growth = covariates(view)[..., 0].mean(0)
    assert growth[2] < -0.3
    assert growth[3] < -1.5


def test_two_views_both_hold_and_earlier_years_are_the_models(covariates):
    views = [
        {"quantity": "growth", "year": 2016, "median": -2, "interval": [-2.5, -1], "from_year": 2015},
        {"quantity": "weather", "year": 2016, "values": 1, "from_year": 2015},
    ]
    before, after = covariates(), covariates(*views)
    assert np.quantile(after[:, 3, 0], [0.1, 0.5, 0.9]) == pytest.approx([-2.5, -2, -1], abs=0.01)
    assert after[:, 3:, 2] == pytest.approx(1)
    assert after[:, 3:, 1].mean() > 1
    assert np.array_equal(after[:, :2], before[:, :2])


def test_the_conditioning_does_not_depend_on_the_horizon(covariates):
    view = {"quantity": "unemployment", "mode": "centre", "year": 2017, "median": 3}
    long = covariates(view, horizon=12, draws=20)
    for horizon in (3, 7):
        assert covariates(view, horizon=horizon, draws=20) == pytest.approx(long[:, :horizon], abs=1e-6)
