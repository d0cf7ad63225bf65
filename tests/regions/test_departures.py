import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayespop as bp
from bayespop.components.regions.evidence import _with_size_swing
from bayespop.components.regions.units import Units
from bayespop.files import shipped
from bayespop.processes.level_and_swing import LevelAndSwing

PROCESS = LevelAndSwing(*np.array([[0.5], [0.2], [0.4], [0.6]]), memory=0.95, tails=8)


def covariance(years, noise):
    """From the equations, without the filter."""
    t = np.arange(years)
    carried = np.tril(0.95 ** np.abs(t[:, None] - t)) * np.r_[0.5, np.full(years - 1, 0.2)]
    return carried @ carried.T + 0.4**2 * 0.6 ** np.abs(t[:, None] - t) + np.diag(noise)


def test_the_density_is_a_multivariate_t_over_the_known_years():
    import pytensor.tensor as pt

    from bayespop.sampling import backend

    y, noise, known = np.array([0.3, -1, 99, 0.4, 1.2]), np.linspace(0.1, 0.5, 5), np.array([1, 1, 0, 1, 1.0])
    with backend.without_compiler():
        process = LevelAndSwing(*map(pt.as_tensor, PROCESS[:4]), *PROCESS[4:])
        found = process.logp(*(pt.as_tensor(values[None]) for values in (y, noise, known))).eval()
    kept = known > 0
    assert np.isclose(found, stats.multivariate_t(shape=covariance(5, noise)[kept][:, kept], df=8).logpdf(y[kept]))


def test_the_future_follows_that_distribution_given_the_past():
    y, noise, count = np.array([0.9, 1.4, 0.2, 1.1]), np.full(7, 0.3), 40_000
    draws = PROCESS.future(np.tile(y, (count, 1)), noise[:4], np.ones(4), noise[4:], np.random.default_rng(1))
    joint = covariance(7, noise)
    gain = np.linalg.solve(joint[:4, :4], joint[:4, 4:]).T
    widened = (8 + y @ np.linalg.solve(joint[:4, :4], y)) / (8 + 4 - 2)
    assert np.allclose(draws.mean(0), gain @ y, atol=0.02)
    assert np.allclose(np.cov(draws.T), widened * (joint[4:, 4:] - gain @ joint[:4, 4:]), atol=0.025)


def departures(fit, draws=200):
    """The regions' departures from the whole in the first year (draw, series, region)."""
    from bayespop.components.draws import posterior_size, select_draws

    posterior = select_draws(fit["regions"], np.arange(draws) % posterior_size(fit["regions"]))
    paths = fit.model.regions.paths(posterior, 1, True, np.random.default_rng(1))
    return Units.of(fit.data.regions).inherited(paths)[:, 0]


def test_sampling_recovers_the_examples_true_differences(unsampled, regional_data):
    settings = unsampled.model_dump() | {"regions": {"years": 10}}
    with warnings.catch_warnings(action="ignore", category=bp.ConvergenceWarning):
        model = bp.Model(**settings | {"sampler": {"chains": 2, "tune": 80, "draws": 50, "attempts": 1}})
        fit = model.fit(regional_data, seed=1, workers=1)
    truth = runpy.run_path(shipped("data") / "simulated-regions" / "generate.py")["TRAITS"].loc[fit.data.regions.codes]
    found, large = departures(fit).mean(0), truth.people.values > 20_000
    # A bell curve moved by d years is tilted by d / variance for each year of age, which is 5 of the model's units.
    for series, true in ((1, truth.lateness * 5 / 5.2**2), (2, np.log(truth.mortality))):
        assert np.ptp((found[series] - true)[large]) < 0.3 * np.ptp(true)
    assert fit["regions"]["observed_data"].departure.dims == ("row", "year")


def test_a_village_is_pulled_towards_its_parent(unsampled, edited):
    def doubled(region):
        folder = edited(deaths=lambda t: t.assign(deaths=t.deaths * (1 + 0.5 * (t.region == region))))
        fit = unsampled.fit(bp.read_data(folder), seed=1, workers=1)
        return pd.Series(departures(fit)[:, 2].mean(0), fit.data.regions.codes)

    usual, village, town = doubled(""), doubled("N1"), doubled("N4")
    village, town = village - usual, town - usual
    assert 0 < village.N1 - village.S2 < 0.8 * np.log(1.5) and pytest.approx(np.log(1.5), abs=0.05) == town.N4 - town.S2
    assert town.N1 - town.S2 > 0.05  # the village follows its parent, of which the town is most


def test_a_swing_that_goes_with_size_is_told_from_the_regions_own():
    rng = np.random.default_rng(1)
    size, swing, own = rng.normal(0, 1.5, 300), rng.normal(0, 1, 12), rng.normal(0, 1, (1, 12, 300))
    left, _ = _with_size_swing(own + swing[:, None] * size, np.ones(own.shape), size)
    assert np.allclose(left[0, :, -1], swing - swing.mean(), atol=0.15)  # four standard errors
    assert np.std(left[..., :-1] - swing.mean() * size - own) < 0.1


def test_small_regions_move_together_against_large_ones(regional_fit):
    from bayespop.components.draws import select_draws

    posterior = select_draws(regional_fit["regions"], np.zeros(2000, int))
    paths = regional_fit.model.regions.paths(posterior, 10, False, np.random.default_rng(1))[:, -1, 4]
    by_size = np.argsort(posterior.relative_size.values[:-1])
    correlation = np.corrcoef(paths[:, by_size].T)
    assert correlation[0, 1] > 0.07 and correlation[0, -1] < -0.03  # chance alone gives 0.02
