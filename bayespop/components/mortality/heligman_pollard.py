"""Keilman, Pham and Hetland's (2001) model of mortality."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.components import poisson
from bayespop.components.base import Component, Fitted
from bayespop.components.latest import steadied_rates
from bayespop.demography import heligman_pollard as curve
from bayespop.demography.ages import SEXES
from bayespop.demography.curve_fitting import Estimates
from bayespop.demography.life_table import life_expectancy
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes.arma import ARMA
from bayespop.processes.latent import ending_at, latent_series, observe_estimates
from bayespop.spec.prior import Correlation, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm

_PARAMETERS = np.array([f"{sex} {name}" for sex in SEXES for name in curve.PARAMETERS[sex]])
_IS_LEVEL = np.concatenate([np.arange(len(curve.PARAMETERS[sex])) < curve.LEVELS for sex in SEXES])
_WOMENS = len(curve.PARAMETERS["female"])
_DIMS = {"growth": "sex", "momentum": "sex", "scale": "sex"}
_DIMS |= {"pattern_drift": "level", "pattern_momentum": "parameter", "pattern_scale": "parameter"}


class Priors(Section):
    """The first four belong to log life expectancy, the rest to the curve. docs/papers/keilman.md says why."""

    growth: Prior = prior("Normal", mu=0, sigma=0.002)
    """The past yearly growth of the logarithm of life expectancy, as a share of it."""
    momentum: Correlation = prior("TruncatedNormal", mu=0, sigma=0.3, lower=-0.9, upper=0.9)
    """The share of a year's change in life expectancy that carries on into the next."""
    scale: Positive = about(0.004, 0.7)
    """The size of a year's surprise in life expectancy, as a share of it."""
    sex_correlation: Correlation = prior("TruncatedNormal", mu=0.6, sigma=0.3, lower=-0.95, upper=0.95)
    """How far women's and men's surprises come together."""
    pattern_drift: Prior = prior("Normal", mu=-0.02, sigma=0.03)
    """The yearly change in the log death rates of infants, children, the young and adults."""
    pattern_momentum: Correlation = prior("TruncatedNormal", mu=0, sigma=0.25, lower=-0.8, upper=0.8)
    """The share of a year's change in the age pattern that carries on into the next."""
    pattern_scale: Positive = about(0.02, 0.7)
    """The size of a year's surprise in the age pattern."""


class Target(Section):
    """The life expectancies at birth on which one year's forecast is centred."""

    year: int = Field(le=2500)
    female: float = Field(ge=30, le=120)
    male: float = Field(ge=30, le=120)


class HeligmanPollard(Component):
    """Life expectancy first, then the Heligman-Pollard curve that has it.

    x[t] = K + (1 + growth) x[t-1] + momentum (x[t-1] - x[t-2]) + scale e[t],   x = log life expectancy
    change in p[t] = pattern_drift + pattern_momentum (change in p[t-1] - pattern_drift) + pattern_scale u[t]

    The sexes' shocks e are correlated. K is zero in the past, and in the future whatever meets the
    `target`. p holds the curve's log parameters, of which only the levels drift. Both x and p are
    seen through yearly estimates with known errors.
    """

    kind: ClassVar[str] = "mortality"
    model: ClassVar[str] = "heligman-pollard"
    drifting: ClassVar[dict[str, Any]] = {"log_expectancy": True, "log_curve": _IS_LEVEL}  # which series have a trend

    target: Target | None = None
    priors: Priors = Priors()

    def check(self, data: Data) -> None:
        if self.target is not None and self.target.year <= data.last_year:
            raise InputError(
                f"The target for life expectancy is in {self.target.year}, but the data run to {data.last_year}.\n"
                "Give a later `year` under [mortality.target], or an earlier last year."
            )

    def sampled_settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"target"})

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        deaths = arrays.deaths(data)
        expectancies, curves = _expectancies(deaths), _curves(deaths)
        coords = {"year": deaths.years, "sex": SEXES, "parameter": _PARAMETERS, "level": _PARAMETERS[_IS_LEVEL]}

        with pm.Model(coords=coords) as model:
            p = {name: self.variable(name, _DIMS.get(name)) for name in self.named_priors()}
            log_expectancy = latent_series("log_expectancy", expectancy_process(p), expectancies, "sex")
            log_curve = latent_series("log_curve", _pattern_process(p), curves, "parameter")
            observe_estimates("log_curve", log_curve, curves, "parameter")
            observe_estimates("log_expectancy", log_expectancy, expectancies, "sex")
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        p = self._priors_by_draw(posterior)
        expectancy, pattern = (
            posterior[name].values[:, -2:].swapaxes(0, 1) for name in ("log_expectancy", "log_curve")
        )
        process, (for_expectancy, for_pattern) = expectancy_process(p), rng.spawn(2)
        if self.target is not None:
            target = np.log([self.target.female, self.target.male])
            process = process.towards(expectancy.astype(float), target, self.target.year - data.last_year)
        return _rates(
            process.simulate(expectancy, horizon, for_expectancy).swapaxes(0, 1),
            _pattern_process(p).simulate(pattern, horizon, for_pattern).swapaxes(0, 1),
            data.population.age.values,
        )

    def at_present(self, prior: xr.Dataset, data: Data) -> xr.Dataset:
        deaths = arrays.deaths(data.between(data.last_year))
        latest = {"log_expectancy": _expectancies(deaths), "log_curve": _curves(deaths)}
        return prior.assign({name: ending_at(prior[name], its.values[-1]) for name, its in latest.items()})

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """The deaths, which show where the curve misses. The likelihood is that of the estimates, not theirs."""
        rates = _rates(posterior.log_expectancy.values, posterior.log_curve.values, data.population.age.values)
        return replace(poisson.fitted(rates, arrays.deaths(data), rng), log_likelihood=None)


