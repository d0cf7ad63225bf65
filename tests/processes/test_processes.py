"""Each time process's prior and its forward simulation describe the same thing."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from bayespop.processes.mortality_index import MortalityIndex
from bayespop.processes.series import DampedTrend, HeavyTailedAR
from bayespop.sampling import backend

DRAWS = 20_000


def by_its_equations(process, scale, noise, years, rng):
    slope, level, series = np.zeros(DRAWS), np.zeros(DRAWS), []
    for _ in range(200 + years):
        e, u, v = rng.standard_normal((3, DRAWS))
        slope = process.damping * slope + np.sqrt(1 - process.damping**2) * process.slope * scale * e
        level = process.memory * level + slope + scale * u
        series.append(level + noise * v)
    return np.array(series[-years:]).T


@pytest.mark.parametrize("process", [DampedTrend(), DampedTrend(1.0, 0.9), DampedTrend(0.5, 0.8, 0.95)])
def test_a_damped_trend_has_the_prior_and_the_future_of_its_equations(process):
    rng, years, scale, noise = np.random.default_rng(1), 20, 0.3, 0.2
    whole = by_its_equations(process, scale, noise, years + 10, rng)
    whole -= whole[:, :years].mean(1, keepdims=True)
    past, future = whole[:, :years], whole[:, years:]

    waves, variances = process.waves(years)
    standardised = past @ waves / process.sd(variances, scale, noise)
    np.testing.assert_allclose(np.cov(standardised.T), np.eye(years - 1), atol=5 * np.sqrt(2 / DRAWS))

    simulated = process.simulate(past[..., None], np.full(DRAWS, scale), np.full(DRAWS, noise), 10, rng)[..., 0]
    ours, theirs = (np.cov(np.hstack([past[:, -3:], part]).T) for part in (simulated, future))
    size = np.sqrt(np.outer(np.diag(theirs), np.diag(theirs)))
    np.testing.assert_allclose(ours / size, theirs / size, atol=5 * np.sqrt(4 / DRAWS))


def test_a_heavy_tailed_simulation_has_the_shocks_that_its_density_expects():
    process = HeavyTailedAR(pull=0.2, momentum=0.4, scale=0.5, tails=4)
    start = np.array([[1.0], [2.0]])
    path = np.vstack([start, process.simulate(start, 5000, np.random.default_rng(1))])[:, 0]
    shocks = path[2:] - 1.2 * path[1:-1] + 0.4 * path[:-2]
    assert stats.kstest(shocks, stats.t(4, scale=0.5).cdf).pvalue > 0.001
    with backend.without_compiler():
        assert np.ptp(process.logp(path).eval() - stats.t(4, scale=0.5).logpdf(shocks)) < 1e-5


def test_the_mortality_index_goes_on_as_its_prior_has_it():
    process, years = MortalityIndex(damping=0.8, tails=8), 12
    p = {"drift": -0.02, "pace_scale": 0.01, "level_scale": 0.012, "shock_scale": 0.01}
    with backend.without_compiler(), pm.Model(coords={"year": np.arange(years)}) as model:
        index, level, pace = pm.draw([sum(process.variable(p)), model["level"], model["pace"]], 2000, random_seed=1)

    future = sum(process.simulate(p, level[:, :4], pace[:, :4], years - 4, np.random.default_rng(1)))
    ours, theirs = (path - level[:, 3:4] for path in (future, index[:, 4:]))
    error = 4 * np.sqrt(2 / 2000)
    np.testing.assert_allclose((ours.mean(0) - theirs.mean(0)) / theirs.std(0), 0, atol=error)
    np.testing.assert_allclose(ours.std(0), theirs.std(0), rtol=error)


@pytest.mark.parametrize("tails", [2.5, 4, 30])
def test_heavy_tailed_shocks_are_student_t(tails):
    shocks = HeavyTailedAR(1, 0, 1, tails).simulate(np.zeros((2, 50_000)), 4, np.random.default_rng(1))
    assert stats.kstest(shocks.ravel(), stats.t(tails).cdf).pvalue > 0.001
    assert np.mean(np.abs(shocks) > stats.t(tails).ppf(0.999)) == pytest.approx(0.002, abs=4 * 1e-4)
