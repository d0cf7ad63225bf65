"""Hartmann's (2004) autoregression for net migration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from bayespop.components.base import Fitted
from bayespop.components.draws import by_draw
from bayespop.components.migration.totals import NetTotals, net_totals
from bayespop.inputs.data import Data
from bayespop.processes.arma import ARMA, bridged
from bayespop.spec.prior import Correlation, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Priors(Section):
    """Rates are net migrants a year per 1,000 of the base population. docs/hartmann.md gives the reasons."""

    mean_rate: Prior = prior("Normal", mu=1.5, sigma=4)
    persistence: Correlation = prior("TruncatedNormal", mu=0.5, sigma=0.4, lower=-1, upper=1)
    rate_scale: Positive = about(1.5, 1.0)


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
        with pm.Model(coords={"year": net.year.values}, check_bounds=False) as model:
            p = {name: self.variable(name) for name in self.named_priors()}
            process = _process(p, pm.Data("thousands", float(data.population[-1].sum()) / 1000))
            density = process.logp(pm.Data("net", bridged(net.values), dims="year"))
            pm.Potential("net_path", density @ pm.Data("usable_raw", 1.0 * process.usable(net.notnull().values)))
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        last = np.full((1, posterior.sizes["draw"], 1), posterior.net.values[-1])
        process = _process(self._draws(posterior), float(posterior.thousands), self.mean)
        return self.by_sex_and_age(process.simulate(last, horizon, rng)[..., 0].T, data)

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """Each year's net migrants, predicted from the year before."""
        process = _process(self._draws(posterior), float(posterior.thousands))
        return process.fitted(net_totals(data), posterior.sizes["draw"], rng)

    def _draws(self, posterior: xr.Dataset) -> dict[str, np.ndarray]:
        return {name: by_draw(posterior, name)[:, None] for name in self.named_priors()}


def _process(p: dict[str, Any], thousands: Any, mean: float | None = None) -> ARMA:
    level = p["mean_rate"] * thousands if mean is None else mean
    return ARMA(p["rate_scale"] * thousands, (1 - p["persistence"]) * level, p["persistence"])
