"""Centring for a baseline and latent factors that are seen through counts."""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp

from bayespop.components import poisson
from bayespop.components.base import Component
from bayespop.inputs.arrays import Events
from bayespop.processes.factors import SCALE_SPREAD, Baseline, Factors
from bayespop.processes.series import Volatility
from bayespop.sampling.form import Form


def typical_values(component: Component) -> dict[str, float]:
    """A guess at each parameter, from its prior."""
    return {name: float(np.mean(prior.median)) + 1e-9 for name, prior in component.named_priors().items()}


def scores_at_mode(
    events: Events, baseline: Baseline, factors: list[Factors], sds: list[Any], normalised: bool = False
) -> list[np.ndarray]:
    """The scores that centre a baseline and its factors on their posterior mode, given their prior `sds`.

    If `normalised`, they describe only the age pattern, and each year's total is taken as observed.
    """
    totals = events.counts.reshape(len(events.years), -1).sum(1, keepdims=True) + 1e-9
    precisions = [baseline.precision, *(f.precision for f in factors)]
    spreads = [1 / np.sqrt(precision + sd**-2.0) for sd, precision in zip(sds, precisions, strict=True)]
    spread = np.concatenate([block.ravel() for block in spreads])
    sd = np.concatenate([np.broadcast_to(s, block.shape).ravel() for s, block in zip(sds, spreads, strict=True)])
    ends = np.cumsum([block.size for block in spreads])[:-1]

    def blocks(vector: np.ndarray) -> list[np.ndarray]:
        return [part.reshape(block.shape) for part, block in zip(np.split(vector, ends), spreads, strict=True)]

    def loss(standard: np.ndarray) -> tuple[float, np.ndarray]:
        departure, *coefficients = blocks(x := standard * spread)
        log_rates = baseline.standard + departure @ baseline.curves
        log_rates = log_rates + sum(f.surface(block) for f, block in zip(factors, coefficients, strict=True))
        if normalised:
            log_rates += np.log(totals) - logsumexp(log_rates, 1, events.exposure, keepdims=True)
        value, by_cell = poisson.log_likelihood(log_rates, events)
        gradients = [baseline.curves @ by_cell.sum(0), *(f.gradient(by_cell).ravel() for f in factors)]
        return 0.5 * np.sum((x / sd) ** 2) - value, (x / sd**2 - np.concatenate(gradients)) * spread

    options = {"maxiter": 500, "gtol": 0.02, "ftol": 0}
    return blocks(minimize(loss, np.zeros_like(spread), jac=True, method="L-BFGS-B", options=options).x / spread)


def likely_scales(factors: Factors, score: np.ndarray, scale: float, noise: float) -> np.ndarray:
    """A guess at each curve's own scale, from its waves' scores and a guess at the common scale."""
    departures = np.linspace(-3, 3, 61)
    variance = factors.sd(scale * np.exp(departures)[:, None, None], noise) ** 2 + 1 / factors.precision
    misfit = (np.log(variance) + (score / factors.precision) ** 2 / variance).sum(1)
    return scale * np.exp(departures[np.argmin(misfit + (departures[:, None] / (1.3 * SCALE_SPREAD)) ** 2, 0)])


def likely_sizes(factors: Factors, score: np.ndarray, scale: float, noise: float) -> tuple[np.ndarray, float]:
    """The same, with a guess at the passing noise, which is far below its prior in smoothed estimates."""

    def misfit(departure: float) -> float:
        guess = noise * np.exp(departure)
        variance = factors.sd(likely_scales(factors, score, scale, guess), guess) ** 2 + 1 / factors.precision
        return (np.log(variance) + (score / factors.precision) ** 2 / variance).sum() + (departure / 0.7) ** 2

    likely = noise * np.exp(min(np.linspace(-3, 3, 13), key=misfit))
    return likely_scales(factors, score, scale, likely), likely


