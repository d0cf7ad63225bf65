"""Smooth age curves. A basis is a matrix (curve, cell) whose coefficients are independent a priori."""

import numpy as np

from bayespop.demography.curves import mean_ages
from bayespop.inputs.arrays import Events


def mortality_axis(ages: np.ndarray) -> np.ndarray:
    """Age, stretched in childhood, where mortality changes fastest."""
    return mean_ages(ages) + 10 * np.log1p(ages)


def fertility_axis(ages: np.ndarray) -> np.ndarray:
    """Age, stretched in the teens, where fertility changes fastest."""
    return ages + 6 * np.log(ages - 13)


def smooth_covariance(positions: np.ndarray, length: float) -> np.ndarray:
    """Matérn 3/2 correlation: curves that are smooth over about `length`, yet can bend sharply."""
    distance = np.sqrt(3) * np.abs(positions[:, None] - positions) / length
    return (1 + distance) * np.exp(-distance)


def leading_curves(covariance: np.ndarray, count: int) -> np.ndarray:
    """The `count` curves that carry most of a covariance."""
    variances, vectors = np.linalg.eigh(covariance)
    return upright((vectors * np.sqrt(np.maximum(variances, 0))).T[::-1][:count])


def upright(curves: np.ndarray) -> np.ndarray:
    """Fix the signs that an eigendecomposition leaves open: each curve's largest value is positive."""
    tilted = np.abs(curves) * np.linspace(1, 1.001, curves.shape[1])  # breaks the ties of symmetric curves
    return curves * np.where(curves[np.arange(len(curves)), tilted.argmax(1)] < 0, -1, 1)[:, None]


def information(events: Events) -> np.ndarray:
    """What an average year's counts tell about the log rates: their Fisher information (cell, cell)."""
    counts = events.single.mean(0).ravel() + 1e-3
    groups = np.kron(np.eye(len(counts) // len(events.ages)), events.groups)
    return (groups * counts[:, None] / (counts @ groups)) @ (groups.T * counts)


def orthogonal_to(curves: np.ndarray, other: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The curves without the part that the data would take for a multiple of `other`."""
    return curves - np.outer(curves @ weights @ other / (other @ weights @ other), other)


def decorrelate(curves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Rotate a basis so that the data, too, see its coefficients as independent.

    Grouped ages hide some curves from the data altogether. Those would only form ridges in the
    posterior, so they are left out, and the rest interpolate smoothly within the groups.
    """
    seen, rotation = np.linalg.eigh(curves @ weights @ curves.T)
    return upright(rotation.T[seen > 1e-12 * seen[-1]][::-1] @ curves)


def precisions(curves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """How precisely one year's data give each curve's coefficient."""
    return np.maximum(np.einsum("ic,cd,id->i", curves, weights, curves, optimize=True), 0)
