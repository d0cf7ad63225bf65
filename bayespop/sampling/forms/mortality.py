"""The default mortality's fast form."""

from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import median_filter

from bayespop.components.mortality.crises import crisis_roots
from bayespop.components.mortality.crisis_years import Record
from bayespop.components.mortality.default import FactorMortality
from bayespop.inputs.arrays import Events
from bayespop.inputs.data import Data
from bayespop.processes.factors import Factors
from bayespop.processes.series import DampedTrend
from bayespop.sampling.form import Form
from bayespop.sampling.forms.factors import (
    likely_sizes,
    over_gaps,
    place_baseline,
    place_factors,
    scores_at_mode,
    shorten_counts,
    typical_values,
)


def lay(form: Form, component: FactorMortality, data: Data) -> None:
    """Place the crises, and then centre every other latent variable on what they leave of the deaths."""
    import pytensor.tensor as pt

    deaths, baseline, trend, ages, sexes = component.terms(data)
    typical, factors = typical_values(component), {"age": ages, "sex": sexes}
    curves, years = np.vstack([trend.curves, ages.curves, sexes.curves]), trend.years
    known = form["transition"].get_value().reshape(years, -1) if "transition" in form else 0
    events = _raised(deaths.as_poisson, known + np.zeros((years, curves.shape[1])))
    loadings = np.pad(component.winter_loadings(trend, ages), (0, len(sexes.curves)))
    winters = form["shock"][:, None] * form.data(loadings)
    series = pt.concatenate([form["level"][:, None], form["age_factors"], form["sex_factors"]], 1) + winters
    likely, beyond = np.zeros((years, len(curves))), form.data(np.zeros((years, len(curves))))
    apart = form.data(np.ones(years))  # whether a year's shock can be told from its crisis
    if "crisis" in form:
        record, rough = component.record(deaths.events), deaths.rough_log_rates() - known
        to_shapes = np.linalg.inv(crisis_roots(record, curves, trend.weights))
        likely, crisis = _centred_crises(form, component, record, to_shapes, rough, trend, factors)
        beyond = form.data(np.eye(years)[:, record.years]) @ crisis - form.data(likely)
        apart = form.data(1.0 - (record.excess[:, -2:] > 0).all(1))
        series += form.data(np.eye(years)[:, record.years]) @ form["crisis"]
    shorten_counts(form, "deaths", events, form["baseline"].ravel(), series, curves)

    of_factors = [f.sd(typical[f"{name}_scale"], typical[f"{name}_noise"]) for name, f in factors.items()]
    sds: list[Any] = [typical["baseline_scale"], trend.sd(0.03, 0.03), *of_factors]
    calm = _raised(events, likely @ curves)
    for_baseline, for_level, *scores = scores_at_mode(calm, baseline, [trend, ages, sexes], sds)
    columns = (slice(1, 1 + len(ages.curves)), slice(1 + len(ages.curves), None))
    sizes = {
        name: likely_sizes(f, score, typical[f"{name}_scale"], typical[f"{name}_noise"])
        for (name, f), score in zip(factors.items(), scores, strict=True)
    }
    hints = _hints(form, ages, scores[0], sizes["age"][0], loadings[columns[0]] / loadings[0], beyond[:, columns[0]])
    stretch = over_gaps(form, trend, trend.sd(typical["level_scale"], 0), counted := deaths.events.counted)
    _place_index(form, component, trend, for_level[:, 0], beyond[:, 0], form.data(loadings[0]), hints, apart, stretch)
    if "crisis" in form:
        # A crisis among the old looks like a bad winter, so what was centred is the sum of the two.
        crisis -= form.data(np.eye(years)[record.years]) @ ((1 - apart)[:, None] * winters)
        form.place("crisis_shape", (form.data(to_shapes) * crisis[:, None]).sum(-1))
    beyond += apart[:, None] * winters
    for (name, f), score, own in zip(factors.items(), scores, columns, strict=True):
        taken = form.data(f.precision) * (form.data(f.process.waves(years)[0].T) @ beyond[:, own])
        left, stretch = form.data(score) - taken, over_gaps(form, f, f.sd(*sizes[name]), counted)
        place_factors(form, f, form[f"{name}_scale"], form[f"{name}_noise"], left, sizes[name][0], stretch)
    passing = beyond.mean(0)
    if not counted.all():  # the data fix the mean of the other years, which is then not the baseline
        at_mode = [
            f.process.waves(years)[0] @ (score / (f.precision + sd**-2.0))
            for f, score, sd in zip((trend, ages, sexes), (for_level, *scores), sds[1:], strict=True)
        ]
        passing = form.data(counted / counted.sum()) @ (series - form.data(likely + np.hstack(at_mode)))
    left = form.data(for_baseline) - passing @ form.data(curves @ baseline.weights @ baseline.curves.T)
    place_baseline(form, baseline, form["baseline_scale"], left)


