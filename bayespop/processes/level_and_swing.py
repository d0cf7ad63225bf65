"""A level that drifts, a swing that fades, and chance: many independent series, with the states integrated out.

    y[t]     = level[t] + swing[t] + chance[t],   chance[t] of known variance `noise[t]`
    level[t] = memory level[t-1] + drift e[t],    starting with standard deviation `spread`
    swing[t] = persistence swing[t-1] + e[t],     stationary with standard deviation `swing`

All the variances of one series share an inverse-gamma factor, so a series is multivariate Student-t with
`tails` degrees of freedom: some regions are steadier than others. Kalman's filter gives the density in a
time that is linear in the years. Time is the last axis.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr


class LevelAndSwing(NamedTuple):
    """The parameters, as NumPy arrays or PyTensor variables with one entry for each series."""

    spread: Any
    drift: Any
    swing: Any
    persistence: Any
    memory: float
    tails: float

    def _start(self, zero: Any) -> list[Any]:
        """The states' two means, their three (co)variances, the sum of squares, and the log determinant."""
        return [zero, zero, zero + self.spread**2, zero, zero + self.swing**2, zero, zero]

    def _step(self, y: Any, noise: Any, known: Any, state: Sequence[Any], log: Any) -> list[Any]:
        """Learn from one year, and look ahead to the next."""
        level, swing, ll, ls, ss, squares, log_determinant = state
        variance = ll + 2 * ls + ss + noise
        weight, error = known / variance, y - level - swing
        to_level, to_swing, m, p = ll + ls, ls + ss, self.memory, self.persistence
        return [
            m * (level + to_level * weight * error),
            p * (swing + to_swing * weight * error),
            m * m * (ll - to_level * to_level * weight) + self.drift**2,
            m * p * (ls - to_level * to_swing * weight),
            p * p * (ss - to_swing * to_swing * weight) + (1 - p * p) * self.swing**2,
            squares + error * error * weight,
            log_determinant + known * log(variance),
        ]

    def observe(self, name: str, mean: Any, noise: Any, known: Any, **options: Any) -> Any:
        """In PyMC: the variable (series, year) of series around `mean`. Years that are not `known` are left out."""
        import pymc as pm

        def logp(y: Any, mean: Any, noise: Any, known: Any, *scales: Any) -> Any:
            return LevelAndSwing(*scales, *self[4:]).logp(y - mean[:, None], noise, known)  # type: ignore[call-arg]

        def random(mean: Any, noise: Any, known: Any, *scales: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
            nothing = np.zeros((*(size or noise.shape[:-1]), 0))
            process = LevelAndSwing(*scales, *self[4:])  # type: ignore[call-arg]
            return mean[..., None] + process.future(nothing, nothing, nothing, noise, rng)

        signature = "(),(t),(t),(),(),(),()->(t)"
        return pm.CustomDist(
            name, mean[:, 0], noise, known, *self[:4], logp=logp, random=random, signature=signature, **options
        )

    def logp(self, y: Any, noise: Any, known: Any) -> Any:
        """In PyMC: the log density of each series (series, year), over the years that are `known`."""
        import pytensor
        import pytensor.tensor as pt

        def step(y: Any, noise: Any, known: Any, *rest: Any) -> list[Any]:
            return self._replace(drift=rest[7], swing=rest[8], persistence=rest[9])._step(
                y, noise, known, rest[:7], pt.log
            )

        states = pytensor.scan(
            step,
            sequences=[y.T, noise.T, known.T],
            outputs_info=self._start(pt.zeros_like(y[:, 0])),
            non_sequences=[self.drift, self.swing, self.persistence],
            return_updates=False,
        )
        squares, log_determinant, years, tails = states[5][-1], states[6][-1], known.sum(-1), self.tails
        constant = pt.gammaln((tails + years) / 2) - pt.gammaln(tails / 2) - years / 2 * np.log(tails * np.pi)
        return constant - log_determinant / 2 - (tails + years) / 2 * pt.log1p(squares / tails)

    def filtered(self, y: np.ndarray, noise: np.ndarray, known: np.ndarray) -> list[list[np.ndarray]]:
        """What is known of the states before each year, and last of all before the first year of the future."""
        states = [self._start(np.zeros(np.broadcast_shapes(y.shape[:-1], np.shape(self.spread))))]
        for year in range(y.shape[-1]):
            states.append(self._step(y[..., year], noise[..., year], known[..., year], states[-1], np.log))
        return states

    def ranks(self, y: np.ndarray, noise: np.ndarray, known: np.ndarray) -> np.ndarray:
        """The chance of a lower value than each year's, given the years before it."""
        level, swing, ll, ls, ss, squares, _ = (
            np.stack(part, -1) for part in zip(*self.filtered(y, noise, known)[:-1], strict=True)
        )
        freedom = self.tails + known.cumsum(-1) - known
        variance = (ll + 2 * ls + ss + noise) * (self.tails + squares) / freedom
        return stdtr(freedom, (y - level - swing) / np.sqrt(variance))

    def future(
        self, y: np.ndarray, noise: np.ndarray, known: np.ndarray, later: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """One draw of the years after `y`, whose chance has the variances `later`. With no `y`, a draw of the prior."""
        level, swing, ll, ls, ss, squares, _ = self.filtered(y, noise, known)[-1]
        scale = np.sqrt((self.tails + squares) / rng.chisquare(self.tails + known.sum(-1), squares.shape))
        first, second = scale * rng.standard_normal((2, *scale.shape))
        slope = ls / np.maximum(ll, 1e-300)
        first *= np.sqrt(np.maximum(ll, 0))
        level, swing = level + first, swing + slope * first + second * np.sqrt(np.maximum(ss - slope * ls, 0))
        step = self.swing * np.sqrt(1 - self.persistence**2)
        paths = np.empty((later.shape[-1], *scale.shape))
        for year in range(len(paths)):
            shocks = scale * rng.standard_normal((3, *scale.shape))
            paths[year] = level + swing + np.sqrt(later[..., year]) * shocks[0]
            level, swing = self.memory * level + self.drift * shocks[1], self.persistence * swing + step * shocks[2]
        return np.moveaxis(paths, 0, -1)
