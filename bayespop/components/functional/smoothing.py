"""Weighted penalised splines: one smooth age curve for each year.

A curve is fitted first to all years pooled, and each year's is then a smooth departure from that.
So a year with few events keeps the population's own age pattern, and not a straight line.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from bayespop.components import poisson
from bayespop.components.functional.shapes import Shape
from bayespop.inputs.arrays import Events

# From curves (year, age) to the log likelihood's gradient in them, and a root (year, datum, age) of its information.
Likelihood = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

_STEPS = 60
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Spline:
    """Cubic B-splines with a penalty on their coefficients' second differences (Eilers and Marx 1996)."""

    basis: np.ndarray  # (age, coefficient)
    roughness: np.ndarray  # the penalty, before its weight
    ridge: np.ndarray  # a weak one, which keeps the fit finite where there are no events

    @classmethod
    def over(cls, positions: np.ndarray, segments: int, first_apart: float = 0) -> "Spline":
        """A spline with knots evenly spread. The first age may leave the curve by about `first_apart`."""
        scaled = (positions - positions[0]) / np.ptp(positions) * segments
        basis = BSpline.design_matrix(scaled, np.arange(-3.0, segments + 4), 3).toarray()
        differences = np.diff(np.eye(segments + 3), 2, axis=0)
        return cls(
            np.column_stack([basis, first_apart * np.eye(len(positions), 1)]),
            block_diag(differences.T @ differences, 0),
            np.diag([1e-2] * (segments + 3) + [1]),
        )

    def fit(self, likelihood: Likelihood, centre: np.ndarray, shape: Shape | None = None) -> np.ndarray:
        """Curves (year, age) that depart smoothly from `centre`, by Fisher scoring.

        The penalty's weight is shared by the years and maximises the marginal likelihood, by the
        update of Wood and Fasiolo (2017). Once it has settled, the shape is imposed.
        """
        coefficients, weight = np.zeros((len(centre), self.basis.shape[1])), 10.0
        for limits in [None] if shape is None else [None, shape.constraints(centre.shape[1])]:
            for _ in range(_STEPS):
                gradient, root = likelihood(centre + coefficients @ self.basis.T)
                root, penalty = root @ self.basis, weight * self.roughness + self.ridge
                covariance = np.linalg.inv(root.swapaxes(1, 2) @ root + penalty)
                best = coefficients + np.einsum(
                    "tij,tj->ti", covariance, gradient @ self.basis - coefficients @ penalty
                )
                if limits is None:
                    informed = np.sum((np.linalg.inv(penalty) - covariance) * self.roughness)
                    rough = np.sum(best @ self.roughness * best) + 1e-12
                    weight = float(np.clip(weight * informed / rough, 1e-2, 1e5))
                elif len(limits):
                    slack = (centre + best @ self.basis.T) @ limits.T
                    best += [_least_shift(limits @ self.basis, *year) for year in zip(slack, covariance, strict=True)]
                size = np.abs((best - coefficients) @ self.basis.T).max(1, keepdims=True)
                coefficients += (best - coefficients) / np.maximum(size, 1)  # a long step in logs overshoots
                if size.max() < _TOLERANCE:
                    break
        return centre + coefficients @ self.basis.T


def _least_shift(limits: np.ndarray, slack: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """The likeliest shift for which `slack + limits @ shift` is nowhere negative (Lawson and Hanson's LDP)."""
    if slack.min() >= 0:
        return np.zeros(len(covariance))
    root = np.linalg.cholesky(covariance)
    system = np.vstack([(limits @ root).T, -slack])
    system /= np.linalg.norm(system, axis=0)
    target = np.eye(len(system))[-1]
    left = system @ nnls(system, target, maxiter=100 * len(slack))[0] - target
    return root @ left[:-1] / -left[-1]


def smooth_rates(events: Events, spline: Spline, standard: np.ndarray, shape: Shape | None) -> np.ndarray:
    """Smooth rates (year, age) for one sex's Poisson counts. Zeros and age groups need no special care."""
    pooled = events._replace(counts=events.counts.sum(0)[None], exposure=events.exposure.sum(0)[None])
    usual = spline.fit(_poisson(pooled), np.log(standard)[None], shape)
    return np.exp(spline.fit(_poisson(events), np.tile(usual, (len(events.years), 1)), shape))


def _poisson(events: Events) -> Likelihood:
    groups = events.groups

    def at(log_rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        expected = events.exposure * np.exp(log_rates)
        root = expected[:, None] * groups.T / np.sqrt(expected @ groups)[..., None]
        return poisson.log_likelihood(log_rates, events)[1], root

    return at


def smooth_numbers(values: np.ndarray, spline: Spline) -> np.ndarray:
    """Smooth curves for values (year, age) of either sign, whose variance is itself a smooth function of age."""
    unit = np.abs(values).max() + 1e-9  # the spline's steps and ridge suit values of about one
    scaled = values / unit
    residuals = np.diff(scaled, 2, axis=1, prepend=scaled[:, 1:2], append=scaled[:, -2:-1]) / np.sqrt(6)
    for _ in range(2):
        sd = np.sqrt(gaussian_filter1d(np.mean(residuals**2, 0), 3) + 1e-8)
        mean = scaled.mean(0, keepdims=True)
        usual = spline.fit(_normal(mean, sd / np.sqrt(len(values))), np.zeros_like(mean))
        curves = spline.fit(_normal(scaled, sd), np.tile(usual, (len(values), 1)))
        residuals = scaled - curves
    return curves * unit


def _normal(values: np.ndarray, sd: np.ndarray) -> Likelihood:
    root = np.tile(np.diag(1 / sd), (len(values), 1, 1))
    return lambda curves: ((values - curves) / sd**2, root)
