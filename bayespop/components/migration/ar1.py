"""Hartmann's (2004) autoregression for net migration."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from bayespop.components.migration.totals import NetTotals, net_totals
from bayespop.inputs.data import Data
from bayespop.processes.arma import ARMA, consecutive
from bayespop.processes.gaussian import shared
from bayespop.spec.prior import Correlation, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Priors(Section):
    """Rates are net migrants a year per 1,000 of the base population. docs/papers/hartmann.md gives the reasons."""

    mean_rate: Prior = prior("Normal", mu=1.5, sigma=4)
    """Net migrants a year per 1,000 people, in the long run."""
    persistence: Correlation = prior("TruncatedNormal", mu=0.5, sigma=0.4, lower=-1, upper=1)
    """The share of a year's departure from the long run that is left a year later."""
    rate_scale: Positive = about(1.5, 1.0)
    """The size of a year's surprise in net migrants per 1,000 people."""


class AR1Migration(NetTotals):
    """Net migrants, in persons, as a first-order autoregression:

    net[t] = mean + persistence (net[t-1] - mean) + scale e[t]

    The mean and the scale are `mean_rate` and `rate_scale` times the base population in thousands,
    so that the same priors suit any country. A `mean` setting replaces the estimate in the future.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "ar1"

    priors: Priors = Priors()

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        net = net_totals(data)
        known = consecutive(net.notnull().values)  # a break leaves out its year and the next
        with pm.Model(coords={"year": net.year.values[known]}) as model:
            mean_rate, persistence, rate_scale = map(self.variable, ("mean_rate", "persistence", "rate_scale"))
            thousands = pm.Data("thousands", float(data.population[-1].sum()) / 1000)
            mean, before = mean_rate * thousands, pm.Data("net_before", net.values[known - 1], dims="year")
            expected = mean + persistence * (before - mean)
            pm.Normal("net", expected, rate_scale * thousands, observed=shared(net[known]), dims="year")
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        p = {name: values[:, None] for name, values in self._priors_by_draw(posterior).items()}
        thousands, last = float(posterior.thousands), net_totals(data).dropna("year").values[-1]
        mean = p["mean_rate"] * thousands if self.mean is None else self.mean
        process = ARMA(p["rate_scale"] * thousands, (1 - p["persistence"]) * mean, p["persistence"])
        future = process.simulate(np.full((1, posterior.sizes["draw"], 1), last), horizon, rng)
        return self.by_sex_and_age(future[..., 0].T, data)