def expectancy_process(p: dict[str, Any]) -> ARMA:
    """The AR(2). Its usual coefficients, 1 + growth + momentum and -momentum, would correlate at -0.999999."""
    return ARMA(p["scale"], persistence=1 + p["growth"], momentum=p["momentum"], correlations=(p["sex_correlation"],))


def _pattern_process(p: dict[str, Any]) -> ARMA:
    drift = p["pattern_drift"] @ np.eye(len(_PARAMETERS))[_IS_LEVEL]
    return ARMA(p["pattern_scale"], drift * (1 - p["pattern_momentum"]), momentum=p["pattern_momentum"])


def _expectancies(deaths: arrays.Events) -> Estimates:
    """Observed log life expectancy, with its variance from Poisson deaths by the delta method."""
    counts, step = deaths.single, 0.01
    rates = steadied_rates(counts, deaths.exposure)
    observed = np.log(life_expectancy(rates))
    nudged = np.log(life_expectancy(rates[..., None, :] * (1 + step * np.eye(len(deaths.ages)))))
    variance = (((nudged - observed[..., None]) / step) ** 2 / np.maximum(counts, 1)).sum(-1)
    return Estimates(observed, variance[..., None] * np.eye(2))


def _curves(deaths: arrays.Events) -> Estimates:
    """Both sexes' parameters side by side. Their errors are independent."""
    women, men = (
        curve.fit_heligman_pollard(deaths.counts[:, index], deaths.exposure[:, index], deaths.groups, sex)
        for index, sex in enumerate(SEXES)
    )
    covariance = np.zeros((len(deaths.years), len(_PARAMETERS), len(_PARAMETERS)))
    covariance[:, :_WOMENS, :_WOMENS], covariance[:, _WOMENS:, _WOMENS:] = women.covariance, men.covariance
    return Estimates(np.hstack([women.values, men.values]), covariance)


def _rates(log_expectancy: np.ndarray, log_curve: np.ndarray, ages: np.ndarray) -> np.ndarray:
    """Rates (draw, year, sex, age). A year at a time stays in the cache, and does not depend on the horizon."""
    rates = np.empty((*log_expectancy.shape, len(ages)), np.float32)
    expectancy = np.exp(np.clip(log_expectancy, np.log(10), np.log(150)))  # the AR(2) has no limit of its own
    for index, logs in enumerate(np.split(log_curve.astype(np.float32), [_WOMENS], axis=-1)):
        for year in range(logs.shape[1]):
            rates[:, year, index] = curve.matching(logs[:, year], SEXES[index], ages, expectancy[:, year, index])
    return rates
