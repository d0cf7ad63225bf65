"""Migration by sex and age: bands, which even out the noise of the growth balance, and curves over single ages."""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import null_space
from scipy.special import expit

from bayespop.demography.ages import group_matrix
from bayespop.demography.curves import rogers_castro
from bayespop.processes.age_bases import leading_curves, smooth_covariance, upright

# Narrow where people leave school, since migration changes most from one age to the next there.
STARTS = np.array([0, 5, 10, 15, 18, 20, 22, 25, 30, 35, 40, 45, 50, 55, 60, 65, 75])
SCALE_SPREAD = 0.4  # of the modes' log scales around their common one


def in_bands(cells: np.ndarray, starts: np.ndarray = STARTS) -> np.ndarray:
    """Sums (..., sex x band) of counts (..., sex, age)."""
    return (cells @ group_matrix(starts, np.arange(cells.shape[-1]))).reshape(*cells.shape[:-2], -1)


def standard_profile(people: np.ndarray) -> np.ndarray:
    """The shares of migrants (sex, age) if these people moved at Rogers and Castro's standard rates."""
    moving = (people + 1e-6) * (rogers_castro(np.arange(people.shape[-1])) + 0.001)
    return moving / moving.sum()


def modes(people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Ways for migration to shift between cells and keep its total (mode, sex x band), and which part the sexes.

    In the first kind the sexes move together, and in the second oppositely. A cell's part in them
    grows with its people and their mobility.
    """
    standard, count = in_bands(standard_profile(people)), len(STARTS)
    size = np.sqrt(2 * count * (standard + 0.1 * in_bands(people) / people.sum()) + 0.02).reshape(2, -1)
    common = size.mean(0)
    covariance = (0.8 * smooth_covariance(STARTS, 15) + 0.2 * np.eye(count)) * np.outer(common, common)
    root = leading_curves(covariance, count)
    balanced = null_space(root.sum(1)[None]).T @ root
    together = upright(leading_curves(balanced.T @ balanced, count - 1))
    both = np.vstack([np.hstack([together, together]), np.hstack([root, -root])]) * (size / common).ravel()
    both -= np.outer(both.sum(1), standard)
    return both / np.sqrt(2) / count / 2, np.arange(len(both)) >= len(together)


@cache
def exchange_curves(ages: int) -> np.ndarray:
    """Smooth departures (curve, sex x age) from the log of the standard profile, mostly shared by the sexes."""
    stretched = np.minimum(np.arange(ages), 80) + 20 * expit((np.arange(ages) - 20) / 3)
    return 0.5 * leading_curves(np.kron([[1, 0.8], [0.8, 1]], smooth_covariance(stretched, 20)), 20)


def spreading(population: np.ndarray, starts: np.ndarray = STARTS) -> np.ndarray:
    """The matrix (sex x band, sex, age) that spreads bands smoothly over single ages and keeps their totals.

    The open band follows `population` (sex, age), thinning out with age.
    """
    top = starts[-1]
    spread = np.zeros((2, len(starts), *population.shape))
    closed = np.diff(
        CubicSpline(starts, np.tri(len(starts), len(starts) - 1, -1), bc_type="natural")(np.arange(top + 1)),
        axis=0,
    )
    oldest = (population[:, top:] + 1e-9) * np.exp(-np.arange(population.shape[1] - top) / 10)
    for sex in range(2):
        spread[sex, :-1, sex, :top] = closed.T
        spread[sex, -1, sex, top:] = oldest[sex] / oldest[sex].sum()
    return spread.reshape(-1, *population.shape)
