"""Centring by degrees: one parameterisation that NUTS finds easy for Iceland and for Japan.

If the data say about a latent x roughly what a Gaussian with this `precision` and `score`
(precision times mean) would, and its prior is Normal(0, sd), then its posterior is near
Normal(centre, spread), with spread^-2 = precision + sd^-2 and centre = spread^2 score. NUTS is
given (x - centre) / spread. That is the centred form where the data are strong and the
non-centred form where they are weak. It is a change of variables: a poor guess costs time only.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize


def normal(name: str, sd: Any, precision: Any, score: Any, dims: str | tuple[str, ...]) -> Any:
    """x ~ Normal(0, sd) in the current PyMC model."""
    import pymc as pm

    spread = 1 / pm.math.sqrt(precision + 1 / sd**2)
    raw = pm.Normal(f"{name}_raw", -spread * score, sd / spread, dims=dims, initval=_zeros(dims))
    return spread * (spread * score + raw)


def flat(name: str, sd: Any, precision: Any, score: Any, dims: str | tuple[str, ...]) -> Any:
    """x with no prior yet, for one that is only roughly Normal(0, sd)."""
    import pymc as pm

    spread = 1 / pm.math.sqrt(precision + 1 / sd**2)
    pm.Potential(f"{name}_jacobian", pm.math.log(spread).sum())
    return spread * (spread * score + pm.Flat(f"{name}_raw", dims=dims))


def regression(name: str, sd: Any, design: Any, response: Any, dims: str) -> Any:
    """x ~ Normal(0, sd), where the data say roughly that `response` is `design` x plus unit noise."""
    import pymc as pm
    import pytensor.tensor as pt

    scaled = design * sd
    root = pt.linalg.cholesky(scaled.T @ scaled + np.eye(len(_zeros(dims))))
    centre = pt.linalg.solve_triangular(root, response @ scaled, lower=True)
    standard = pt.linalg.solve_triangular(root.T, centre + pm.Flat(f"{name}_raw", dims=dims), lower=False)
    pm.Potential(f"{name}_prior", -(standard**2).sum() / 2 - pt.log(pt.diagonal(root)).sum())
    return sd * standard


def _zeros(dims: str | tuple[str, ...]) -> np.ndarray:
    import pymc as pm

    return np.zeros([len(pm.modelcontext(None).coords[dim]) for dim in np.atleast_1d(dims)])


def scores_at_mode(
    log_likelihood: Callable[..., tuple[float, list[np.ndarray]]],
    sds: list[np.ndarray],
    precisions: list[np.ndarray],
) -> list[np.ndarray]:
    """The scores that put each block's centre at the posterior mode, for prior scales near the true ones.

    `log_likelihood` takes the blocks and returns its value and its gradient for each.
    """
    spreads = [1 / np.sqrt(precision + sd**-2.0) for sd, precision in zip(sds, precisions, strict=True)]
    spread = np.concatenate([block.ravel() for block in spreads])
    sd = np.concatenate([np.broadcast_to(s, block.shape).ravel() for s, block in zip(sds, spreads, strict=True)])
    ends = np.cumsum([block.size for block in spreads])[:-1]

    def blocks(vector: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(block.shape) for part, block in zip(np.split(vector, ends), spreads, strict=True)]

    def loss(raw: np.ndarray) -> tuple[float, np.ndarray]:
        x = raw * spread
        value, gradients = log_likelihood(*blocks(x))
        gradient = np.concatenate([block.ravel() for block in gradients]) - x / sd**2
        return 0.5 * np.sum((x / sd) ** 2) - value, -gradient * spread

    options = {"maxiter": 500, "gtol": 0.02, "ftol": 0}
    mode = minimize(loss, np.zeros_like(spread), jac=True, method="L-BFGS-B", options=options).x
    return blocks(mode / spread)
