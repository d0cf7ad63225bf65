"""Sharing a whole's people and events out among its regions. The region is the last axis."""

import numpy as np

_TINY = 1e-30


def share(total: np.ndarray, weights: np.ndarray, offset: np.ndarray | None) -> np.ndarray:
    """Each total divided in proportion to its weights, and in equal parts where they are all zero.

    With an `offset` for each total, uniform between 0 and 1, the parts are whole numbers. This is systematic
    sampling: a part is its exact share rounded up or down, is right on average, and the parts sum to the total.
    """
    running = np.cumsum(weights, -1, dtype=float)
    if (empty := running[..., -1] <= _TINY).any():
        running[empty] = np.arange(1, weights.shape[-1] + 1)
        weights = np.where(empty[..., None], 1, weights).astype(weights.dtype)
    scale = (total / running[..., -1])[..., None]
    if offset is None:
        return weights * scale
    running *= scale
    running += np.clip(offset, 1e-6, 1 - 1e-6)[..., None]  # clear of the error in the last sum
    reached = np.floor(running, out=running).astype(weights.dtype, copy=False)
    parts = np.empty_like(reached)
    np.subtract(reached.ravel()[1:], reached.ravel()[:-1], out=parts.ravel()[1:])
    parts[..., 0] = reached[..., 0]
    return parts


def share_among(total: np.ndarray, people: np.ndarray, risk: np.ndarray, offset: np.ndarray | None) -> np.ndarray:
    """`share` in proportion to people times their relative risk, giving no region more than its people.

    Where the risks would take more, as they can at the highest ages, all the people are at equal risk.
    """
    parts = share(total, people * risk, offset)
    if (excess := parts > people).any():
        rows = excess.any(-1)
        equal = share(total[rows], people[rows], None if offset is None else offset[rows])
        parts[rows] = np.minimum(equal, people[rows])
    return parts


def whole_people(people: np.ndarray, total: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """People (sex, age, region) in whole numbers that sum to `total` at each age and keep each age group's count."""
    rounded, half = np.empty_like(people), np.full(2, 0.5)
    for start, end in zip(starts, [*starts[1:], people.shape[1]], strict=True):
        left = share(total[:, start:end].sum(1), people[:, start:end].sum(1), half)
        for age in range(start, end):
            at_this_age = people[:, age] / (people[:, age:end].sum(1) + _TINY)
            # Offsets that differ by age, or the same regions would always be rounded up.
            rounded[:, age] = share_among(total[:, age], left, at_this_age, (half + 0.618 * age) % 1)
            left -= rounded[:, age]
    return rounded


def aged(people: np.ndarray, births: np.ndarray) -> np.ndarray:
    """People (..., sex, age, region) alive on 1 January or born in the year, by the age they reach in it."""
    cohorts = np.empty_like(people)
    cohorts[..., 0, :] = births
    cohorts[..., 1:, :] = people[..., :-1, :]
    cohorts[..., -1, :] += people[..., -1, :]
    return cohorts
