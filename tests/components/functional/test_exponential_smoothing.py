import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import stats
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from bayespop.components.functional.exponential_smoothing import START_SDS, ExponentialSmoothing, State
from bayespop.sampling.backend import without_compiler

YEARS = 30
SERIES = np.random.default_rng(1).normal(-0.3, 1, (YEARS, 1)).cumsum(0)
DAMPED = {"scale": 0.8, "smoothing": 0.6, "slope_smoothing": 0.3, "damping": 0.9}
CASES = [DAMPED, DAMPED | {"damping": 1.0}, {"scale": 1.3, "smoothing": 0.02}, {"scale": 0.7, "drift": -0.2}]


def logp(settings, horizon=1):
    with without_compiler():
        process = ExponentialSmoothing(**{name: pt.as_tensor(np.array([value])) for name, value in settings.items()})
        series = pt.as_tensor(SERIES)
        predicted = [part.eval() for part in process.predictions(series, YEARS)]
        return stats.norm.logpdf(SERIES, *predicted).sum() + process.penalty(series, YEARS, horizon).eval().item()


def many(settings, draws):
    return ExponentialSmoothing(**{name: np.full((draws, 1), value) for name, value in settings.items()})


def implied_normal(settings, years):
    """The mean and covariance of `simulate`, from its response to each start and each shock."""
    inputs = np.eye(years + 3)[..., None]
    start = State(START_SDS[0] * inputs[1], START_SDS[1] * inputs[2], None)
    paths = many(settings, years + 3).simulate(start, inputs[3:])[..., 0]
    responses = paths[:, 1:] - paths[:, :1]
    return paths[:, 0], responses @ responses.T


@pytest.mark.parametrize("settings", CASES)
def test_the_likelihood_is_the_density_of_what_is_simulated(settings):
    exact = stats.multivariate_normal(*implied_normal(settings, YEARS)).logpdf(SERIES[:, 0])
    assert logp(settings) == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("settings", CASES)
def test_futures_follow_the_exact_conditional_distribution(settings):
    draws, rng = 4000, np.random.default_rng(2)
    mean, covariance = implied_normal(settings, YEARS + 10)
    gain = np.linalg.solve(covariance[:YEARS, :YEARS], covariance[:YEARS, -1])
    centre = mean[-1] + gain @ (SERIES[:, 0] - mean[:YEARS])
    sd = np.sqrt(covariance[-1, -1] - gain @ covariance[:YEARS, -1])
    process = many(settings, draws)
    last = process.simulate(process.state(SERIES, rng), rng.standard_normal((10, draws, 1)))[-1]
    assert last.mean() == pytest.approx(centre, abs=4 * sd / draws**0.5)
    assert last.std() == pytest.approx(sd, rel=4 / (2 * draws) ** 0.5)


def test_forecasts_match_statsmodels():
    known = {"initialization_method": "known", "initial_level": 0.5, "initial_trend": -0.2}
    theirs = ETSModel(pd.Series(SERIES[:, 0]), trend="add", damped_trend=True, **known).smooth([0.6, 0.6 * 0.3, 0.9])
    process = many(DAMPED, 1)
    ours = process.simulate(process._filter(SERIES, 0.5, -0.2), np.zeros((8, 1, 1)))
    np.testing.assert_allclose(ours.ravel(), theirs.forecast(8))


def test_a_longer_horizon_scores_the_forecasts_made_from_every_year():
    process = many(DAMPED, 1)

    class NoNoise:
        standard_normal = staticmethod(np.zeros)

    # The start's posterior mean, found from the first two errors that it leaves.
    errors = process.state(SERIES, NoNoise).errors[:2].ravel()
    base, *moved = (process._filter(SERIES[:2], *start).errors.ravel() for start in ((0, 0), (1, 0), (0, 1)))
    start = np.linalg.solve(np.transpose(moved - base), errors - base)
    paths = [process.simulate(process._filter(SERIES[:t], *start), np.zeros((4, 1, 1))).ravel() for t in range(YEARS)]
    squares = [np.mean([(SERIES[t + h, 0] - paths[t][h]) ** 2 for t in range(YEARS - h)]) for h in range(4)]
    assert logp(DAMPED, 4) - logp(DAMPED) == pytest.approx(-YEARS / 2 * np.log(np.mean(squares) / squares[0]), abs=1e-5)
