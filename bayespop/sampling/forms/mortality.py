"""The default mortality's fast form."""

from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from bayespop.components.mortality.default import FactorMortality
from bayespop.inputs.data import Data
from bayespop.processes.factors import Factors
from bayespop.processes.mortality_index import MortalityIndex
from bayespop.sampling.form import Form
from bayespop.sampling.forms.factors import likely_scales, place_baseline, place_factors, scores_at_mode, typical_values


def lay(form: Form, component: FactorMortality, data: Data) -> None:
    """Centre every latent variable on what the deaths say of it."""
    deaths, baseline, trend, ages, sexes = component.terms(data)
    typical, factors = typical_values(component), {"age": ages, "sex": sexes}
    sds = [f.sd(typical[f"{name}_scale"], typical[f"{name}_noise"]) for name, f in factors.items()]
    sds = [typical["baseline_scale"], trend.sd(0.03, 0.03), *sds]
    for_baseline, for_level, *scores = scores_at_mode(deaths.as_poisson, baseline, [trend, ages, sexes], sds)

    _place_index(form, component.index, trend, for_level[:, 0])
    overlap = form.data(baseline.curves @ baseline.weights @ trend.curves[0])
    place_baseline(form, baseline, form["baseline_scale"], form.data(for_baseline) - form["shock"].mean() * overlap)
    for (name, f), score in zip(factors.items(), scores, strict=True):
        likely = likely_scales(f, score, typical[f"{name}_scale"], typical[f"{name}_noise"])
        place_factors(form, f, form[f"{name}_scale"], form[f"{name}_noise"], form.data(score), likely)


def _place_index(form: Form, index: MortalityIndex, trend: Factors, score: Any) -> None:
    """The data show only the sum of pace, shocks and steps.

    So each in turn is centred on what that sum leaves for it, with those still to come counted as noise.
    """
    years, precision = trend.years, trend.precision[0, 0]
    waves, variances = trend.process.waves(years)
    rough = waves @ score / precision
    changes = np.append(np.diff(rough).mean(), np.diff(rough))
    to_waves, blur, observed = form.data(waves), form.data(1 / precision), form.data(score / precision)
    drift, level_scale, shock_scale = form["drift"], form["level_scale"], form["shock_scale"]

    swings, spread = index.swings(years)
    seen = 1 / (level_scale**2 + form.data((np.diff(swings.T) ** 2).sum(1)) * (blur + 2 * shock_scale**2))
    left = (form.data(changes) - drift) @ form.data(swings)
    pace = form.place("pace", form.centred(years, form["pace_scale"] * form.data(spread), seen, seen * left))
    steady = (drift + form.data(swings) @ pace) @ form.data(index.cumulated(years))

    # An outlying year is a shock whatever the scales, so the rest is measured from it.
    outliers, steps = form.data(_outliers(rough)), level_scale**2 * form.data(variances)
    seen = 1 / (steps + blur)
    rest = form.centred(years - 1, shock_scale, seen, seen * (observed - steady - outliers @ to_waves))
    shock = form.place("shock", outliers + to_waves @ rest + form.centred(1, shock_scale / np.sqrt(years), 0, 0))

    left = observed - steady - shock @ to_waves
    form.place("level", steady + form.centred(years - 1, steps**0.5, 1 / blur, left / blur))


def _outliers(index: np.ndarray) -> np.ndarray:
    """How far each year lies from its neighbours' trend, if that is far beyond an ordinary year's change."""
    flat = index - np.median(np.diff(index)) * np.arange(len(index))
    distance = flat - median_filter(flat, 5, mode="mirror")
    return np.where(np.abs(distance) > 8 * np.median(np.abs(np.diff(flat))), distance, 0)
