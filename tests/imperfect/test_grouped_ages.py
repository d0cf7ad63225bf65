from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import bayespop as bp
from bayespop.demography.ages import group_matrix, single_ages
from bayespop.demography.kalman import Step, smooth
from bayespop.inputs.arrays import close_ages

FIVES = np.arange(0, 90, 5)


def test_the_smoother_gives_the_gaussian_posterior_and_the_likelihoods_slope():
    values, shocks, noise = np.array([1.0, 3, 2, 5]), 0.7, 0.4
    one = np.ones((1, 1))
    found = smooth([Step(one, np.zeros(1), shocks * one[None], one, np.array([y]), np.array([noise])) for y in values])
    walk = np.minimum.outer(*[np.arange(1, 5)] * 2)
    gain = shocks * walk @ np.linalg.inv(shocks * walk + noise * np.eye(4))
    assert found.states[:, 0] == pytest.approx(gain @ values)
    assert found.last_covariance.item() == pytest.approx(noise * gain[-1, -1])
    up, down = (multivariate_normal(cov=shocks * np.exp(h) * walk + noise * np.eye(4)) for h in (1e-5, -1e-5))
    slope = (up.logpdf(values) - down.logpdf(values)) / 2e-5
    assert (found.squares - found.expected_squares).sum() / 2 == pytest.approx(slope)


@pytest.fixture(scope="module")
def forecast(latest, truth, grouped):
    return latest().fit(grouped(truth, FIVES), 1, workers=1).forecast(2, 500, 1, workers=1)


def test_single_ages_are_recovered_with_honest_intervals(forecast, truth):
    real, drawn = truth.population.values[-1], forecast["stocks/population"].values[:, 0]
    low, median, high = np.quantile(drawn, [0.1, 0.5, 0.9], axis=0)
    alone = single_ages(forecast.fit.data.population.values[-1], FIVES, 100)
    assert abs(median - real).sum() < abs(alone - real).sum() / 2
    assert 0.7 < np.mean((low < real) & (real < high)) < 0.9


def test_every_path_keeps_the_groups_totals(forecast):
    totals = forecast["stocks/population"].values[:, 0] @ group_matrix(FIVES, np.arange(101))
    assert totals == pytest.approx(np.broadcast_to(forecast.fit.data.population.values[-1], totals.shape))


def test_the_split_is_the_datas_share_of_the_variance(forecast):
    assert bp.variance_shares(forecast, ages="95+", draws=40, workers=1).data.values == pytest.approx(1)


def test_denmarks_oldest_are_found_within_an_open_group_from_85(grouped):
    data = bp.example()
    real = float(data.population[-1].sel(age=slice(95, None)).sum())
    coarse = grouped(data, range(86))
    assert single_ages(coarse.population.values[-1], np.arange(86), 100)[:, 95:].sum() > 1.2 * real
    assert float(close_ages(coarse).population[-1, :, 95:].sum()) == pytest.approx(real, rel=0.05)


def test_one_coarse_year_leaves_the_others_and_the_base_exact(latest, truth, grouped):
    coarse = grouped(truth, FIVES).population.reindex(age=truth.population.age)
    data = replace(truth, population=truth.population.where(truth.population.year != 2017, coarse))
    fit = latest().fit(data, 1, workers=1)
    assert fit.closed.population.drop_sel(year=2017).equals(truth.population.drop_sel(year=2017))
    assert fit.closed.population.values[-4, :, :95] == pytest.approx(truth.population.values[-4, :, :95], rel=0.03)
    assert (fit.forecast(1, 5, 1, workers=1)["stocks/population"].values[:, 0] == truth.population.values[-1]).all()
