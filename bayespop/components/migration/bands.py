"""Net migration in age bands, which even out the noise that the growth balance leaves in single ages."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.optimize import least_squares
from scipy.special import softmax

from bayespop.demography.ages import group_matrix
from bayespop.demography.curves import rogers_castro
from bayespop.processes.age_bases import leading_curves, smooth_covariance, upright

STARTS = np.array([0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 75])
SCALE_SPREAD = 0.4  # of the modes' log scales around their common one


def standard_profile() -> np.ndarray:
    """Shares of migrants (sex x band) that are expected before the data."""
    ages = np.arange(90)
    shares = (rogers_castro(ages) + 0.001) @ group_matrix(STARTS, ages)
    return np.tile(shares / shares.sum() / 2, 2)


def profile_curves() -> np.ndarray:
    """Smooth departures (curve, sex x band) from the log standard, mostly shared by the sexes."""
    return leading_curves(np.kron([[1, 0.8], [0.8, 1]], smooth_covariance(STARTS, 15)), 16)


def centred_profile_curves(by_mode: np.ndarray, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same curves rotated for sampling, with their precisions and scores, from a rough fit to yearly changes."""
    curves, to_modes, usual_scale = profile_curves(), np.linalg.pinv(modes()[0]), 0.5
    changes, steps = (series[1:] - 0.6 * series[:-1] for series in (by_mode - by_mode.mean(0), rate - rate.mean()))
    size = steps @ steps + 1e-12
    slopes = steps @ changes / size
    weights = np.sqrt(size) / (1.3 * np.abs(changes - np.outer(steps, slopes)).mean(0) + 1e-6)

    def misfit(tilt: np.ndarray) -> np.ndarray:
        response = softmax(np.log(standard_profile()) + tilt @ curves) @ to_modes
        return np.concatenate([weights * (response - slopes), tilt / usual_scale])

    rough = least_squares(misfit, np.zeros(len(curves)))
    precision, rotation = np.linalg.eigh(rough.jac.T @ rough.jac)
    return rotation.T @ curves, np.maximum(precision - usual_scale**-2, 0), precision * (rough.x @ rotation)


def modes() -> tuple[np.ndarray, np.ndarray]:
    """Ways for migration to shift between cells and keep its total (mode, sex x band), and which part the sexes.

    In the first kind the sexes move together, and in the second oppositely.
    """
    size = np.sqrt(standard_profile()[: len(STARTS)] * len(STARTS) * 2 + 0.1)
    covariance = (0.8 * smooth_covariance(STARTS, 15) + 0.2 * np.eye(len(STARTS))) * np.outer(size, size)
    root = leading_curves(covariance, len(STARTS))
    balanced = null_space(root.sum(1)[None]).T @ root
    together = upright(leading_curves(balanced.T @ balanced, len(STARTS) - 1))
    both = np.vstack([np.hstack([together, together]), np.hstack([root, -root])]) / np.sqrt(2) / len(STARTS) / 2
    return both, np.arange(len(both)) >= len(together)


def spreading(population: np.ndarray) -> np.ndarray:
    """The matrix (sex x band, sex, age) that spreads bands smoothly over single ages and keeps their totals.

    The open band follows `population` (sex, age), thinning out with age.
    """
    top = STARTS[-1]
    spread = np.zeros((2, len(STARTS), *population.shape))
    closed = np.diff(
        CubicSpline(STARTS, np.tri(len(STARTS), len(STARTS) - 1, -1), bc_type="natural")(np.arange(top + 1)),
        axis=0,
    )
    oldest = (population[:, top:] + 1e-9) * np.exp(-np.arange(population.shape[1] - top) / 10)
    for sex in range(2):
        spread[sex, :-1, sex, :top] = closed.T
        spread[sex, -1, sex, top:] = oldest[sex] / oldest[sex].sum()
    return spread.reshape(-1, *population.shape)
