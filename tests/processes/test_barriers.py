import numpy as np
import pytest
from scipy import stats

from bayespop.processes.arma import ARMA
from bayespop.processes.barriers import walk_between


def walk(rule, barriers, horizon=50):
    return walk_between(2.1, np.full(4000, 0.1), barriers, rule, horizon, np.random.default_rng(1))


@pytest.mark.parametrize("rule", ["reflect", "restart"])
def test_away_from_the_barriers_it_is_the_random_walk_that_is_estimated(rule):
    shocks = ARMA(0.1).shocks(walk(rule, (-100, 100))).ravel()
    assert stats.kstest(shocks, stats.norm(0, 0.1).cdf).pvalue > 0.001


@pytest.mark.parametrize("barriers", [(1.8, 2.2), (2.09, 2.11)])
def test_reflection_stays_inside_and_ends_uniform(barriers):
    paths = walk("reflect", barriers)
    assert barriers[0] <= paths.min() and paths.max() <= barriers[1]
    assert stats.kstest(paths[-1], stats.uniform(barriers[0], np.ptp(barriers)).cdf).pvalue > 0.001


@pytest.mark.parametrize(("barriers", "outside"), [((1.6, 2.4), 0.06), ((1.8, 2.2), 0.13)])
def test_the_papers_rule_leaves_some_years_outside(barriers, outside):
    paths = walk("restart", barriers)
    assert np.mean((paths < barriers[0]) | (paths > barriers[1])) == pytest.approx(outside, abs=0.01)


def test_a_longer_horizon_extends_the_same_paths():
    assert np.array_equal(walk("restart", (1.8, 2.2), 10), walk("restart", (1.8, 2.2))[:10])
