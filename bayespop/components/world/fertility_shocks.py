"""What registered births say about fertility's movement from one year to the next."""

from typing import Any, NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.ndimage import gaussian_filter1d

from bayespop.components.fertility.swings import calm
from bayespop.components.poisson import Counts
from bayespop.processes import age_bases
from bayespop.processes.factors import SCALE_SPREAD, Factors
from bayespop.processes.gaussian import shared
from bayespop.spec.prior import Prior, prior

_CURVES, _ERA = 5, 10


class Yearly(NamedTuple):
    """One population's series of the log TFR and of the age pattern's shape."""

    changes: np.ndarray  # (year): in the log TFR, less their slow trend
    calm: np.ndarray  # (year)
    chance: np.ndarray  # (year): the variance that counting adds to the log TFR
    waves: np.ndarray  # (frequency, curve): the cosine coefficients of the curves' series
    errors: np.ndarray  # (curve): the variance that counting adds to those


def summarise(births: Counts, level: np.ndarray, timing: Factors, shapes: Factors) -> Yearly:
    """The shapes are taken apart from the mean age and the spread, which postponement moves."""
    events, weights = births.events, shapes.weights
    seen, changes = (events.exposure > 1e-8).all(1), np.diff(level)
    width = age_bases.orthogonal_to((events.ages[None] / 10) ** 2, timing.curves[0], weights)[0]
    curves = age_bases.decorrelate(age_bases.orthogonal_to(shapes.curves, width, weights), weights)[:_CURVES]
    precisions = age_bases.precisions(curves, weights)
    series = np.log((events.single + 0.5) / events.exposure) @ weights @ curves.T / precisions
    used = len(curves) * (seen.all() and len(events.starts) == len(events.ages))  # graduated ages have no shocks
    return Yearly(
        changes - gaussian_filter1d(changes, 2 * _ERA),
        calm(level[:-1]),
        1 / np.interp(events.years[1:], events.years[seen], events.counts.sum(1)[seen] + 1),
        dct(series, axis=0, norm="ortho")[1:, :used],
        1 / precisions[:used],
    )


def build(populations: list[Yearly]) -> None:
    """Add both hierarchies to the current PyMC model."""
    _swings(populations)
    if shaped := [population for population in populations if population.waves.size]:
        _shapes(shaped)


def _own(name: str, centre: Any, spread: Any, count: int) -> Any:
    """A quantity for each of `count` populations, of which their data say much."""
    import pymc as pm

    return pm.Normal(f"own_{name}", centre, spread, shape=count)


