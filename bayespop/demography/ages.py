"""Age groups and single ages. Age is the last axis; a group is named by the age it starts at."""

import numpy as np
from scipy.interpolate import CubicSpline, PchipInterpolator, make_interp_spline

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
    cubic = np.diff(CubicSpline(edges, cumulated, axis=-1, bc_type=("natural", "not-a-knot"))(ages))
    monotone = np.maximum(np.diff(PchipInterpolator(edges, cumulated, axis=-1)(ages)), 0)
    groups = group_matrix(starts, ages[:-1])
    return np.where((cubic < 0) @ groups @ groups.T > 0, monotone, cubic)


def round_keeping_totals(counts: np.ndarray) -> np.ndarray:
    """Whole numbers whose sum over any range of ages is within one of the original's."""
    return np.diff(np.floor(np.cumsum(counts, -1) + 0.5), prepend=0)


def split_open_group(total: np.ndarray, below: np.ndarray, start: int, max_age: int) -> np.ndarray:
    """Spread an open group over the ages from `start` to an open `max_age`.

    The counts carry on from `below`, the count at the age before, and fall along the Gompertz
    survival curve that adds up to the total.
    """
    ageing = np.cumsum(np.exp(0.1 * np.arange(max(115, max_age + 5) - start)))
    # The least hazard is below any on record, and keeps a chance dip in `below` from filling the highest ages.
    low, high = np.full(total.shape, np.log(0.02) + 0.1 * (start - 85)), np.full(total.shape, 1.0)
    for _ in range(30):
        log_hazard = (low + high) / 2
        curve = np.exp(-np.exp(log_hazard)[..., None] * ageing)
        too_many = below * curve.sum(-1) > total
        low, high = np.where(too_many, log_hazard, low), np.where(too_many, high, log_hazard)
    curve = np.add.reduceat(curve, np.arange(max_age - start + 1), axis=-1)
    return curve * (total / curve.sum(-1))[..., None]


def single_ages(counts: np.ndarray, starts: np.ndarray, max_age: int) -> np.ndarray:
    """A population by single age up to an open `max_age`, from groups of which the last is open."""
    closed = split_groups(counts[..., :-1], starts[:-1], starts[-1])
    top = counts[..., -1:]
    if starts[-1] < max_age:
        top = split_open_group(counts[..., -1], closed[..., -1], starts[-1], max_age)
    return np.add.reduceat(np.concatenate([closed, top], -1), np.arange(max_age + 1), axis=-1)


def split_events(counts: np.ndarray, starts: np.ndarray, exposure: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Grouped deaths or births by single age, following the exposure and a log-linear rate."""
    if len(starts) == len(ages):
        return counts
    groups = group_matrix(starts, ages)
    exposure = exposure + 1e-9
    centres = (
        (exposure * ages).reshape(-1, len(ages)).sum(0) @ groups / (exposure @ groups).reshape(-1, len(starts)).sum(0)
    )
    line = make_interp_spline(centres, np.log((counts + 0.5) / (exposure @ groups + 0.5)), k=1, axis=-1)
    weights = exposure * np.exp(line(ages))
    return weights * ((counts / (weights @ groups)) @ groups.T)