def _raised(events: Events, log_factor: np.ndarray) -> Events:
    """The events with a known part of their log rates moved into the exposure."""
    return events._replace(exposure=events.exposure * np.exp(log_factor).reshape(events.exposure.shape))


def _centred_crises(
    form: Form,
    component: FactorMortality,
    record: Record,
    to_shapes: np.ndarray,
    rough: np.ndarray,
    trend: Factors,
    factors: dict[str, Factors],
) -> tuple[np.ndarray, Any]:
    """Whiten the crises by their posterior with the factors integrated out, given `rough` log rates.

    Gives their likely values (year, curve), and their expression (crisis year, curve).
    """
    import pytensor.tensor as pt

    typical, years, when = typical_values(component), trend.years, np.flatnonzero(record.years)
    count, calm_years = len(when), np.flatnonzero(~record.years)
    swings, spread = component.index.swings(years)
    cumulated = component.index.cumulated(years)
    (waves, steps), slow = trend.process.waves(years), (((swings * spread).T @ cumulated) ** 2).sum(0)
    level = rough @ trend.weights @ trend.curves[0] / trend.precision[0, 0]

    def level_variance(p: Any, given: Any) -> Any:
        lasting = p["level_scale"] ** 2 * given(steps) + p["pace_scale"] ** 2 * given(slow)
        return lasting + p["shock_scale"] ** 2 + given(1 / trend.precision[:, 0])

    cases = [(waves, level_variance(typical, np.asarray), level - typical["drift"] * np.arange(years))]
    for name, f in factors.items():
        own, series = f.process.waves(years)[0], (rough @ f.weights @ f.curves.T / f.precision[0]).T
        calm = np.transpose([np.interp(np.arange(years), calm_years, one[calm_years]) for one in series])
        sd = f.sd(*likely_sizes(f, f.precision * (own.T @ calm), typical[f"{name}_scale"], typical[f"{name}_noise"]))
        cases += [(own, *case) for case in zip((sd**2 + 1 / f.precision).T, series, strict=True)]
    rows = [(own / variance @ own.T)[when] for own, variance, _ in cases]
    scores = np.concatenate([row @ seen for row, (*_, seen) in zip(rows, cases, strict=True)])
    prior = np.einsum("tik,til,tu->ktlu", to_shapes, to_shapes, np.eye(count)).reshape(len(scores), -1)
    precision = prior + block_diag(*(row[:, when] for row in rows))
    centres = np.linalg.solve(precision, scores).reshape(-1, count).T

    # The level's scales are too uncertain for a guess, so its crises follow them, and the other curves' follow those.
    first, rest = slice(count), slice(count, None)
    covariance = np.linalg.inv(precision[rest, rest])
    response = -covariance @ prior[rest, first]
    root = np.linalg.cholesky(prior[first, first] + prior[first, rest] @ response)
    weight = level_variance(form, form.data) ** -0.5
    left = form.data(level @ waves) - form["drift"] * form.data(cumulated.sum(0))
    design = pt.concatenate([weight[:, None] * form.data(waves[when].T), form.data(root.T)])
    told = pt.concatenate([weight * left, form.data(np.linalg.solve(root, response.T @ scores[rest]))])
    of_level = form.regression(count, 10.0, design, told)
    others = form.data(covariance @ scores[rest]) + form.data(response) @ of_level
    others += form.data(np.linalg.cholesky(covariance)) @ form.coordinate(len(covariance))
    return np.eye(years)[:, when] @ centres, pt.concatenate([of_level, others]).reshape((len(cases), count)).T


