"""The distribution that one or more experts state for one year."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from bayespop.projection.assumptions.statements import Statement

_SCORES = np.linspace(-6, 6, 1201)


class Opinion:
    """A weighted mixture of experts. Each is two halves of normal distributions that meet at the median.

    `scale` is the function of the quantity in which they are normal.
    """

    def __init__(self, statements: list[Statement], scale: Callable[..., np.ndarray] = np.asarray) -> None:
        self._median, low, high = scale(np.array([[s.median, s.low, s.high] for s in statements])).T
        reach = ndtri([(1 + s.view.probability) / 2 for s in statements])
        self._below, self._above = (self._median - low) / reach, (high - self._median) / reach
        weights = np.array([s.view.weight or 1 for s in statements])
        self._weights = weights / weights.sum()

    def _scores(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        excess = values[:, None] - self._median
        spread = np.where(excess < 0, self._below, self._above)
        return excess / spread, spread

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """The probability of less than each value."""
        return ndtr(self._scores(values)[0]) @ self._weights

    def log_density(self, values: np.ndarray) -> np.ndarray:
        """The log density, up to a constant."""
        scores, spread = self._scores(values)
        return logsumexp(-0.5 * scores**2, axis=1, b=self._weights / spread)

    def quantile(self, shares: np.ndarray) -> np.ndarray:
        """The value with each share of the probability below it."""
        scores = _SCORES[:, None]
        grid = np.sort(self._median + scores * np.where(scores < 0, self._below, self._above), axis=None)
        return np.interp(shares, self.cdf(grid), grid)
