"""True series behind yearly estimates whose errors are known.

Curves are fitted year by year, and a time process then describes their parameters. Treating the
estimates as data would mistake their errors for shocks and forget them at the forecast's start.
Here they are noisy readings of latent series, so both kinds of uncertainty reach the forecast.
"""

from typing import Any

import numpy as np
import xarray as xr

from bayespop.demography.curve_fitting import Estimates
from bayespop.processes.arma import ARMA
from bayespop.processes.gaussian import shared

VAGUE = 30  # the first year's prior in standard errors of its estimate, which gives it a thousandth of their weight
_FIELDS = ("scale", "constant", "persistence", "momentum", "spillover")


def latent_series(name: str, process: ARMA, estimates: Estimates, dim: str) -> Any:
    """The PyMC variable for series (year, `dim`) that follow a process with momentum.

    They start somewhere near the first year's estimates, and their first change is like any other.
    """
    import pymc as pm
    import pytensor.tensor as pt

    size, errors = estimates.values.shape[1], np.sqrt(np.diag(estimates.covariance[0]))
    fields = [pt.as_tensor(getattr(process, field)) + np.zeros(size) for field in _FIELDS]
    return pm.CustomDist(
        name,
        shared(estimates.values),
        shared(VAGUE * errors),
        *fields,
        *process.correlations,
        logp=_logp,
        random=_random,
        support_point=lambda _, size, estimates, *rest: estimates,
        signature=",".join(["(t,k)", *["(k)"] * (1 + len(fields)), *["()"] * len(process.correlations)]) + "->(t,k)",
        class_name="ARIMA",
        dims=("year", dim),
    )


def observe_estimates(name: str, series: Any, estimates: Estimates, dim: str) -> Any:
    """The observed variable `name`_estimate: each year's estimates are normal around the series."""
    import pymc as pm

    model = pm.modelcontext(None)
    model.add_coord(f"other_{dim}", model.coords[dim])
    errors = pm.Data(f"{name}_covariance", estimates.covariance, dims=("year", dim, f"other_{dim}"))
    return pm.MvNormal(f"{name}_estimate", series, errors, observed=shared(estimates.values), dims=("year", dim))


def ending_at(series: xr.DataArray, last: np.ndarray | float) -> xr.DataArray:
    """Draws (draw, year, ...) of a series, each moved as a whole so that its last value is this one."""
    return series - series.isel(year=-1, drop=True) + last


def _process(parameters: tuple[Any, ...]) -> ARMA:
    return ARMA(**dict(zip(_FIELDS, parameters, strict=False)), correlations=parameters[len(_FIELDS) :])


def _logp(series: Any, estimates: Any, spread: Any, *parameters: Any) -> Any:
    import pymc as pm

    process = _process(parameters)
    first = pm.logp(pm.Normal.dist(estimates[0], spread), series[0])
    second = pm.logp(pm.Normal.dist(*process.first_change(series[0])), series[1] - series[0])
    return first.sum() + second.sum() + process.logp(series).sum()


def _random(estimates: np.ndarray, spread: np.ndarray, *parameters: Any, rng: Any, size: Any) -> np.ndarray:
    process, shape = _process(parameters), (*(() if size is None else size), estimates.shape[-1])
    first = rng.normal(estimates[..., 0, :], spread, shape)
    start = np.stack([first, first + rng.normal(*process.first_change(first))])
    return np.moveaxis(np.concatenate([start, process.simulate(start, estimates.shape[-2] - 2, rng)]), 0, -2)
