"""The trend of the log TFR: the fertility transition, and its end at a population's own level."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from bayespop.processes.age_bases import upright
from bayespop.processes.gaussian import gaussian, shared

ONSET_WIDTH = 0.16  # of the log TFR: the decline gathers pace over the loss of about two children
START_SPREAD = 0.3  # of the trend around the first year's observed log TFR: wider than any swing


@dataclass(frozen=True)
class Transition:
    """A trend that falls towards `long_run`, at a pace that depends on last year's `level`, the log TFR:

        trend[t] = trend[t-1] - closing(level[t-1]) (trend[t-1] - long_run) + unsteadiness(level[t-1]) stall[t]

    The fall is slow above `onset`, is near `pace` midway, and ends by closing the share `settling` of the
    gap each year. `stall` is a standard AR(1), which slows or hastens the fall while that lasts.
    Fields are PyMC variables in a model, and arrays of draws in a simulation.
    """

    long_run: Any  # a log TFR, as is `onset`
    onset: Any
    pace: Any
    settling: Any
    stall_scale: Any
    stall_memory: Any

    def begun(self, level: Any) -> Any:
        """From 0 before the transition to 1 once it is under way."""
        return 1 / (1 + np.exp((level - self.onset) / ONSET_WIDTH))

    def remoteness(self, level: Any) -> Any:
        """From 0 at the long-run level to 1 where the fall has its full pace."""
        squared = (self.settling * (level - self.long_run)) ** 2
        return squared / (squared + self.pace**2 + 1e-12)

    def closing(self, level: Any) -> Any:
        """The share of the trend's gap that closes in a year."""
        return self.begun(level) * self.settling * (1 - self.remoteness(level)) ** 0.5

    def unsteadiness(self, level: Any) -> Any:
        """The standard deviation of the trend's yearly change."""
        return self.stall_scale * self.begun(level) * self.remoteness(level) ** 2

    def waves(self, years: int) -> np.ndarray:
        """The matrix (year, wave) that makes the stalls from independent standard shocks."""
        variances, waves = np.linalg.eigh(toeplitz(self.stall_memory ** np.arange(years)))
        return upright(waves.T).T * np.sqrt(variances)

    def path(self, start: Any, stall: Any, before: Any) -> Any:
        """The trend by year, from its value a year before the first. `before` is each previous year's level."""
        so_far = np.tri(*getattr(before, "type", before).shape).T  # for running sums, which compile slowly as cumsum
        left = np.exp(np.log(1 - self.closing(before)) @ so_far)
        return self.long_run + left * (start - self.long_run + (self.unsteadiness(before) * stall / left) @ so_far)

    def variable(self, name: str, before: np.ndarray) -> Any:
        """The trend by `year` in the current PyMC model, whose free variables are `stall` and `name`_start."""
        import pymc as pm

        start = pm.Normal(f"{name}_start", shared(before[0]), START_SPREAD)
        stall = gaussian("stall", self.waves(len(before)), 1.0, "year")
        return pm.Deterministic(name, self.path(start, stall, shared(before)), dims="year")

    def step(
        self, trend: np.ndarray, stall: np.ndarray, level: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Next year's trend and stall, by draw."""
        stall = self.stall_memory * stall + np.sqrt(1 - self.stall_memory**2) * rng.standard_normal(len(stall))
        return trend - self.closing(level) * (trend - self.long_run) + self.unsteadiness(level) * stall, stall
