"""The likelihood of deaths and births: Poisson counts, fractional or grouped, given exposure."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammaln, logsumexp, xlogy

from bayespop.components.base import Fitted
from bayespop.demography.ages import SEXES
from bayespop.inputs.arrays import Events
from bayespop.processes import centring
from bayespop.processes.factors import Baseline, Factors


def observe(name: str, log_rates: Any, events: Events) -> None:
    """Add the likelihood to the current PyMC model. `log_rates` is (year, cell), with sexes side by side.

    A group's mean is the sum of its single ages' means. PyMC's own Poisson would round the counts.
    """
    import pymc as pm

    years = len(events.years)
    exposure = pm.Data("exposure_raw", events.exposure.reshape(years, -1))
    counts = pm.Data("counts_raw", events.counts.reshape(years, -1))
    expected = exposure * pm.math.exp(log_rates)
    if len(events.starts) == len(events.ages):
        pm.Potential(name, (counts * log_rates - expected).sum())
    else:
        expected = expected @ pm.Data("groups_raw", _groups(events))
        pm.Potential(name, (counts * pm.math.log(expected) - expected).sum())


def _groups(events: Events) -> np.ndarray:
    return np.kron(np.eye(events.exposure[0].size // len(events.ages)), events.groups)


def log_likelihood(log_rates: np.ndarray, events: Events) -> tuple[float, np.ndarray]:
    """The same in NumPy, with its gradient. It is zero for a perfect fit, which keeps it precise."""
    single = events.exposure * np.exp(np.clip(log_rates, -40, 10)).reshape(events.exposure.shape)
    expected = single @ events.groups
    value = np.sum(xlogy(events.counts, expected / np.maximum(events.counts, 1e-9)) - expected + events.counts)
    return value, (single * ((events.counts / expected - 1) @ events.groups.T)).reshape(log_rates.shape)


def fitted(rates: np.ndarray, events: Events, rng: np.random.Generator) -> Fitted:
    """The counts beside their posterior predictions, from rates (draw, year[, sex], age)."""
    coords = {"year": events.years} | ({"sex": SEXES} if events.counts.ndim == 3 else {}) | {"age": events.starts}
    expected = (rates.reshape(-1, *events.exposure.shape) * events.exposure) @ events.groups
    density = xlogy(events.counts, expected) - expected - gammaln(events.counts + 1)
    by_draw = [xr.DataArray(v, coords, ("draw", *coords)) for v in (expected, rng.poisson(expected), density)]
    return Fitted(xr.DataArray(events.counts, coords), *by_draw)


def scores(
    events: Events, baseline: Baseline, factors: list[Factors], sds: list[Any], normalised: bool = False
) -> list[np.ndarray]:
    """The scores for centring a baseline and its factors, given their prior standard deviations.

    If `normalised`, they describe only the age pattern, and each year's total is taken as observed.
    """
    totals = events.counts.reshape(len(events.years), -1).sum(1, keepdims=True) + 1e-9

    def of_blocks(departure: np.ndarray, *coefficients: np.ndarray) -> tuple[float, list[np.ndarray]]:
        surfaces = [f.surface(block) for f, block in zip(factors, coefficients, strict=True)]
        log_rates = baseline.standard + departure @ baseline.curves + sum(surfaces)
        if normalised:
            log_rates += np.log(totals) - logsumexp(log_rates, 1, events.exposure, keepdims=True)
        value, by_cell = log_likelihood(log_rates, events)
        return value, [baseline.curves @ by_cell.sum(0), *(f.gradient(by_cell) for f in factors)]

    return centring.scores_at_mode(of_blocks, sds, [baseline.precision, *(f.precision for f in factors)])
