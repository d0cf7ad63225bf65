"""A hierarchy across populations, fitted in two stages: the donors first, then the target given them.

Put each parameter on the scale on which its prior is standard normal. There population i has

    z[i] = sqrt(likeness) shared + sqrt(1 - likeness) own[i],   shared, own[i] ~ Normal(0, 1)

so one population alone keeps the stated prior. `likeness` is itself uncertain: donors that agree
narrow the target's prior, and donors that disagree leave it wide.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.special import betaincinv, ndtr, ndtri

from bayespop.components.base import Component
from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curves import mean_age_at_childbearing
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.spec.prior import Prior, about, prior
from bayespop.spec.section import Section

LIKENESS = (3, 1.5)  # of a Beta: the user chose these donors as similar
_RECENT = slice(-10, None)


def pooled_priors(component: Component, donors: Sequence[xr.Dataset]) -> Section:
    """All of a component's priors, given the donors' posteriors."""
    pooled = {
        name: pooled_prior(stated, [donor[name].values for donor in donors])
        for name, stated in component.named_priors().items()
    }
    # The baseline now departs from the donors' age pattern, not from the standard one.
    stated, usual = (c.named_priors()["baseline_scale"] for c in (component, type(component)()))
    pooled["baseline_scale"] = about(0.3, 0.7) if stated == usual else stated
    return component.priors.model_copy(update=pooled)


def pooled_prior(stated: Prior, donors: Sequence[np.ndarray]) -> Prior:
    """The prior of one more population, given each donor's posterior draws under `stated`."""
    if stated.is_fixed:
        return stated
    family = stated.to_scipy()
    scores = [ndtri(np.clip(family.cdf(draws.ravel()), 1e-12, 1 - 1e-12)) for draws in donors]
    # What each donor's data said: its posterior with the standard normal prior divided out.
    precision = np.array([max(1 / max(z.var(), 1e-4) - 1, 0.01) for z in scores])
    estimate = np.array([z.mean() for z in scores]) * (1 + precision) / precision

    likeness = betaincinv(*LIKENESS, np.linspace(0.005, 0.995, 100))
    weights = 1 / (1 - likeness[:, None] + 1 / precision)
    variance = 1 / (1 / likeness + weights.sum(1))
    mean = variance * (weights @ estimate)
    evidence = np.log(weights).sum(1) + np.log(variance / likeness) - weights @ estimate**2 + mean**2 / variance
    belief = np.exp((evidence - evidence.max()) / 2)
    centre = np.average(mean, weights=belief)
    spread = np.sqrt(np.average(variance + 1 - likeness + (mean - centre) ** 2, weights=belief))
    quantiles = ndtr(centre + spread * ndtri(np.linspace(0.0005, 0.9995, 1000)))
    return _matching(family.ppf(np.clip(quantiles, 1e-12, 1 - 1e-12)), stated.support)


def _matching(values: np.ndarray, support: tuple[float, float]) -> Prior:
    """A prior on this support with about these values' mean and spread."""
    mean, sd = values.mean(), values.std()
    if support == (-np.inf, np.inf):
        return prior("Normal", mu=mean, sigma=sd)
    if support == (0, np.inf):
        return prior("LogNormal", mu=np.log(values).mean(), sigma=np.log(values).std())
    if support == (0, 1):
        size = mean * (1 - mean) / sd**2 - 1
        return prior("Beta", alpha=mean * size, beta=(1 - mean) * size)
    return prior("TruncatedNormal", mu=mean, sigma=sd, lower=support[0], upper=support[1])


def unlike(target: Data, donor: Data) -> list[str]:
    """Warnings for each way in which a donor differs more from the target than neighbours usually do."""
    first, last = max(target.first_year, donor.first_year), min(target.last_year, donor.last_year)
    if last - first < 9:
        return [
            f"The donor {donor.name} shares fewer than ten years with {target.name}, so it may describe another era."
        ]
    ours, theirs = (_traits(data.between(first, last)) for data in (target, donor))
    return [
        f"The donor {donor.name} is unlike {target.name}: its {name} is {theirs[name][0]:.2f} against {value:.2f}. "
        "Borrowing from it may bias the forecast; compare backtests with and without it."
        for name, (value, tolerance) in ours.items()
        if abs(theirs[name][0] - value) > tolerance
    ]


def _traits(data: Data) -> dict[str, tuple[float, float]]:
    """Each trait's value and the difference tolerated. Years are pooled, as a small population's are noisy."""
    deaths, births = arrays.deaths(data), arrays.births(data)

    def expectancy(years: slice) -> float:
        return life_expectancy((deaths.single[years].sum(0) + 0.01) / (deaths.exposure[years].sum(0) + 0.02)).mean()

    half = len(deaths.years) // 2
    gain = (expectancy(slice(-half, None)) - expectancy(slice(half))) / (len(deaths.years) - half)
    fertility = births.rates[_RECENT].mean(0)
    return {
        "recent life expectancy": (expectancy(_RECENT), 3.0),
        "gain in life expectancy a decade": (10 * gain, 1.2),
        "recent TFR": (fertility.sum(), 0.3 * fertility.sum()),
        "recent mean age at childbearing": (float(mean_age_at_childbearing(fertility, MOTHERS_AGES)), 2.0),
    }
