"""The distribution that one or more experts state for one year."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr, ndtri

from bayespop.projection.assumptions.statements import Statement

_SCORES = np.linspace(-6, 6, 1201)
# Normal scores on one side, in units of the score of the interval's limit. Beyond them the slope is constant.
_SIDE = np.linspace(0, 6, 1201)


def _log_slope(skew: float, position: np.ndarray) -> np.ndarray:
    return skew * np.tanh(3 * position)


def _distances(skew: float) -> np.ndarray:
    return cumulative_trapezoid(np.exp(_log_slope(skew, _SIDE)), _SIDE, initial=0)


class _Skewed:
    """A smooth distribution with one peak, a given median and a given central interval.

    It is a standard normal z, stretched by   dx/dz = spread exp(skew tanh(3 z / reach)),   where the interval's
    limits are at z = ±reach. Near the median that is a shifted log-normal. But its tails are normal, where a log-normal
    would end abruptly on the short side and run to absurd values on the long one. Without skew it is a normal.
    """

    def __init__(self, low: float, median: float, high: float, probability: float) -> None:
        def limit(skew: float) -> float:
            return float(np.interp(1, _SIDE, _distances(skew)))

        lopsided = np.log(np.clip((high - median) / max(median - low, 1e-300), 1e-6, 1e6))
        self._skew = brentq(lambda skew: np.log(limit(skew) / limit(-skew)) - lopsided, -30, 30)
        self._reach = ndtri((1 + probability) / 2)
        self._unit = (high - low) / (limit(self._skew) + limit(-self._skew))
        self._median = median
        self._scores = self._reach * np.append(-_SIDE[:0:-1], _SIDE)
        self._excess = self._unit * np.append(-_distances(-self._skew)[:0:-1], _distances(self._skew))

    def value(self, scores: np.ndarray) -> np.ndarray:
        return self._median + _through(scores, self._scores, self._excess)

    def score(self, values: np.ndarray) -> np.ndarray:
        return _through(values - self._median, self._excess, self._scores)

    def log_density(self, values: np.ndarray) -> np.ndarray:
        scores = self.score(values)
        return -0.5 * scores**2 - _log_slope(self._skew, scores / self._reach) - np.log(self._unit / self._reach)


def _through(points: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolate, and go on in a straight line beyond either end."""
    below, above = (y[100] - y[0]) / (x[100] - x[0]), (y[-1] - y[-101]) / (x[-1] - x[-101])
    return np.interp(points, x, y) + below * np.minimum(points - x[0], 0) + above * np.maximum(points - x[-1], 0)


class Opinion:
    """A weighted mixture of experts. `scale` is the function of the quantity in which their tails are normal."""

    def __init__(self, statements: list[Statement], scale: Callable[..., np.ndarray] = np.asarray) -> None:
        self._experts = []
        for statement in statements:
            low, median, high = scale(np.array([statement.low, statement.median, statement.high]))
            self._experts.append(_Skewed(low, median, high, statement.view.probability))
        weights = np.array([statement.view.weight or 1 for statement in statements])
        self._weights = weights / weights.sum()

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """The probability of less than each value."""
        return self._weights @ ndtr([expert.score(values) for expert in self._experts])

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """The log density, up to a constant."""
        return logsumexp([expert.log_density(values) for expert in self._experts], axis=0, b=self._weights[:, None])

    def chance_of_gap(self, model: np.ndarray) -> float:
        """The chance of a gap as wide as that between this opinion and the model's draws, given both's uncertainty."""
        below = float(self.cdf(model).mean())
        return 2 * min(below, 1 - below)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        """The value with each share of the probability below it."""
        return np.interp(shares, *self._table)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        grid = np.sort([expert.value(_SCORES) for expert in self._experts], axis=None)
        return self.cdf(grid), grid
