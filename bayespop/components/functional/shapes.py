"""Shapes that an age curve of log rates must have. Age is the last axis."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Rising:
    """Rates that never fall with age from `start` on."""

    start: int

    def constraints(self, ages: int) -> np.ndarray:
        """The matrix whose product with a curve of this shape is nowhere negative."""
        return np.diff(np.eye(ages), axis=0)[self.start :]

    def impose(self, rates: np.ndarray) -> np.ndarray:
        """The same rates in rising order, which leaves those that already rise alone."""
        return np.concatenate([rates[..., : self.start], np.sort(rates[..., self.start :])], -1)


@dataclass(frozen=True)
class Concave:
    """Log rates whose slope never rises with age."""

    def constraints(self, ages: int) -> np.ndarray:
        """The matrix whose product with a curve of this shape is nowhere negative."""
        return -np.diff(np.eye(ages), 2, axis=0)

    def impose(self, rates: np.ndarray) -> np.ndarray:
        """Rates with the same sum, which fall ever faster on both sides of their peak."""
        slopes = np.diff(np.log(np.maximum(rates, 1e-12)))
        past_peak = np.arange(slopes.shape[-1]) >= rates.argmax(-1)[..., None]
        falling = np.minimum.accumulate(np.where(past_peak, slopes, 0), -1)
        climbing = np.maximum.accumulate(np.where(past_peak, 0, slopes)[..., ::-1], -1)[..., ::-1]
        curve = np.cumsum(np.insert(falling + climbing, 0, 0, -1), -1)
        curve = np.exp(curve - curve.max(-1, keepdims=True))
        return curve * (rates.sum(-1, keepdims=True) / curve.sum(-1, keepdims=True))


Shape = Rising | Concave
