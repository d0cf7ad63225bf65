"""Fit a parametric age curve to each year's counts, and say how well its parameters are known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import xlogy

_STEP = 1e-4  # of the finite differences; smaller ones drown in the deviance's rounding error


class Estimates(NamedTuple):
    """Yearly estimates (year, k) and the covariances of their errors (year, k, k)."""

    values: np.ndarray
    covariance: np.ndarray


class Plausible(NamedTuple):
    """What is known of a curve's parameter before the data: a weak normal prior, and hard limits."""

    guess: float
    spread: float
    lower: float = -np.inf
    upper: float = np.inf


def fit_curves(
    curve: Callable[[np.ndarray], np.ndarray],
    parameters: list[Plausible],
    counts: np.ndarray,
    exposure: np.ndarray,
    groups: np.ndarray,
) -> Estimates:
    """Penalised Poisson likelihood for counts (year, group), given exposure (year, age).

    `curve` turns parameters (..., k) into rates (..., age). The covariance is that of
    sampling alone: a curve's lack of fit is much the same from year to year, so it is no passing error.
    """
    guess, spread, lower, upper = np.array(parameters).T
    steps = _STEP * np.eye(len(guess))

    def residuals(values: np.ndarray, observed: np.ndarray, lived: np.ndarray) -> np.ndarray:
        expected = (curve(values) * lived) @ groups + 1e-12
        deviance = 2 * np.maximum(xlogy(observed, observed / expected) - observed + expected, 0)
        return np.concatenate([np.sign(observed - expected) * np.sqrt(deviance), (values - guess) / spread], -1)

    def jacobian(values: np.ndarray, *year: np.ndarray) -> np.ndarray:
        return (residuals(values + steps, *year) - residuals(values - steps, *year)).T / (2 * _STEP)

    values, covariances = [], []
    for year in zip(counts, exposure, strict=True):
        found = least_squares(residuals, guess, jacobian, (lower, upper), x_scale=spread, ftol=1e-7, args=year)
        values.append(found.x)
        covariances.append(np.linalg.inv(found.jac.T @ found.jac))
    return Estimates(np.array(values), np.array(covariances))
