"""The time process of mortality's overall level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import toeplitz
from scipy.ndimage import median_filter

from bayespop.processes import centring
from bayespop.processes.age_bases import upright
from bayespop.processes.series import DampedTrend


@dataclass(frozen=True)
class MortalityIndex:
    """A falling level whose pace changes slowly, plus shocks that do not last:

    index[t] = level[t] + shock[t],   shock[t] ~ StudentT(tails, 0, shock_scale)
    level[t] = level[t-1] + drift + pace[t] + level_scale e[t]
    pace[t]  = damping pace[t-1] + sqrt(1 - damping^2) pace_scale u[t]
    """

    damping: float
    tails: float

    def prior(self, p: dict[str, Any], precision: float, score: np.ndarray) -> Any:
        """Add the index, less its mean, to the current PyMC model.

        The data show only the sum of pace, shocks and steps. So each in turn is centred on what
        the index's `score`, by wave, leaves for it, with those still to come counted as noise.
        """
        import pymc as pm

        years, walk = len(score) + 1, DampedTrend()
        waves, variances = walk.waves(years)
        rough = waves @ score / precision
        changes = np.append(np.diff(rough).mean(), np.diff(rough))
        to_waves, blur = pm.Data("level_waves_raw", waves), pm.Data("level_blur_raw", 1 / precision)

        spread, swings = np.linalg.eigh(toeplitz(self.damping ** np.arange(years)))
        swings = upright(swings.T)
        passing = pm.Data("pace_passing_raw", (np.diff(swings) ** 2).sum(1)) * (blur + 2 * p["shock_scale"] ** 2)
        seen = 1 / (p["level_scale"] ** 2 + passing)
        to_swings = pm.Data("pace_swings_raw", swings)
        left = to_swings @ (pm.Data("changes_raw", changes) - p["drift"])
        sd = p["pace_scale"] * pm.Data("pace_sd_raw", np.sqrt(spread))
        pace = pm.Deterministic("pace", centring.normal("pace", sd, seen, seen * left, "year") @ to_swings, dims="year")

        steady = (p["drift"] + pace) @ pm.Data("cumulated_raw", np.triu(np.ones((years, years))) @ waves)
        spread, observed = pm.Data("level_variances_raw", variances), pm.Data("level_observed_raw", score / precision)
        # An outlying year is a shock whatever the scales, so the rest is measured from it.
        outliers = pm.Data("outliers_raw", _outliers(rough))
        seen = 1 / (p["level_scale"] ** 2 * spread + blur)
        left = observed - steady - outliers @ to_waves
        rest = to_waves @ centring.flat("shock", p["shock_scale"], seen, seen * left, "wave")
        unseen = pm.Data("mean_shock_score_raw", 0.0)  # a literal zero sends `pm.sample`'s rewrites round in circles
        mean = centring.flat("mean_shock", p["shock_scale"] / np.sqrt(years), 0, unseen, ())
        shock = pm.Deterministic("shock", outliers + rest + mean, dims="year")
        pm.Potential("shocks", pm.logp(pm.StudentT.dist(self.tails, sigma=p["shock_scale"]), shock).sum())

        so_far = steady + shock @ to_waves
        left = (observed - so_far) / blur
        index = to_waves @ (
            so_far + walk.prior("level", spread, p["level_scale"], 0, precision=1 / blur, score=left, dims="wave")
        )
        pm.Deterministic("level", index - shock, dims="year")
        return index

    def simulate(
        self,
        p: dict[str, np.ndarray],
        level: np.ndarray,
        pace: np.ndarray,
        horizon: int,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """The future index (draw, year), from each draw's last level and pace."""
        level, pace, index = level[:, -1], pace[:, -1], np.empty((len(level), horizon))
        for year in range(horizon):
            u, e = rng.standard_normal((2, len(level)))
            pace = self.damping * pace + np.sqrt(1 - self.damping**2) * p["pace_scale"] * u
            level = level + p["drift"] + pace + p["level_scale"] * e
            index[:, year] = level + p["shock_scale"] * rng.standard_t(self.tails, len(level))
        return index


def _outliers(index: np.ndarray) -> np.ndarray:
    """How far each year lies from its neighbours' trend, if that is far beyond an ordinary year's change."""
    flat = index - np.median(np.diff(index)) * np.arange(len(index))
    distance = flat - median_filter(flat, 5, mode="mirror")
    return np.where(np.abs(distance) > 8 * np.median(np.abs(np.diff(flat))), distance, 0)
