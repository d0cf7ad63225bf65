"""What bayespop takes from ArviZ, on plain arrays, and every difference between its versions 0.23 and 1."""

import warnings
from functools import cache
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np
from scipy.special import logsumexp

_OLD = version("arviz").startswith("0.")
_LEAST_DRAWS = 25  # with fewer, the tail has under five draws and cannot be fitted


@cache
def _arviz() -> Any:
    """ArviZ 0.23 itself, or ArviZ 1's array interface. Either takes seconds to import."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces its successor
        return import_module("arviz") if _OLD else import_module("arviz_stats.base").array_stats


def prepare_for_threads() -> None:
    """Let ArviZ load while other threads compute. Version 1 imports JAX, and SciPy fails if JAX is half imported."""
    if not _OLD:
        import_module("jax")


def pareto_limit(draws: int) -> float:
    """The highest Pareto k at which importance weights can be trusted (Vehtari and others 2024)."""
    return min(0.7, 1 - 1 / np.log10(draws))


def psis(log_weights: np.ndarray) -> tuple[np.ndarray, Any]:
    """Pareto-smoothed importance sampling over the first axis: normalised log weights, and Pareto k.

    For one vector of weights k is a float. It is minus infinity where the largest weights are equal,
    so that there is no tail, and infinity where too few draws have any weight to fit one.
    """
    given = np.asarray(log_weights, dtype=float)
    columns = given.reshape(len(given), -1).T
    smoothed, k = columns - columns.max(1, keepdims=True), np.full(len(columns), np.inf)
    for index, column in enumerate(smoothed):
        possible = np.isfinite(column)
        if possible.sum() < _LEAST_DRAWS:
            continue
        if np.mean(column[possible] > -1e-9) > min(0.2, 3 / np.sqrt(possible.sum())):
            k[index] = -np.inf
        else:
            column[possible], k[index] = _smooth(column[possible])
    smoothed -= logsumexp(smoothed, axis=1, keepdims=True)
    return smoothed.T.reshape(given.shape), k.reshape(given.shape[1:])[()]


def _smooth(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    arviz = _arviz()
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            # ArviZ 1 expects log likelihoods, and changes their sign itself.
            smoothed, k = arviz.psislw(log_weights) if _OLD else arviz.psislw(-log_weights)
        except ValueError:  # ArviZ 1 refuses a tail that it cannot fit
            return log_weights, np.inf
    return (smoothed, float(k)) if np.isfinite(k) and np.isfinite(smoothed).all() else (log_weights, np.inf)


def bfmi(energy: np.ndarray) -> np.ndarray:
    """Each chain's fraction of missing information, from energies (chain, draw)."""
    return np.asarray(_arviz().bfmi(energy))


def tail_ess(draws: np.ndarray) -> float:
    """The effective sample size for the 5% and 95% quantiles of one parameter's draws (chain, draw)."""
    return float(_arviz().ess(draws, method="tail", prob=(0.05, 0.95)))


def quantile_error(draws: np.ndarray, level: float) -> float:
    """The Monte Carlo standard error of a quantile of one quantity's draws (chain, draw)."""
    return float(np.squeeze(_arviz().mcse(draws, method="quantile", prob=level)))
