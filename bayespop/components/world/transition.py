"""How mortality's decline has depended on its level, by a robust regression on all populations' decades."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from bayespop.components.mortality.transition import DELAY_AGES, Standing, Transition
from bayespop.demography.curves import standard_improvement

# The transition is linear in these: one unit of `catch_up`, one of `recovery`, and one of `delay` at each age.
TERMS = [Transition(unit[0], tuple(unit[2:]), unit[1]) for unit in np.eye(2 + len(DELAY_AGES))]
_AGES, _SPAN, _BEFORE = [2, 10, 22, 37, 52, 65, 75, 85, 95], 9, 4
_USUAL = np.array([0.02, 0.1, *[0.02] * len(DELAY_AGES)])  # the terms' sizes, where the populations say nothing


class Decades(NamedTuple):
    """Mean yearly changes in log rates (decade, 2, sex, age), and what may explain them (..., drift and term).

    The second axis has the decade itself, and then the four years before it.
    """

    change: np.ndarray
    design: np.ndarray


def decades(standing: Standing, calm: np.ndarray) -> Decades:
    """From every third `calm` year that has another nine years later."""
    starts, gaps = _BEFORE + np.flatnonzero(calm[_BEFORE:-_SPAN] & calm[_BEFORE + _SPAN :])[::-3], standing.gap
    improvement = np.broadcast_to(standard_improvement(np.arange(gaps.shape[-1])), gaps.shape)
    design = np.stack([improvement, *(term.change(standing) for term in TERMS)], -1)
    change = (gaps[starts + _SPAN] - gaps[starts]) / _SPAN, (gaps[starts] - gaps[starts - _BEFORE]) / _BEFORE
    causes = design[starts], design[starts[:, None] - 1 - np.arange(_BEFORE)].mean(1)
    return Decades(*(np.stack(pair, 1)[:, :, :, _AGES] for pair in (change, causes)))


def estimate(populations: list[Decades]) -> np.ndarray:
    """`catch_up`, `recovery` and then `delay`.

    A rise has momentum, which would hide the recovery, so part of the earlier years' residual is carried on.
    """
    change, design = (np.concatenate(part) for part in zip(*populations, strict=True))
    if len(change) < 3:
        return np.zeros(len(TERMS))
    # A decade's cells move together, so each counts for a fraction of an observation.
    spread, weight = change[:, 0].std((0, 1)) + 1e-4, 1 / np.sqrt(3 * change[0, 0].size)

    def misfit(values: np.ndarray) -> np.ndarray:
        later, earlier = np.moveaxis(change - design @ values[1:], 1, 0)
        standard = (later - values[0] * earlier) / spread
        return np.append(weight * standard / (1 + standard**2) ** 0.25, values[2:] / _USUAL)

    bounds = [0, -np.inf, 0, 0, *[-np.inf] * len(DELAY_AGES)], 0.9
    return least_squares(misfit, np.full(1 + design.shape[-1], 1e-3), bounds=bounds, x_scale=0.01).x[2:]
