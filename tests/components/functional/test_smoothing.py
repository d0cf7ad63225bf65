import numpy as np
import pytest

from bayespop.components.functional.shapes import Concave, Rising
from bayespop.components.functional.smoothing import Spline, smooth_numbers, smooth_rates
from bayespop.demography.ages import MOTHERS_AGES, group_matrix
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs.arrays import Events

AGES = np.arange(101)
STANDARD = standard_death_rates(AGES)[0]
SPLINE = Spline.over(AGES + 10 * np.log1p(AGES), 30, first_apart=0.3)


def simulated(rates, people, ages=AGES, starts=None):
    starts = ages if starts is None else starts
    exposure = np.broadcast_to(people, rates.shape)
    counts = np.random.default_rng(1).poisson((rates * exposure) @ group_matrix(starts, ages))
    return Events(np.arange(len(rates)), ages, starts, counts.astype(float), exposure)


def test_zeros_do_not_bias_life_expectancy():
    rates = 0.7 * STANDARD * np.exp(-0.02 * np.arange(40)[:, None] * (1.3 - AGES / 100))
    deaths = simulated(rates, 2000 / (1 + np.exp((AGES - 78) / 5)))
    assert (deaths.counts == 0).mean() > 0.25
    errors = life_expectancy(smooth_rates(deaths, SPLINE, STANDARD, Rising(65))) - life_expectancy(rates)
    assert abs(errors.mean()) < 3 * errors.std() / 40**0.5
    assert errors.std() < 0.7


def test_large_counts_are_followed_closely():
    rates = STANDARD * np.exp(np.outer(np.linspace(-0.4, 0.4, 12), np.sin(AGES / 7)))
    smooth = smooth_rates(simulated(rates, 1e8), SPLINE, STANDARD, None)
    np.testing.assert_allclose(smooth, rates, rtol=0.03)


def test_a_dip_in_old_age_is_kept_only_without_the_constraint():
    deaths = simulated(np.tile(STANDARD * np.exp(-1.5 * np.exp(-(((AGES - 92) / 5) ** 2))), (10, 1)), 1e4)
    free, rising = (np.diff(np.log(smooth_rates(deaths, SPLINE, STANDARD, shape))) for shape in (None, Rising(65)))
    assert free[:, 65:].min() < -0.05
    assert rising[:, 65:].min() > -1e-6
    assert rising[:, 0].max() < -1  # the fall after infancy is left alone


def test_grouped_births_keep_their_totals_and_can_be_held_concave():
    standard = standard_fertility(MOTHERS_AGES)
    rates = np.outer(np.linspace(1.5, 2.5, 10), standard + 0.04 * np.exp(-(((MOTHERS_AGES - 18) / 2.5) ** 2)))
    births, spline = simulated(rates, 3e4, MOTHERS_AGES, np.arange(15, 50, 5)), Spline.over(MOTHERS_AGES, 14)
    free, concave = (smooth_rates(births, spline, standard, shape) for shape in (None, Concave()))
    assert np.diff(np.log(free), 2).max() > 0.005
    assert np.diff(np.log(concave), 2).max() < 1e-6
    np.testing.assert_allclose((concave * births.exposure).sum(1), births.counts.sum(1), rtol=1e-3)


@pytest.mark.parametrize("size", [1, 1e4])
def test_numbers_of_either_sign_lose_most_of_their_noise(size):
    rng = np.random.default_rng(1)
    truth = size * np.outer(rng.normal(0, 1, 20), np.exp(-(((AGES - 25) / 12) ** 2)))
    noise = size * rng.normal(0, 0.2 * np.exp(-AGES / 40), truth.shape)
    assert np.std(smooth_numbers(truth + noise, Spline.over(AGES, 30)) - truth) < 0.5 * noise.std()


def test_imposing_a_shape_mends_only_curves_that_lack_it():
    good = standard_fertility(MOTHERS_AGES)
    bad = good * np.exp(np.random.default_rng(1).normal(0, 0.2, (5, 35)))
    np.testing.assert_allclose(Concave().impose(good), good)
    np.testing.assert_allclose(Concave().impose(bad).sum(1), bad.sum(1))
    assert np.diff(np.log(Concave().impose(bad)), 2).max() < 1e-9
    np.testing.assert_array_equal(Rising(2).impose(np.array([5.0, 1, 3, 2, 4])), [5, 1, 2, 3, 4])
