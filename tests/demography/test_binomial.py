import numpy as np
import pytest
from scipy import stats

from bayespop.demography.binomial import binomial, quantile


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_the_quantiles_are_exact(precision):
    rng, size = np.random.default_rng(1), 100_000
    chance = (1 / (1 + np.exp(rng.uniform(-4, 10, size)))).astype(precision)
    trials = np.ceil(5 * np.exp(rng.exponential(2, size).clip(0, 13)) / (chance * (1 - chance))).astype(np.int64)
    score = rng.uniform(-5, 5, size)
    counts, exact, level = (
        quantile(trials, chance, score),
        stats.binom(trials, chance.astype(float)),
        stats.norm.cdf(score),
    )
    assert (exact.cdf(counts - 1) < level).all() and (level <= exact.cdf(counts)).all()


def test_small_and_large_cells_side_by_side_are_binomial():
    trials, chance = np.array([0, 9, 9, 40, 21, 30_000, 10**7]), np.array([0.3, 0, 1, 0.05, 0.5, 0.001, 0.02])
    draws = binomial(*(np.tile(its, (20_000, 1)) for its in (trials, chance)), np.random.default_rng(1))
    assert (draws[:, :3] == [0, 0, 9]).all()
    for counts, exact in zip(draws.T[3:], map(stats.binom, trials[3:], chance[3:]), strict=True):
        cuts = exact.ppf([0.02, 0.2, 0.5, 0.8, 0.98])
        expected = exact.cdf(cuts)
        error = np.sqrt(expected * (1 - expected) / len(counts))
        assert (np.abs((counts[:, None] <= cuts).mean(0) - expected) < 4 * error).all()
