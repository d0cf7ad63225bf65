import numpy as np
import pytest

from bayespop.demography.ages import round_keeping_totals, single_ages, split_events
from bayespop.demography.curves import standard_death_rates
from bayespop.demography.life_table import life_table

AGES = np.arange(101)
STATIONARY = 1e5 * life_table(standard_death_rates(AGES)).Lx


@pytest.mark.parametrize("starts", [np.arange(0, 90, 5), np.array([0, 1, *range(5, 101, 5)]), np.arange(100)])
def test_groups_are_split_smoothly_and_keep_their_totals(starts):
    groups = np.add.reduceat(STATIONARY, starts, axis=-1)
    split = single_ages(groups, starts, 100)
    np.testing.assert_allclose(np.add.reduceat(split, starts, axis=-1), groups)
    np.testing.assert_allclose(split[:, :80], STATIONARY[:, :80], rtol=0.01)
    assert np.abs(split - STATIONARY).max() < 0.03 * STATIONARY.max()


@pytest.mark.parametrize("seed", range(10))
def test_a_ragged_population_is_never_split_below_zero(seed):
    rng, starts = np.random.default_rng(seed), np.arange(0, 90, 5)
    groups = rng.exponential(100, (2, 18)) * (rng.random((2, 18)) > 0.3)
    split = single_ages(groups, starts, 100)
    assert split.min() >= 0
    np.testing.assert_allclose(np.add.reduceat(split, starts, axis=-1), groups, atol=1e-9)


def test_ages_above_the_open_one_are_summed_into_it():
    np.testing.assert_allclose(single_ages(STATIONARY, AGES, 85)[:, -1], STATIONARY[:, 85:].sum(-1))


def test_grouped_deaths_are_split_along_a_rising_rate():
    starts, deaths = np.arange(0, 101, 5), STATIONARY * standard_death_rates(AGES)
    groups = np.add.reduceat(deaths, starts, axis=-1)
    split = split_events(groups, starts, STATIONARY, AGES)
    np.testing.assert_allclose(np.add.reduceat(split, starts, axis=-1), groups)
    np.testing.assert_allclose(split[:, 50:95], deaths[:, 50:95], rtol=0.03)


def test_rounding_keeps_the_total():
    rounded = round_keeping_totals(np.full(100, 0.4))
    assert set(rounded) == {0, 1} and rounded.sum() == 40
