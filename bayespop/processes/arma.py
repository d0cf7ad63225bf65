"""Gaussian ARMA processes: the likelihood and the forward simulation side by side."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np


@dataclass(frozen=True)
class ARMA:
    """A few series side by side, with normal shocks e of standard deviation `scale`:

        x[t] = constant + persistence x[t-1] + momentum (x[t-1] - x[t-2])
               + spillover (x[t-1, first series] - x[t-2, first series]) + e[t] - theta e[t-1]

    That covers the random walk (the defaults), AR(1), AR(2), ARMA(1,1) and ARIMA(1,1,0). The
    likelihood is conditional on the first `lags` values, with no shock before them.

    In a PyMC model, series are (year, k) and fields are variables that broadcast to (k,). In a
    simulation they are arrays (year, draw, k) and (draw, k). `correlations` has an entry (draw,) for each
    pair of series, in the order 12, 13, 23, each given the series before the pair's first. Any
    such partial correlations between -1 and 1 make a valid covariance.
    """

    scale: Any
    constant: Any = 0.0
    persistence: Any = 1.0
    momentum: Any = None
    spillover: Any = 0.0  # only with momentum
    theta: Any = None
    correlations: tuple[Any, ...] = ()
    adjustment: Any = 0.0  # added to the constant in the future only

    @property
    def lags(self) -> int:
        """How many values the next depends on."""
        return 1 if self.momentum is None else 2

    def shocks(self, series: Any) -> Any:
        """The shocks that led to each value after the first `lags`."""
        errors = series[self.lags :] - self._regression(series[self.lags - 1 : -1], series[: -self.lags])
        if self.theta is not None:
            # 1 / (1 - theta B) = (1 + theta B)(1 + theta^2 B^2)(1 + theta^4 B^4)..., which needs no loop over years.
            math, power = _math(errors), self.theta
            for lag in (1, 2, 4, 8, 16, 32, 64):
                errors = errors + power * math.concatenate([0 * errors[:lag], errors[:-lag]])
                power = power * power
        return errors

    def logp(self, series: Any) -> Any:
        """The log density of each value after the first `lags`, given the past and the series before it."""
        white, math = self.shocks(series) / self.scale, _math(series, self.scale)
        density = -math.log(self.scale) - 0.5 * np.log(2 * np.pi)
        if self.correlations:
            parts, spreads = [white[..., i] for i in range(self._size)], [1 + 0 * self.correlations[0]] * self._size
            for first, second, r in self._pairs():
                parts[second] = (parts[second] - r * parts[first]) / math.sqrt(1 - r * r)
                spreads[second] = spreads[second] * math.sqrt(1 - r * r)
            white, density = math.stack(parts, axis=-1), density - math.log(math.stack(spreads, axis=-1))
        return density - 0.5 * white * white

    def first_change(self, first: Any) -> tuple[Any, Any]:
        """The mean and standard deviation of the change after `first`, if a process with momentum has long run."""
        drift = (self.constant + (self.persistence - 1) * first) / (1 - self.momentum)
        return drift, self.scale / (1 - self.momentum**2) ** 0.5

    def draw_shocks(self, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
        """New shocks (year, draw, k)."""
        shocks = rng.standard_normal(shape)
        for first, second, r in reversed(self._pairs()):
            shocks[..., second] = r * shocks[..., first] + np.sqrt(1 - r * r) * shocks[..., second]
        return self.scale * shocks

    def simulate(self, series: np.ndarray, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """The next `horizon` values of `series`."""
        return self.carry_on(series, self.draw_shocks((horizon, *series.shape[1:]), rng))

    def carry_on(self, series: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The values that follow `series` if these shocks come."""
        if self.theta is not None:
            shocks = shocks - self.theta * np.concatenate([self.shocks(series)[-1:], shocks[:-1]])
        path = np.concatenate([series[-self.lags :], shocks + self.adjustment])
        for year in range(self.lags, len(path)):
            path[year] += self._regression(path[year - 1], path[year - self.lags])
        return path[self.lags :]

    def towards(self, series: np.ndarray, target: np.ndarray | float, years: int) -> ARMA:
        """The process with its constant adjusted so that the value expected `years` ahead is the target.

        This is Appendix 4.1 of Keilman, Pham and Hetland (2001), without spillover. All draws move by the
        same amount and meet the target on average, so the coefficients' uncertainty stays in the forecast.
        """
        calm = np.zeros((years, *series.shape[1:]))
        end, moved = (replace(self, adjustment=push).carry_on(series, calm)[-1].mean(0) for push in (0.0, 1.0))
        return replace(self, adjustment=(target - end) / (moved - end))

    def simulate_within(
        self, series: np.ndarray, horizon: int, bounds: np.ndarray, years: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Paths that stay inside `bounds` (lower and upper, k): one that leaves them gets new shocks.

        They are judged `years` at a time whatever the horizon, so a longer one extends the same paths.
        The rare path that still leaves after 50 tries is cut off at the bound.
        """
        known = len(series)
        for stream in rng.spawn(-(-horizon // years)):
            future, outside = np.empty((years, *series.shape[1:])), np.ones(series.shape[1], bool)
            for _ in range(50):
                future[:, outside] = self.simulate(series, years, stream)[:, outside]
                outside = ((future < bounds[0]) | (future > bounds[1])).any((0, 2))
                if not outside.any():
                    break
            series = np.concatenate([series, np.clip(future, *bounds)])
        return series[known : known + horizon]

    def _regression(self, last: Any, before: Any) -> Any:
        mean = self.constant + self.persistence * last
        if self.momentum is None:
            return mean
        change = last - before
        return mean + self.momentum * change + self.spillover * change[..., :1]

    def _pairs(self) -> list[tuple[int, int, Any]]:
        pairs = combinations(range(self._size), 2)
        return [(*pair, r) for pair, r in zip(pairs, self.correlations, strict=True)]

    @property
    def _size(self) -> int:
        """The number of series, from the number of their pairs."""
        return round((1 + np.sqrt(1 + 8 * len(self.correlations))) / 2)


def consecutive(known: np.ndarray) -> np.ndarray:
    """The indices of the years that are known, and whose year before is known too."""
    return 1 + np.flatnonzero(known[1:] & known[:-1])


def bridged(series: np.ndarray) -> np.ndarray:
    """The series (year, ...) with straight lines over its gaps, so that the years after one can still be used."""
    years = np.arange(len(series))
    return np.apply_along_axis(lambda x: np.interp(years, years[np.isfinite(x)], x[np.isfinite(x)]), 0, series)


def _math(*values: Any) -> Any:
    """NumPy for arrays, and PyTensor if there is a variable among them."""
    if all(isinstance(value, np.ndarray | float) for value in values):
        return np
    import pytensor.tensor

    return pytensor.tensor