def _hints(
    form: Form, ages: Factors, score: np.ndarray, scales: np.ndarray, loadings: np.ndarray, taken: Any
) -> tuple[Any, Any]:
    """The precision and the score that the age curves give to the waves of the shocks, in the level's units."""
    own, waves = (process.waves(ages.years)[0] for process in (ages.process, DampedTrend()))
    lasting = ages.sd(scales, 0) ** 2 + 1 / ages.precision
    weights = form.data(loadings) / (form.data((waves.T @ own) ** 2 @ lasting) + form["age_noise"] ** 2)
    seen = form.data(waves.T @ own @ (score / ages.precision)) - form.data(waves.T) @ taken
    return weights @ form.data(loadings), (weights * seen).sum(1)


def _place_index(
    form: Form,
    component: FactorMortality,
    trend: Factors,
    score: np.ndarray,
    taken: Any,
    share: Any,
    hints: tuple[Any, Any],
    apart: Any,
    stretch: Any,
) -> None:
    """The data show only the sum of pace, steps and this `share` of the shocks.

    So each in turn is centred on what that sum leaves for it, with those still to come counted as noise.
    """
    index, years, precision = component.index, trend.years, trend.precision[0, 0]
    waves, variances = trend.process.waves(years)
    rough = waves @ score / precision
    to_changes = np.vstack([np.diff(waves, axis=0).mean(0), np.diff(waves, axis=0)])
    to_waves, blur = form.data(waves), form.data(1 / precision)
    observed = form.data(score / precision) - taken @ to_waves
    drift, level_scale, shock_scale = form["drift"], form["level_scale"], share * form["shock_scale"]

    swings, spread = index.swings(years)
    seen = 1 / (level_scale**2 + form.data((np.diff(swings.T) ** 2).sum(1)) * (blur + 2 * shock_scale**2))
    left = observed @ form.data(to_changes.T @ swings) - drift * form.data(swings.sum(0))
    pace = form.place("pace", form.centred(years, form["pace_scale"] * form.data(spread), seen, seen * left))
    steady = (drift + form.data(swings) @ pace) @ form.data(index.cumulated(years))

    # In a model without crises an outlying year is a shock whatever the scales, so the rest is measured from it.
    outliers = form.data(_outliers(rough) * (component.crisis_years == ()))
    steps = level_scale**2 * form.data(variances)
    seen = 1 / (steps + blur)
    told = seen * (observed - steady) + hints[1] - (seen + hints[0]) * (outliers @ to_waves)
    # The coordinates are by year, not by wave, so that the sampler can give a heavy tail to one year alone.
    variance, by_year = 1 / (seen + hints[0] + shock_scale**-2), form.coordinate(years)
    form.jacobians.append(np.log(variance).sum() / 2 + np.log(shock_scale))
    shock = apart * (outliers + to_waves @ (variance * told))
    shock += to_waves @ (variance**0.5 * (by_year @ to_waves)) + shock_scale * by_year.mean()
    form.place("shock", shock / share)

    left = observed - steady - (apart * shock) @ to_waves
    form.place("level", steady + form.centred(years - 1, steps**0.5, 1 / blur, left / blur, stretch))


def _outliers(index: np.ndarray) -> np.ndarray:
    """How far each year lies from its neighbours' trend, if that is far beyond an ordinary year's change."""
    flat = index - np.median(np.diff(index)) * np.arange(len(index))
    distance = flat - median_filter(flat, 5, mode="mirror")
    return np.where(np.abs(distance) > 8 * np.median(np.abs(np.diff(flat))), distance, 0)
