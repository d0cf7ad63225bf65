"""True series behind yearly estimates whose errors are known.

Curves are fitted year by year, and a time process then describes their parameters. Treating the
estimates as data would mistake their errors for shocks and forget them at the forecast's start.
Here they are noisy readings of latent series, so both kinds of uncertainty reach the forecast.
"""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from bayespop.demography.curve_fitting import Estimates
from bayespop.processes.arma import ARMA


def latent_series(name: str, process: ARMA, estimates: Estimates, drifting: np.ndarray | bool, dim: str) -> Any:
    """Add series (year, `dim`) to the current PyMC model: they follow the process, and estimates ~ Normal(series).

    For the sampler's sake they are written in waves that are nearly independent under both the
    process and the errors, each centred by its own degree as in `centring`. `drifting` says which
    series have a trend. Neither changes the posterior.
    """
    import pymc as pm

    values, covariance = estimates
    years, size = values.shape
    precision, time = 1 / np.einsum("tkk->kt", covariance), np.arange(years) - (years - 1) / 2
    trend = values.mean(0) + drifting * np.outer(time, time @ values / (time @ time))
    changes = np.diff(np.eye(years), axis=0)
    waves = np.stack([eigh(changes.T @ changes, np.diag(weights))[1] for weights in precision])  # (k, year, wave)
    steps = changes @ waves
    every, lagged, inner = (
        pm.Data(f"{name}_{part}_raw", np.einsum("ktw,ktw->wk", first, second))
        for part, first, second in [
            ("every", steps, steps),
            ("lagged", steps[:, 1:], steps[:, :-1]),
            ("inner", steps[:, 1:-1], steps[:, 1:-1]),
        ]
    )
    score = pm.Data(f"{name}_score_raw", np.einsum("ktw,kt->wk", waves, precision * (values - trend).T))

    # The data's precision is one for every wave; the process's is the sum of the squared shocks it needs.
    shocks = every - 2 * process.momentum * lagged + process.momentum**2 * inner
    spread = 1 / pm.math.sqrt(1 + shocks / process.scale**2)
    coefficients = spread * (spread * score + pm.Flat(f"{name}_raw", shape=(years, size)))
    departure = (pm.Data(f"{name}_waves_raw", waves) @ coefficients.T[..., None])[..., 0].T
    series = pm.Deterministic(name, pm.Data(f"{name}_trend_raw", trend) + departure, dims=("year", dim))
    pm.Potential(f"{name}_path", process.first_change_logp(series).sum() + process.logp(series).sum())
    pm.Potential(f"{name}_jacobian", pm.math.log(spread).sum())

    errors = series - pm.Data(f"{name}_estimate", values, dims=("year", dim))
    whitening = pm.Data(f"{name}_whitening_raw", np.linalg.inv(np.linalg.cholesky(covariance)))
    pm.Potential(f"{name}_errors", -0.5 * ((whitening @ errors[..., None]) ** 2).sum())
    return series
