"""Simulated components whose futures are known in closed form, and need no sampling."""

import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curves import rogers_castro, standard_fertility


class GaussianTfr(bp.Component):
    """After n years the TFR is Normal(1.8, 0.05 sqrt(n))."""

    kind = "fertility"
    model = "test-gaussian"

    def build(self, data):
        return None

    def simulate(self, posterior, data, horizon, rng):
        tfr = 1.8 + 0.05 * rng.standard_normal((horizon, posterior.sizes["draw"])).cumsum(0).T
        return tfr[..., None] * standard_fertility(MOTHERS_AGES)


class DrivenFlows(bp.Component):
    """Flows by citizenship; foreigners' immigration follows a covariate, an AR(1) of 0.5 around 5."""

    kind = "migration"
    model = "test-flows"

    by_sex: bool = True

    def build(self, data):
        return None

    def covariate_names(self):
        return ["unemployment"]

    def simulate_covariates(self, posterior, data, horizon, rng):
        paths = rng.standard_normal((posterior.sizes["draw"], horizon, 1))
        for year in range(1, horizon):
            paths[:, year] += 0.5 * paths[:, year - 1]
        return xr.DataArray(5 + paths, {"series": ["unemployment"]}, ("draw", "year", "series"))

    def simulate(self, posterior, data, horizon, rng):
        covariate = posterior.future_covariate.rename(future_year="year")
        dims = ("draw", "year", "sex", "citizenship")
        size = (posterior.sizes["draw"], horizon, 2, 2)
        arriving, leaving = (xr.DataArray(rng.lognormal(np.log(level), 0.2, size), dims=dims) for level in (3000, 2500))
        arriving[..., 1] *= np.exp(-0.3 * (covariate.isel(series=0, drop=True) - 5))
        profile = xr.DataArray(
            [rogers_castro(np.arange(101), mu2=peak) for peak in (20, 35)], dims=("direction", "age")
        )
        net = (arriving * profile[0] - leaving * profile[1]).sum("citizenship")
        flows = {"immigration": arriving, "emigration": leaving}
        flows = flows if self.by_sex else {name: flow.sum("sex") for name, flow in flows.items()}
        extras = {"covariate": covariate, "flow_profile": profile.expand_dims(draw=size[0])}
        return xr.Dataset({"net_migration": net, **flows, **extras}, {"citizenship": ["native", "foreign"]})


@pytest.fixture(scope="session")
def toy():
    """A fit of these to the example, whose forecast starts in 2013."""
    return bp.Model(fertility=GaussianTfr(), mortality={"model": "constant"}, migration=DrivenFlows()).fit(
        bp.example(), seed=1, workers=1
    )


@pytest.fixture(scope="session")
def steer():
    """One component's paths and notes under some assumptions, without a projection."""
    from dataclasses import replace

    from bayespop.projection.assumptions import assumed_paths, check_assumptions

    def steer(fit, kind, *views, horizon=20, draws=1000, workers=None, **settings):
        fit = replace(fit, model=fit.model.replace(assumptions=list(views), **settings))
        check_assumptions(fit.model, fit.base_year, horizon)
        return assumed_paths(fit, kind, horizon, draws, 1, workers)

    return steer
