"""Keilman, Pham and Hetland's (2001) model of fertility."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.components import poisson
from bayespop.components.base import Component, Fitted
from bayespop.demography.gamma import fit_gamma, gamma_rates
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes.arma import ARMA
from bayespop.processes.latent import ending_at, latent_series, observe_estimates
from bayespop.spec.bounds import Bounds
from bayespop.spec.prior import Correlation, Positive, Prior, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm

PARAMETERS = ["tfr", "mean_age", "variance"]
_PAIRS = ["tfr, mean_age", "tfr, variance", "mean_age, variance"]


class Priors(Section):
    """Lists run over the TFR, the mean age and the variance, or their pairs. docs/papers/keilman.md says why."""

    momentum: Correlation = prior("Uniform", lower=-1, upper=1)
    """The share of a year's change that carries on into the next."""
    spillover: Prior = prior("Normal", mu=0, sigma=0.3)
    """How far a change in the TFR moves the spread of mothers' ages a year later."""
    scale: Positive = prior("LogNormal", mu=[-3.5, -5.8, -4.2], sigma=0.7)
    """The size of a year's surprise in the TFR, the mean age and its variance, as a share of each."""
    correlation: Correlation = prior("TruncatedNormal", mu=0, sigma=0.4, lower=-0.95, upper=0.95)
    """How far those three surprises come together."""


class GammaFertility(Component):
    """A Gamma curve whose log TFR, mean age and variance, c, follow a multivariate ARIMA(1,1,0).

    estimate[t]    ~ Normal(c[t], that year's covariance from fitting the curve)
    change in c[t] = momentum (change in c[t-1]) + e[t]

    The variance also takes `spillover` times the last change in the log TFR, and the shocks e are
    correlated. A future that leaves the bounds is drawn again.
    """

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "gamma"
    drifting: ClassVar[dict[str, Any]] = {"log_curve": False}  # its latent series, and which have a trend

    tfr_bounds: Bounds = (0.5, 4.0)
    mean_age_bounds: Bounds = (20.0, 40.0)
    variance_bounds: Bounds = (0.0, 250.0)
    bounded_years: int = Field(55, ge=1, le=200)  # how many years of a path are accepted or rejected together
    priors: Priors = Priors()

    @property
    def _bounds(self) -> np.ndarray:
        return np.array([self.tfr_bounds, self.mean_age_bounds, self.variance_bounds]).T

    def check(self, data: Data) -> None:
        for name, value, (lower, upper) in zip(PARAMETERS, np.exp(_latest(data)), self._bounds.T, strict=True):
            if not lower < value < upper:
                raise InputError(
                    f"The Gamma curve's {name} is {value:.2f} in {data.last_year}, outside its bounds "
                    f"{lower:g} to {upper:g}.\nWiden `{name}_bounds` under [fertility]."
                )

    def sampled_settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"tfr_bounds", "mean_age_bounds", "variance_bounds", "bounded_years"})

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        births = arrays.births(data)
        estimates, minimum_age = fit_gamma(births.counts, births.exposure, births.groups)
        dims = {"momentum": "parameter", "scale": "parameter", "correlation": "pair"}
        coords = {"year": births.years, "parameter": PARAMETERS, "pair": _PAIRS}

        with pm.Model(coords=coords) as model:
            p = {name: self.variable(name, dims.get(name)) for name in self.named_priors()}
            pm.Data("minimum_age", minimum_age, dims="year")
            log_curve = latent_series("log_curve", curve_process(p), estimates, "parameter")
            observe_estimates("log_curve", log_curve, estimates, "parameter")
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        process = curve_process(self._priors_by_draw(posterior))
        past, bounds = posterior.log_curve.values[:, -2:].swapaxes(0, 1), np.log(np.maximum(self._bounds, 1e-3))
        future = process.simulate_within(past, horizon, bounds, self.bounded_years, rng)
        return gamma_rates(future.swapaxes(0, 1), posterior.minimum_age.values[-1])

    def at_present(self, prior: xr.Dataset, data: Data) -> xr.Dataset:
        return prior.assign(log_curve=ending_at(prior.log_curve, _latest(data)))

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """The births, which show where the curve misses. The likelihood is that of the estimates, not theirs."""
        rates = gamma_rates(posterior.log_curve.values, posterior.minimum_age.values[:, None])
        return replace(poisson.fitted(rates, arrays.births(data), rng), log_likelihood=None)


def _latest(data: Data) -> np.ndarray:
    births = arrays.births(data)
    return fit_gamma(births.counts[-1:], births.exposure[-1:], births.groups)[0].values[0]


def curve_process(p: dict[str, Any]) -> ARMA:
    """The three log parameters' process, given the priors' variables or draws."""
    return ARMA(
        p["scale"],
        momentum=p["momentum"],
        spillover=p["spillover"][..., None] * np.array([0.0, 0.0, 1.0]),
        correlations=tuple(p["correlation"][..., pair] for pair in range(len(_PAIRS))),
    )
