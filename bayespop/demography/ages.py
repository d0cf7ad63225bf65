"""Age groups and single ages. Age is the last axis; a group is named by the age it starts at."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator

SEXES = ["female", "male"]
MOTHERS_AGES = np.arange(15, 50)


def group_matrix(starts: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Ones where a single age (row) belongs to a group (column). Both end groups are open."""
    group = np.clip(np.searchsorted(starts, ages, side="right") - 1, 0, None)
    return np.eye(len(starts))[group]


def split_groups(counts: np.ndarray, starts: np.ndarray, end: int) -> np.ndarray:
    """Single ages from `starts[0]` up to but not including `end`, smooth and with the totals kept.

    It differences a spline through the cumulated counts: a cubic one in the groups where that
    stays positive, a monotone one in the others.
    """
    edges, ages = np.append(starts, end), np.arange(starts[0], end + 1)
    if len(edges) == len(ages):
        return counts.astype(float)
    cumulated = np.concatenate([np.zeros_like(counts[..., :1]), np.cumsum(counts, -1)], -1)
    cubic = np.diff(CubicSpline(edges, cumulated, axis=-1, bc_type="natural")(ages))
    monotone = np.maximum(np.diff(PchipInterpolator(edges, cumulated, axis=-1)(ages)), 0)
    groups = group_matrix(starts, ages[:-1])
    return np.where((cubic < 0) @ groups @ groups.T > 0, monotone, cubic)


def round_keeping_totals(counts: np.ndarray) -> np.ndarray:
    """Whole numbers whose sum over any range of ages is within one of the original's."""
    return np.diff(np.floor(np.cumsum(counts, -1) + 0.5), prepend=0)