def place_baseline(form: Form, baseline: Baseline, scale: Any, score: Any) -> None:
    """`score` comes from `scores_at_mode`, by way of `form.data`."""
    form.place("baseline", form.centred(len(baseline.curves), scale, form.data(baseline.precision), score))


def over_gaps(form: Form, factors: Factors, sd: np.ndarray, known: np.ndarray) -> Any:
    """The stretch that frees series (wave, curve), of about this prior `sd`, in the years that are not `known`."""
    if known.all():
        return None
    waves = factors.process.waves(factors.years)[0]
    centring = np.diag(known * 1.0) - np.outer(known, known) / known.sum()
    share = np.sqrt(factors.precision / (factors.precision + sd**-2.0)).T
    lost = (np.eye(waves.shape[1]) - waves.T @ centring @ waves) * share[:, None] * share[..., None]
    sizes, directions = (part[..., -(~known).sum() :] for part in np.linalg.eigh(lost))
    root = form.data((directions * np.sqrt((1 - np.clip(sizes, 0, 1 - 1e-9)) ** -0.5 - 1)[:, None]).T)

    def stretch(standard: Any) -> Any:
        along = (root * standard.reshape((1, *share.T.shape))).sum(1)
        return standard + (root * along[:, None]).sum(0).reshape(standard.type.shape)

    return stretch


def place_factors(
    form: Form, factors: Factors, scale: Any, noise: Any, score: Any, likely: np.ndarray, stretch: Any = None
) -> None:
    """The curves' own scales, which are near `likely`, and then their series."""
    import pytensor.tensor as pt

    variances = factors.process.waves(factors.years)[1][:, None]
    # A curve's own scale is known as well as it has waves that stand clear of chance.
    signal = variances * likely**2 * factors.precision
    seen = form.data(((signal / (1 + signal)) ** 2).sum(0))
    above = form.centred(len(likely), SCALE_SPREAD, seen, seen * (form.data(np.log(likely)) - pt.log(scale)))
    own = pt.exp(form.place(f"{factors.name}_scale", pt.log(scale) + above))
    sd = factors.process.sd(form.data(variances), own, noise)
    form.place(factors.name, form.centred(factors.precision.shape, sd, form.data(factors.precision), score, stretch))


def place_volatility(form: Form, name: str, volatility: Volatility, years: int) -> None:
    """One shock tells about as much of its log scale as a standard normal observation would."""
    sd = volatility.step * form.data(np.sqrt(volatility.process.waves(years)[1]))
    form.place(f"log_{name}", form.centred(years - 1, sd, 1, 0))


def shorten_counts(form: Form, name: str, events: Events, schedule: Any, series: Any, curves: np.ndarray) -> None:
    """The likelihood of Poisson `events` whose log rates are `schedule + series @ curves`, in fewer steps.

    For single ages the counts enter only through their sums along the curves.
    """
    import pytensor.tensor as pt

    years = len(events.years)
    counts, exposure = events.counts.reshape(years, -1), events.exposure.reshape(years, -1)
    groups = np.kron(np.eye(exposure.shape[1] // len(events.ages)), events.groups)
    alone = groups.sum(0) == 1
    single, pooled = counts[:, alone] @ groups[:, alone].T, np.flatnonzero(groups[:, ~alone].any(1))
    if len(pooled) > len(groups) / 2:
        single, pooled, alone = 0 * single, np.arange(len(groups)), alone & False
    expected = pt.exp(form.data(np.log(exposure)) + schedule + series @ form.data(curves))
    density = schedule @ form.data(single.sum(0)) + (series * form.data(single @ curves.T)).sum() - expected.sum()
    if len(pooled):
        if len(pooled) < len(groups):
            log_mean = form.data(np.log(exposure[:, pooled])) + schedule[pooled] + series @ form.data(curves[:, pooled])
            expected = pt.exp(log_mean)
        density += (form.data(counts[:, ~alone]) * pt.log(expected @ form.data(groups[pooled][:, ~alone]))).sum()
    form.shorten(name, density)
