"""The Kalman smoother, with what is needed to estimate the sizes of its shocks (Durbin and Koopman 2012, ch. 4, 7)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve


class Step(NamedTuple):
    """state = transition @ last state + shift + shocks, and values = design @ state + errors."""

    transition: np.ndarray
    shift: np.ndarray
    shocks: np.ndarray  # (source, state, state): their covariances add up
    design: np.ndarray
    values: np.ndarray
    error_variances: np.ndarray


class Smoothed(NamedTuple):
    """The states given all values."""

    states: np.ndarray  # (step, state)
    last_covariance: np.ndarray
    # (step, source). The likelihood is greatest where a source's variance makes the sums of these two equal.
    squares: np.ndarray
    expected_squares: np.ndarray


def smooth(steps: list[Step]) -> Smoothed:
    """Filter forwards from a state of zero, and smooth backwards."""
    size = len(steps[0].shift)
    mean, covariance, kept = np.zeros(size), np.zeros((size, size)), []
    for step in steps:
        mean = step.transition @ mean + step.shift
        covariance = step.transition @ covariance @ step.transition.T + step.shocks.sum(0)
        seen = step.design @ covariance
        factor = cho_factor(seen @ step.design.T + np.diag(step.error_variances), check_finite=False)
        weighted, surprise = cho_solve(factor, step.design, check_finite=False), step.values - step.design @ mean
        gain = covariance @ weighted.T
        kept.append((mean, covariance, weighted, surprise, gain))
        mean, covariance = mean + gain @ surprise, covariance - gain @ seen
        covariance = (covariance + covariance.T) / 2

    score, information, found = np.zeros(size), np.zeros((size, size)), []
    for step, (predicted, spread, weighted, surprise, gain) in zip(steps[::-1], kept[::-1], strict=True):
        rest = np.eye(size) - gain @ step.design
        score = weighted.T @ surprise + rest.T @ score
        information = step.design.T @ weighted + rest.T @ information @ rest
        found.append((predicted + spread @ score, step.shocks @ score @ score, np.tensordot(step.shocks, information)))
        score, information = step.transition.T @ score, step.transition.T @ information @ step.transition
    states, squares, expected = (np.array(part[::-1]) for part in zip(*found, strict=True))
    return Smoothed(states, covariance, squares, expected)
