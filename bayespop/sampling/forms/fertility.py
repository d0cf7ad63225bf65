"""The default fertility's fast form."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from bayespop.components.fertility.default import FactorFertility
from bayespop.components.fertility.postponement import Schedule
from bayespop.components.fertility.swings import Swings
from bayespop.components.fertility.transition import START_SPREAD, Transition
from bayespop.inputs.data import Data
from bayespop.processes.age_bases import upright
from bayespop.processes.series import Volatility
from bayespop.sampling.form import Form
from bayespop.sampling.forms.factors import (
    likely_scales,
    place_baseline,
    place_factors,
    place_volatility,
    scores_at_mode,
    typical_values,
)


def lay(form: Form, component: FactorFertility, data: Data) -> None:
    """Centre every latent variable on what the births say of it."""
    births, baseline, *factors = component.terms(data)
    events, typical, observed = births.as_poisson, typical_values(component), Schedule.observed(births.events)
    _place_level(form, component, observed, 1 / (events.counts.sum(1) + 0.5))

    shifted = events._replace(exposure=events.exposure * np.exp(component.postponement.shifts(observed.year_before())))
    sds = [typical["baseline_scale"], *(f.sd(typical["age_scale"], typical["age_noise"]) for f in factors)]
    for_baseline, *scores = scores_at_mode(shifted, baseline, factors, sds, normalised=True)
    place_baseline(form, baseline, form["baseline_scale"], form.data(for_baseline))
    for f, score in zip(factors, scores, strict=True):
        likely = likely_scales(f, score, typical["age_scale"], typical["age_noise"])
        place_factors(form, f, form["age_scale"], form["age_noise"], form.data(score), likely)


def _place_level(form: Form, component: FactorFertility, observed: Schedule, blur: np.ndarray) -> None:
    """The data show only the sum of trend and swings, with the variance `blur` by year.

    So the trend is centred on that sum with the swings counted as noise, and the swings on what it leaves.
    """
    years, level, before = len(blur), observed.level, observed.year_before().level
    typical, p = typical_values(component), {name: form[name] for name in component.named_priors()}
    place_volatility(form, "volatility", Volatility(p["volatility_scale"], component.volatility_memory), years)

    guess = component.trend(typical) if component.transition else None
    scale, covariance = _likely_swings(component, typical, guess, level, before, blur)
    relative = p["tfr_scale"] / form.data(scale)
    trend = np.log(p["long_run_tfr"])
    if guess is not None:
        trend = _place_trend(form, component.trend(p), guess, level, before, covariance + np.diag(blur), relative)

    # Waves that are independent both among the swings and in the counts.
    variances, waves = np.linalg.eigh(covariance / np.sqrt(np.outer(blur, blur)))
    waves = upright(waves.T).T
    score = (form.data(level) - trend) @ form.data(waves / np.sqrt(blur)[:, None])
    swings = form.centred(years, relative * form.data(np.sqrt(variances)), 1, score)
    form.place("log_tfr", trend + form.data(waves * np.sqrt(blur)[:, None]) @ swings)


def _place_trend(
    form: Form, process: Transition, guess: Transition, level: Any, before: Any, noise: np.ndarray, relative: Any
) -> Any:
    """The stalls and then the start. `noise` is the covariance of all else, if its `relative` scale is one."""
    years, (left, design) = len(level), _responses(guess, before)
    weighted = np.linalg.solve(noise + START_SPREAD**2 * np.outer(left, left), design)
    precisions, rotation = np.linalg.eigh(design.T @ weighted)
    rotation = upright(rotation.T).T
    level, first, before = form.data(level), form.data(before[0]), form.data(before)

    size, to_stall = process.stall_scale / form.data(guess.stall_scale), form.data(guess.waves(years) @ rotation)
    precision = form.data(np.maximum(precisions, 0)) * (size / relative) ** 2
    weighted, centre = form.data(weighted @ rotation) * size / relative**2, np.zeros(years)
    for _ in range(2):  # Newton's steps: the second makes up for a pace and a long-run level other than the guess
        score = (level - process.path(first, to_stall @ centre, before)) @ weighted + precision * centre
        centre = score / (precision + 1)
    shocks = form.centred(years, 1, precision, score)
    form.place("stall", form.data(rotation) @ shocks)
    stall = to_stall @ shocks

    weights = form.data(np.linalg.solve(noise, left)) / relative**2
    score = (level - process.path(first, stall, before)) @ weights
    start = form.place("trend_start", first + form.centred(1, START_SPREAD, weights @ form.data(left), score)[0])
    return process.path(start, stall, before)


def _responses(trend: Transition, before: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How the trend by year answers to its start, and to each of the stalls' standard shocks."""
    plain = trend.path(0, 0, before)
    stalled = [trend.path(0, wave, before) - plain for wave in trend.waves(len(before)).T]
    return trend.path(1, 0, before) - plain, np.column_stack(stalled)


def _likely_swings(
    component: FactorFertility,
    typical: dict[str, float],
    trend: Transition | None,
    level: np.ndarray,
    before: np.ndarray,
    blur: np.ndarray,
) -> tuple[float, np.ndarray]:
    """A guess at `tfr_scale` and at the swings' covariance, by a few rounds of expectation and maximisation."""
    years, scale, volatility = len(level), typical["tfr_scale"], np.ones(len(level))
    gaps, other = level - np.log(typical["long_run_tfr"]), np.diag(blur)
    if trend is not None:
        left, design = _responses(trend, before)
        gaps = level - trend.path(before[0], 0, before)
        other = other + design @ design.T + START_SPREAD**2 * np.outer(left, left)
    process: Swings = component.swings(typical, component.calm(before))
    to_shocks = process.innovations(np.eye(years))
    from_shocks, outlying = np.linalg.inv(to_shocks), np.ones(years)
    for _ in range(15):
        variances = replace(process, scale=scale * volatility * component.calm(before)).scales() ** 2 * outlying
        covariance = from_shocks * variances @ from_shocks.T
        gain = np.linalg.solve(covariance + other, from_shocks * variances).T
        squares = ((gain @ gaps) ** 2 / variances + 1 - np.diag(gain @ from_shocks)) * outlying
        outlying = (component.tails + squares) / (component.tails + 1)
        local = np.log(scale * volatility) + np.log(gaussian_filter1d(squares / outlying, 5)) / 2
        scale = np.exp((years * local.mean() + 2 * np.log(typical["tfr_scale"])) / (years + 2))
        volatility = np.exp(0.85 * (local - local.mean()))
    return scale, covariance
