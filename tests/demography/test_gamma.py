import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.demography.ages import MOTHERS_AGES, group_matrix
from bayespop.demography.gamma import fit_gamma, gamma_rates
from bayespop.inputs import arrays

TRUE = np.log([1.9, 28.0, 25.0])


@pytest.mark.parametrize("minimum_age", [0, 14])
def test_the_curve_is_a_gamma_density_that_sums_to_the_tfr(minimum_age):
    span = 28 - minimum_age
    density = stats.gamma(span**2 / 25, minimum_age, 25 / span).pdf(MOTHERS_AGES + 0.5)
    assert gamma_rates(TRUE, minimum_age) == pytest.approx(1.9 * density / density.sum())


@pytest.mark.parametrize("starts", [MOTHERS_AGES, MOTHERS_AGES[::5]], ids=["single ages", "groups"])
def test_estimates_scatter_as_their_covariance_says(starts):
    groups, women = group_matrix(starts, MOTHERS_AGES), np.full((100, 35), 30_000.0)
    births = np.random.default_rng(1).poisson(women * gamma_rates(TRUE, 8)) @ groups
    estimates, minimum_age = fit_gamma(births, women, groups)
    white = np.linalg.solve(np.linalg.cholesky(estimates.covariance), (estimates.values - TRUE)[..., None])
    assert np.abs(white.mean(0)).max() < 0.35  # the standard error is 0.1
    assert white.std() == pytest.approx(1, abs=0.14)  # and here 0.04
    assert minimum_age.mean() == pytest.approx(8, abs=0.3)


def test_norway_in_1995_is_as_keilman_found(shared):
    births = arrays.births(arrays.close_ages(bp.read_data(shared / "data/norway").between(1995, 1995)))
    estimates, minimum_age = fit_gamma(births.counts, births.exposure, births.groups)
    tfr, mean_age, _ = np.exp(estimates.values[0])
    assert tfr == pytest.approx(1.86, abs=0.02)
    assert mean_age == pytest.approx(28.79, abs=0.15)
    assert minimum_age[0] == pytest.approx(0, abs=0.01)