def _swings(populations: list[Yearly]) -> None:
    """Each population has its own momentum and scale, and each of its decades its own volatility."""
    import pymc as pm

    count, lengths = len(populations), [len(population.changes) - 1 for population in populations]
    of = np.repeat(np.arange(count), lengths)
    decades = np.concatenate([np.arange(length) // _ERA for length in lengths])
    eras, era = np.unique(np.column_stack([of, decades]), axis=0, return_inverse=True)
    before = np.concatenate([population.changes[:-1] for population in populations])
    change, factor, chance = (np.concatenate([p[part][1:] for p in populations]) for part in range(3))

    momentum, momentum_spread = pm.Normal("momentum", 0.4, 0.3), pm.LogNormal("momentum_spread", np.log(0.5), 0.2)
    scale, scale_spread = pm.Normal("tfr_scale", np.log(0.02), 0.5), pm.LogNormal("scale_spread", np.log(0.6), 0.15)
    volatility_scale = pm.LogNormal("volatility_scale", np.log(0.4), 0.2)
    tails = pm.Deterministic("tails", 4 + pm.LogNormal("lightness", np.log(2), 0.4))

    own = pm.math.sigmoid(momentum + momentum_spread * pm.Normal("own_momentum", 0, 1, shape=count))[of]
    level = _own("scale", scale, scale_spread, count)[eras[:, 0]]
    # A decade's mean keeps 0.86 of the spread of an AR(1) that remembers 0.9 a year.
    size = np.exp(pm.Normal("era_scale", level, 0.86 * volatility_scale))[era.ravel()] * shared(factor)
    # Counting errors add to the shocks, and hide some of the momentum.
    lasting, chance = size**2 / (1 - own**2), shared(chance)
    visible = (own * lasting - chance) / (lasting + 2 * chance)
    sigma = ((lasting + 2 * chance) * (1 - visible**2)) ** 0.5
    pm.StudentT("change", tails, mu=visible * shared(before), sigma=sigma, observed=shared(change))


def _shapes(populations: list[Yearly]) -> None:
    """The age factors' damped trends, by Whittle's approximation: each frequency is an independent observation."""
    import pymc as pm

    columns = [(i, w, e) for i, p in enumerate(populations) for w, e in zip(p.waves.T, p.errors, strict=True)]
    owner, waves, errors = zip(*columns, strict=True)
    curve = np.repeat(np.arange(len(waves)), [len(wave) for wave in waves])
    cosine = shared(np.concatenate([np.cos(np.pi * np.arange(1, len(wave) + 1) / (len(wave) + 1)) for wave in waves]))

    slope = pm.LogNormal("age_slope", np.log(1.2), 0.3)
    damping, memory = pm.Beta("age_damping", 16, 4), pm.Beta("age_memory", 45, 5)
    # The hierarchy is on the trends' size, which the data tell whatever the slope.
    scale = pm.Normal("age_trend", np.log(0.03), 0.5)
    pm.Deterministic("age_scale", scale - np.log(slope))
    scale_spread = pm.LogNormal("age_scale_spread", np.log(0.4), 0.2)
    noise = pm.Normal("age_noise", np.log(0.006), 0.7)
    noise_spread = pm.LogNormal("age_noise_spread", np.log(0.5), 0.2)

    own_scale = _own("age_trend", scale, scale_spread, len(populations))[np.array(owner)]
    lasting = np.exp(2 * pm.Normal("curve_trend", own_scale, SCALE_SPREAD))[curve] / slope**2
    own_noise = noise + noise_spread * pm.Normal("own_age_noise", 0, 1, shape=len(populations))
    trend = slope**2 * (1 - damping**2) / (1 - 2 * damping * cosine + damping**2)
    variance = lasting * (1 + trend) / (1 - 2 * memory * cosine + memory**2)
    variance += np.exp(2 * own_noise)[np.array(owner)[curve]] + shared(np.array(errors)[curve])
    pm.Normal("waves", 0, variance**0.5, observed=shared(np.concatenate(waves)))


def priors(draws: dict[str, np.ndarray]) -> dict[str, Prior]:
    """Those of a new population, as far as there were registered counts to learn them from."""
    learned = {}
    if "momentum" in draws:
        learned["momentum"] = beta_like(draws["momentum"], draws["momentum_spread"])
        learned["tfr_scale"] = log_normal_like(draws["tfr_scale"], draws["scale_spread"])
        learned["volatility_scale"] = log_normal_like(np.log(draws["volatility_scale"]), 0.15)
    for name in draws.keys() & {"age_scale", "age_noise"}:
        learned[name] = log_normal_like(draws[name], draws[f"{name}_spread"])
    return learned


def _predictive(centre: np.ndarray, spread: Any) -> tuple[float, float]:
    return float(np.mean(centre)), float(np.sqrt(np.var(centre) + np.mean(np.square(spread))))


def log_normal_like(centre: np.ndarray, spread: Any) -> Prior:
    """The prior of a value whose logarithm is Normal(centre, spread), given draws of those."""
    mu, sigma = _predictive(centre, spread)
    return prior("LogNormal", mu=mu, sigma=sigma)


def beta_like(centre: np.ndarray, spread: Any) -> Prior:
    """The same for a share's logit: that of this Beta variable has about the same mean and variance."""
    mu, sigma = _predictive(centre, spread)
    return prior("Beta", alpha=0.5 + (1 + np.exp(mu)) / sigma**2, beta=0.5 + (1 + np.exp(-mu)) / sigma**2)
