"""The time process of mortality's overall level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from bayespop.processes.age_bases import upright
from bayespop.processes.gaussian import gaussian, shared
from bayespop.processes.series import DampedTrend


@dataclass(frozen=True)
class MortalityIndex:
    """A falling level whose pace changes slowly, plus shocks that do not last:

    shock[t] ~ StudentT(tails, 0, shock_scale)
    level[t] = level[t-1] + drift + pace[t] + level_scale e[t]
    pace[t]  = damping pace[t-1] + sqrt(1 - damping^2) pace_scale u[t]
    """

    damping: float
    tails: float

    def variable(self, p: dict[str, Any]) -> tuple[Any, Any]:
        """The level and the shocks by `year` in the current PyMC model. The level is measured from its mean."""
        import pymc as pm

        years = len(pm.modelcontext(None).coords["year"])
        (swings, spread), (waves, variances) = self.swings(years), DampedTrend().waves(years)
        pace = gaussian("pace", swings, p["pace_scale"] * shared(spread), "year")
        steady = (p["drift"] + pace) @ self.cumulated(years)
        level = gaussian("level", waves, p["level_scale"] * np.sqrt(variances), "year", mean=steady)
        return level, pm.StudentT("shock", self.tails, mu=0, sigma=p["shock_scale"], dims="year")

    def swings(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        """The pace's independent waves (year, wave), and their standard deviations per unit scale."""
        variances, swings = np.linalg.eigh(toeplitz(self.damping ** np.arange(years)))
        return upright(swings.T).T, np.sqrt(variances)

    def cumulated(self, years: int) -> np.ndarray:
        """The matrix that takes yearly changes to the waves of their running sum."""
        return np.triu(np.ones((years, years))) @ DampedTrend().waves(years)[0]

    def simulate(
        self,
        p: dict[str, np.ndarray],
        level: np.ndarray,
        pace: np.ndarray,
        horizon: int,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The future levels and shocks (draw, year), from each draw's last level and pace."""
        level, pace, (levels, shocks) = level[:, -1], pace[:, -1], np.empty((2, len(level), horizon))
        for year in range(horizon):
            u, e = rng.standard_normal((2, len(level)))
            pace = self.damping * pace + np.sqrt(1 - self.damping**2) * p["pace_scale"] * u
            level = level + p["drift"] + pace + p["level_scale"] * e
            levels[:, year], shocks[:, year] = level, p["shock_scale"] * rng.standard_t(self.tails, len(level))
        return levels, shocks
