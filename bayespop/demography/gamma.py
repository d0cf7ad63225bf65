"""The Gamma curve of fertility by mother's age (Keilman, Pham and Hetland 2001, section 3.1.1)."""

import numpy as np
from scipy.special import softmax

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curve_fitting import Estimates, Plausible, fit_curves

_PLAUSIBLE = [
    Plausible(np.log(2), 2),
    Plausible(np.log(28), 0.3, np.log(17), np.log(45)),
    Plausible(np.log(32), 0.7, np.log(4), np.log(400)),
    Plausible(0, 20, 0, MOTHERS_AGES[0]),
]


def gamma_rates(logs: np.ndarray, minimum_age: np.ndarray | float = 0.0) -> np.ndarray:
    """Rates (..., age 15-49) from the logs (..., 3) of the TFR, the mean age and the variance of age.

    The density is taken at the middle of each year of age, and scaled so that the rates sum to the TFR.
    """
    tfr, mean, variance = np.split(np.exp(logs), 3, axis=-1)
    age, rate = MOTHERS_AGES + 0.5 - minimum_age, (mean - minimum_age) / variance
    return tfr * softmax((rate * (mean - minimum_age) - 1) * np.log(age) - rate * age, axis=-1)


def fit_gamma(births: np.ndarray, women: np.ndarray, groups: np.ndarray) -> tuple[Estimates, np.ndarray]:
    """Each year's three log parameters, and its minimum age."""
    found = fit_curves(lambda p: gamma_rates(p[..., :3], p[..., 3:]), _PLAUSIBLE, births, women, groups)
    return Estimates(found.values[:, :3], found.covariance[:, :3, :3]), found.values[:, 3]
