"""Autoregressive distributed-lag (ARDL) equations for gross flows."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from bayespop.components.base import Fitted
from bayespop.components.migration.ardl import long_run, profiles
from bayespop.components.migration.ardl.covariates import PREFIX
from bayespop.components.migration.ardl.likelihood import add_to_model
from bayespop.components.migration.ardl.regression import shock_root, shocks
from bayespop.components.migration.ardl.system import System
from bayespop.components.migration.ardl.terms import Terms
from bayespop.errors import InputError, did_you_mean
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.spec.prior import Prior

if TYPE_CHECKING:
    import pymc as pm


class Ardl(Terms):
    """One equation for each flow, by direction and by whichever of citizenship and sex the data have.

    y[i, t] = intercept[i] + sum over its terms of coefficient x[t - lag] + e[i, t],   e[:, t] ~ MvNormal

    A term x is the flow itself, another flow, a covariate or a dummy. Like terms in different
    equations are partially pooled. The covariates follow a vector autoregression, and after
    some years the equations hand over to long-run levels.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "ardl"

    def sampled_settings(self) -> dict[str, Any]:
        """The settings that the posterior depends on. The others can change without a new fit."""
        return self.model_dump(exclude={"long_run", "profile_years"})

    def window(self, data: Data) -> Data:
        """Earlier years of the covariates are kept, for the first lags and the base of a chained level."""
        return replace(super().window(data), covariates=data.covariates)

    def check(self, data: Data) -> None:
        system = System(self, data)
        system.check()
        long_run.check_levels(self.long_run, system.flows)
        for name, how in self.covariates.items():
            if not how.chained_from and data.covariates is not None and name not in data.covariates:
                raise InputError(
                    f"migration.covariates: covariates.csv has no column '{name}'.\n"
                    + did_you_mean(name, map(str, data.covariates))
                )

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        system, names = System(self, data), self.covariate_names()
        balance = arrays.net_migration(data).sum("age", skipna=False)
        coords = {"equation": list(system.equations), "balance_year": balance.year.values, "sex": balance.sex.values}
        dims = {"shock_scale": "equation", f"{PREFIX}shock_scale": f"{PREFIX}equation"}

        with pm.Model(coords=coords | ({f"{PREFIX}equation": names} if names else {})) as model:
            p = {name: self.variable(name, dims.get(name)) for name in self.named_priors()}
            pm.Data("balance", balance.values, dims=("balance_year", "sex"))
            if names:
                own = {name.removeprefix(PREFIX): p[name] for name in p if name.startswith(PREFIX)}
                regression = system.covariates.regression()
                add_to_model(regression, PREFIX, p | own | {"pooling": 0.0}, list(regression.terms), correlated=True)
            add_to_model(system.regression, "", p, system.pools(), self.correlated_shocks)
        return model

    def named_priors(self) -> dict[str, Prior]:
        """A model without covariates has no priors for them."""
        priors = super().named_priors()
        return {name: priors[name] for name in priors if self.covariate_names() or not name.startswith(PREFIX)}

    def simulate_covariates(
        self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator
    ) -> xr.DataArray:
        """The futures (draw, year, series) of `covariate_names`, before any assumption."""
        paths = System(self, data).covariates.simulate(posterior, horizon, rng)[-horizon:].swapaxes(0, 1)
        coords = {"year": data.last_year + 1 + np.arange(horizon), "series": self.covariate_names()}
        used = self.used_covariates()
        positive = ("series", [used[name].positive for name in self.covariate_names()])
        return xr.DataArray(paths, coords | {"positive": positive}, ("draw", "year", "series"), name="covariate")

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        """If `posterior` holds `future_covariate` (draw, future_year, series), those paths drive the flows."""
        system, names = System(self, data), self.covariate_names()
        for_covariates, for_equations, for_long_run, for_profiles = rng.spawn(4)

        drawn = system.covariates.simulate(posterior, horizon, for_covariates)
        if "future_covariate" in posterior:
            assumed = posterior.future_covariate.sel(series=names)
            drawn[-horizon:] = assumed.transpose("future_year", "draw", "series").values
        covariates = dict(zip(names, np.moveaxis(drawn, -1, 0), strict=True))
        covariates |= system.covariates.levels(covariates)

        years = min(horizon, self.long_run.after + self.long_run.handover)
        short_term, history = system.run(posterior, covariates, years, for_equations), system.counts.dropna()
        future = long_run.hand_over(short_term, history.to_numpy(), system.flows, self.long_run, horizon, for_long_run)

        latest = system.by_age.sel(year=history.index[-self.profile_years :].to_numpy())
        ages = data.population.age.values
        paths = profiles.spread(system.flows, latest, future, posterior.balance, ages, for_profiles)
        if covariates:
            stored = np.stack([path[-horizon:].T for path in covariates.values()], axis=-1)
            paths["covariate"] = xr.DataArray(stored, {"series": list(covariates)}, ("draw", "year", "series"))
        return paths

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """Each year's flows, given the observed values of their terms."""
        system = System(self, data)
        regression, root = system.regression, shock_root(posterior)
        observed = system.counts.loc[regression.years]
        expected = regression.expected(posterior.coefficient.values)
        again = expected + shocks(root, len(observed), rng).swapaxes(0, 1)

        surprises = np.linalg.solve(root, (regression.responses - expected).swapaxes(1, 2))
        density = -(surprises**2 + np.log(2 * np.pi)).sum(1) / 2 - np.linalg.slogdet(root)[1][:, None]
        logged = [name for name, equation in system.equations.items() if equation.ratio_of or self.scale == "log"]
        density -= np.log1p(observed[logged].to_numpy(float)).sum(1)  # of the counts, whatever the scale

        coords = {"year": regression.years, "flow": regression.equations}
        counts = {name: observed[name].to_numpy() for name in observed}

        def people(responses: np.ndarray) -> xr.DataArray:
            flows = [system.count(name, responses[..., k], counts) for k, name in enumerate(counts)]
            return xr.DataArray(np.stack(flows, axis=-1), coords, ("draw", "year", "flow"))

        return Fitted(
            xr.DataArray(observed.to_numpy(), coords),
            people(expected),
            people(again),
            xr.DataArray(density, {"year": regression.years}, ("draw", "year")),
        )
