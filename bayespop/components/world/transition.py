"""How mortality's decline has depended on its level, by a robust regression on all populations' decades."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from bayespop.components.mortality.transition import DELAY_AGES, Transition
from bayespop.demography.curves import standard_improvement

# The transition is linear in these: one unit of `catch_up`, and one of `delay` at each age.
TERMS = [Transition(unit[0], tuple(unit[1:])) for unit in np.eye(1 + len(DELAY_AGES))]
_AGES, _SPAN = [2, 10, 22, 37, 52, 65, 75, 85, 95], 9
_USUAL = 0.02  # the size of a term, which holds it near zero where the populations say nothing


class Decades(NamedTuple):
    """Mean yearly changes in log rates (decade, sex, age), and what may explain them (..., drift and term)."""

    change: np.ndarray
    design: np.ndarray


def decades(gaps: np.ndarray, calm: np.ndarray) -> Decades:
    """From every third `calm` year that has another nine years later."""
    starts = np.flatnonzero(calm[:-_SPAN] & calm[_SPAN:])[::3]
    improvement = np.broadcast_to(standard_improvement(np.arange(gaps.shape[-1])), gaps.shape)
    design = np.stack([improvement, *(term.change(gaps) for term in TERMS)], -1)
    return Decades(((gaps[starts + _SPAN] - gaps[starts]) / _SPAN)[:, :, _AGES], design[starts][:, :, _AGES])


def estimate(populations: list[Decades]) -> np.ndarray:
    """`catch_up` and then `delay`."""
    change, design = (np.concatenate(part) for part in zip(*populations, strict=True))
    if len(change) < 3:
        return np.zeros(len(TERMS))
    # A decade's cells move together, so each counts for a fraction of an observation.
    spread, weight = change.std((0, 1)) + 1e-4, 1 / np.sqrt(3 * change[0].size)

    def misfit(terms: np.ndarray) -> np.ndarray:
        standard = (change - design @ terms) / spread
        return np.append(weight * standard / (1 + standard**2) ** 0.25, terms[1:] / _USUAL)

    lowest = [-np.inf, 0, *[-np.inf] * len(DELAY_AGES)]
    return least_squares(misfit, np.full(design.shape[-1], 1e-3), bounds=(lowest, np.inf), x_scale=0.01).x[1:]
