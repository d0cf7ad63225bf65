"""Fixed age patterns of migrants, as shares that sum to one. Nobody moves after age 80."""

import numpy as np

from bayespop.demography.ages import group_matrix, split_groups
from bayespop.demography.curve_fitting import Plausible, fit_curves
from bayespop.demography.curves import rogers_castro

OLDEST = 80
_STANDARD = {"a1": 0.02, "alpha1": 0.1, "alpha2": 0.1, "mu2": 20.0, "lambda2": 0.4}  # a2 only scales the curve


def rogers_castro_shares(size: int, counts: np.ndarray | None = None, starts: np.ndarray | None = None) -> np.ndarray:
    """Shares by age reached in the year: the curve fitted to migrants in age groups, or else the standard one."""
    ages = np.arange(OLDEST)

    def curve(logs: np.ndarray) -> np.ndarray:
        values = np.split(np.exp(logs), len(_STANDARD), axis=-1)
        return rogers_castro(ages, **dict(zip(_STANDARD, values, strict=True)))  # type: ignore[arg-type]

    logs = np.log(list(_STANDARD.values()))
    if counts is not None and starts is not None and counts[starts < OLDEST].sum() > 0:
        counts, groups = counts[starts < OLDEST], group_matrix(starts[starts < OLDEST], ages)
        plausible = [Plausible(guess, spread) for guess, spread in zip(logs, [1, 1, 1, 0.3, 1], strict=True)]
        logs = fit_curves(curve, plausible, counts[None], np.full((1, OLDEST), counts.sum()), groups).values[0]
    # Half of those who move at an age have their birthday still to come.
    return np.pad(np.convolve(curve(logs), [0.5, 0.5]), (0, size - OLDEST - 1))


def net_shares(net: np.ndarray) -> np.ndarray:
    """Shares by age from net migrants by age, over the five-year groups that move the same way as the total.

    Shares of the total itself would explode where gains and losses cancel.
    """
    starts = np.arange(0, OLDEST, 5)
    grouped = np.add.reduceat(net[:OLDEST], starts)
    moving = np.pad(
        split_groups(np.maximum(grouped * np.sign(grouped.sum()), 0), starts, OLDEST), (0, len(net) - OLDEST)
    )
    moving = moving + rogers_castro_shares(len(net))  # worth one migrant, for a population that had none
    return moving / moving.sum()
