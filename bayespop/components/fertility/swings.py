"""The swings of the log TFR around its trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayespop.processes.series import HeavyTailedAR

REPLACEMENT = np.log(2.1)


def calm(level: np.ndarray, lowest: np.ndarray | None = None) -> np.ndarray:
    """The factor on a shock at this log TFR. Above replacement, shocks keep their size in children, not in per cent.

    Once the `lowest` so far is below replacement, they die away there. Without it, `level` is a series of years.
    """
    lowest = np.minimum.accumulate(level) if lowest is None else lowest
    return np.exp(-np.where(lowest < REPLACEMENT, 3, 1) * np.maximum(level - REPLACEMENT, 0))


@dataclass(frozen=True)
class Swings(HeavyTailedAR):
    """A `HeavyTailedAR` from its first year on, with `scale` by year.

    Its first value and first change have about their stationary spread, unless `first` gives the value's.
    """

    first: float | None = None

    def innovations(self, series: Any, join: Any = np.concatenate) -> Any:
        """What each year adds to what the earlier ones lead one to expect."""
        return join([series[:1], series[1:2] - series[:1], series[2:] - self.expected(series[1:-1], series[:-2])])

    def scales(self, join: Any = np.concatenate) -> Any:
        """The innovations' scales. The small constants keep them finite for a series that never reverts."""
        stationary = self.scale[:1] / (2 * self.pull * (1 - self.momentum) + 0.002) ** 0.5
        first = stationary if self.first is None else np.full(1, self.first)
        return join([first, self.scale[1:2] / (1.02 - self.momentum**2) ** 0.5, self.scale[2:]])

    def variable(self, name: str, around: Any) -> Any:
        """The series plus `around`, by `year`, in the current PyMC model."""
        import pymc as pm
        import pytensor.tensor as pt

        years = len(pm.modelcontext(None).coords["year"])

        def draw(around: Any, pull: Any, momentum: Any, scales: Any, size: Any) -> Any:
            to_innovations = Swings(pull, momentum, 1, self.tails).innovations(pt.eye(years), pt.concatenate)
            shocks = pm.StudentT.dist(self.tails, sigma=scales)
            return around + pt.linalg.solve_triangular(to_innovations, shocks, lower=True)

        def logp(value: Any, around: Any, pull: Any, momentum: Any, scales: Any) -> Any:
            shocks = Swings(pull, momentum, 1, self.tails).innovations(value - around, pt.concatenate)
            return pm.logp(pm.StudentT.dist(self.tails, sigma=scales), shocks).sum()

        return pm.CustomDist(
            name,
            around + np.zeros(years),
            self.pull,
            self.momentum,
            self.scales(pt.concatenate),
            dist=draw,
            logp=logp,
            support_point=lambda _, size, around, *rest: around,
            signature="(t),(),(),(t)->(t)",
            class_name="Swings",
            dims="year",
        )
