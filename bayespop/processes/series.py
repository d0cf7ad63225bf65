"""Time processes. Each states its PyMC prior and its forward simulation side by side."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import helmert, toeplitz

from bayespop.processes.gaussian import gaussian, shared

_BURN_IN = 200  # years before the data, by which a damped slope has forgotten its start


@dataclass(frozen=True)
class DampedTrend:
    """A Gaussian level with a wandering trend, seen through passing noise:

        trend[t] = damping trend[t-1] + sqrt(1 - damping^2) slope scale e[t]
        level[t] = memory level[t-1] + trend[t] + scale u[t]
        series[t] = level[t] + noise v[t]

    `slope` is the trend's typical size in units of `scale`. With none it is a random walk, and
    with `memory` below one it reverts to a mean. The series is measured from its own mean over the
    observed years, which an intercept elsewhere carries. Its density is written in the waves over
    those years whose coefficients are independent.
    """

    slope: float = 0.0
    damping: float = 0.0
    memory: float = 1.0

    def variable(self, name: str, scale: Any, noise: Any, dims: tuple[str, ...] = ("year",)) -> Any:
        """The series in the current PyMC model. Years come first in `dims`; the scales may differ along a second."""
        import pymc as pm

        waves, variances = self.waves(len(pm.modelcontext(None).coords[dims[0]]))
        return gaussian(name, waves, self.sd(shared(variances.reshape(-1, *[1] * len(dims[1:]))), scale, noise), dims)

    def waves(self, years: int) -> tuple[np.ndarray, np.ndarray]:
        """Orthonormal waves (year, wave) that sum to zero, and the level's variance along each per unit scale."""
        return _waves(self, years)

    def sd(self, variances: Any, scale: Any, noise: Any) -> Any:
        """The prior standard deviation of each wave's coefficient."""
        return (variances * scale**2 + noise**2) ** 0.5

    def simulate(
        self, series: np.ndarray, scale: np.ndarray, noise: np.ndarray, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Carry on `series` (draw, year, k), given each draw's scale and noise (draw[, k])."""
        years = series.shape[1]
        waves, variances = self.waves(years)
        scale, noise = (np.reshape(value, (len(series), 1, -1)) for value in (scale, noise))
        lasting = variances[:, None] * scale**2
        share = lasting / np.maximum(lasting + noise**2, 1e-300)
        level = share * (waves.T @ series)
        level += np.sqrt(lasting * (1 - share)) * rng.standard_normal(level.shape)
        regression, root = _continuation(self, years, horizon)
        steps, passing = np.moveaxis(rng.standard_normal((horizon, 2, len(series), series.shape[2])), 0, 2)
        return regression @ level + scale * (root @ steps) + noise * passing

    def covariance(self, years: int) -> np.ndarray:
        """The level's covariance per unit scale."""
        impulse = np.eye(1, _BURN_IN + years)[0]
        lags = np.arange(len(impulse), dtype=float)
        step = self.memory**lags
        slope = self.slope * np.sqrt(1 - self.damping**2) * np.convolve(step, self.damping**lags)[: len(lags)]
        responses = np.hstack([toeplitz(weights, impulse * weights[0])[_BURN_IN:] for weights in (step, slope)])
        return responses @ responses.T


@lru_cache
def _waves(process: DampedTrend, years: int) -> tuple[np.ndarray, np.ndarray]:
    contrasts = helmert(years)
    variances, rotation = np.linalg.eigh(contrasts @ process.covariance(years) @ contrasts.T)
    waves = (contrasts.T @ rotation)[:, ::-1]
    return np.ascontiguousarray(waves * np.sign(waves[-1])), variances[::-1].copy()


@lru_cache
def _continuation(process: DampedTrend, years: int, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The future level's regression on the past waves, and a root of the covariance that is left."""
    waves, variances = process.waves(years)
    covariance = process.covariance(years + horizon)
    future = np.hstack([np.full((horizon, years), -1 / years), np.eye(horizon)])
    cross = future @ covariance[:, :years] @ waves
    return cross / variances, np.linalg.cholesky(future @ covariance @ future.T - (cross / variances) @ cross.T)


@dataclass(frozen=True)
class HeavyTailedAR:
    """A deviation that is pulled towards zero, with momentum and Student-t shocks:

        x[t] = x[t-1] - pull x[t-1] + momentum (x[t-1] - x[t-2]) + scale e[t]

    Fields are PyMC variables in a model, and arrays of draws in a simulation. Years come first.
    """

    pull: Any
    momentum: Any
    scale: Any
    tails: float  # degrees of freedom

    def expected(self, last: Any, before: Any) -> Any:
        """The mean of the next value."""
        return (1 - self.pull) * last + self.momentum * (last - before)

    def shocks(self, series: Any) -> Any:
        """Each e[t] from the third value on."""
        return (series[2:] - self.expected(series[1:-1], series[:-2])) / self.scale

    def logp(self, series: Any) -> Any:
        """The log density of each value from the third on, given the two before, up to a constant."""
        import pymc as pm

        shock = self.shocks(series)
        return -(self.tails + 1) / 2 * pm.math.log(1 + shock * shock / self.tails) - pm.math.log(self.scale)

    def simulate(self, series: np.ndarray, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """The next `horizon` values of `series` (year, draw, ...)."""
        path = np.concatenate([series[-2:], self.scale * _student_t(self.tails, (horizon, *series.shape[1:]), rng)])
        for year in range(2, horizon + 2):
            path[year] += self.expected(path[year - 1], path[year - 2])
        return path[2:]


def _student_t(tails: float, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """By Bailey's (1994) polar method, which takes a fifth of the time of NumPy's own."""
    radius, angle = np.moveaxis(rng.random((shape[0], 2, *shape[1:]), np.float32), 1, 0)
    return np.sqrt(tails * np.expm1(-2 / tails * np.log(1 - radius))) * np.cos(np.float32(2 * np.pi) * angle)


@dataclass(frozen=True)
class Volatility:
    """Calm and turbulent eras: a factor on a shock's scale, whose log is a stationary AR(1) with this `sd`.

    Its geometric mean over the observed years is one, so the scale it multiplies is their typical one.
    """

    sd: Any
    memory: float

    @property
    def step(self) -> Any:
        """The scale of a year's change in the log factor."""
        return self.sd * np.sqrt(1 - self.memory**2)

    @property
    def process(self) -> DampedTrend:
        """The log factor's."""
        return DampedTrend(memory=self.memory)

    def variable(self, name: str) -> Any:
        """The factor by `year` in the current PyMC model, whose free variable is log_`name`."""
        import pymc as pm

        return pm.Deterministic(name, pm.math.exp(self.process.variable(f"log_{name}", self.step, 0)), dims="year")

    def simulate(self, factor: np.ndarray, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """The future factor (year, draw), from its past (draw, year)."""
        past = np.log(factor)[..., None]
        return np.exp(self.process.simulate(past, self.step, np.zeros(len(factor)), horizon, rng)[..., 0].T)
