import numpy as np
import pytest
from scipy import stats

from bayespop.evaluation.diagnostics.arviz_compat import psis, quantile_error


def test_psis_reweights_one_normal_into_another():
    x = np.random.default_rng(1).normal(size=4000)
    log_weights, k = psis(stats.norm.logpdf(x, 0.5) - stats.norm.logpdf(x))
    assert np.exp(log_weights).sum() == pytest.approx(1)
    assert np.exp(log_weights) @ x == pytest.approx(0.5, abs=0.06)
    assert k < 0.5


def test_psis_finds_the_tail_of_each_column():
    weights = stats.genpareto.rvs([0.2, 1.0], size=(20_000, 2), random_state=1)
    assert psis(np.log(weights))[1] == pytest.approx([0.2, 1.0], abs=0.25)


def test_psis_passes_weights_without_a_tail():
    log_weights, k = psis(np.array([0.0, -np.inf] * 50))
    assert np.exp(log_weights) == pytest.approx([0.02, 0] * 50)
    assert k == -np.inf
    assert psis(np.arange(5.0))[1] == np.inf


def test_the_error_of_a_median_is_the_textbook_one():
    draws = np.random.default_rng(1).normal(size=(1, 40_000))
    assert quantile_error(draws, 0.5) == pytest.approx(np.sqrt(np.pi / 2 / 40_000), rel=0.25)
