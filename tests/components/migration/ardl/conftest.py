import runpy
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.components.migration.ardl.system import System
from bayespop.demography import curves
from bayespop.demography.ages import MOTHERS_AGES
from bayespop.files import shipped
from bayespop.inputs.arrays import close_ages


class SteadyFertility(bp.Component):
    """Nothing to estimate, so that only migration is sampled."""

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "steady-beside-ardl"

    def build(self, data):
        return None

    def simulate(self, posterior, data, horizon, rng):
        return np.tile(1.8 * curves.standard_fertility(MOTHERS_AGES), (posterior.sizes["draw"], horizon, 1))


class SteadyMortality(SteadyFertility):
    kind: ClassVar[str] = "mortality"
    model: ClassVar[str] = "steady-beside-ardl"

    def simulate(self, posterior, data, horizon, rng):
        rates = curves.standard_death_rates(data.population.age.values)
        return np.tile(rates, (posterior.sizes["draw"], horizon, 1, 1))


@pytest.fixture(scope="session")
def migration_only(quick):
    steady = {"model": "steady-beside-ardl"}
    return lambda model: model.replace(fertility=steady, mortality=steady, sampler=quick)


@pytest.fixture(scope="session")
def generator():
    return runpy.run_path(str(shipped("data") / "simulated" / "generate.py"))


@pytest.fixture(scope="session")
def country():
    return bp.read_data(shipped("data") / "simulated")


@pytest.fixture(scope="session")
def two_flows(country):
    """The same country with neither sex, citizenship nor age in its flows."""
    return replace(country, migration=country.migration.sum(["sex", "citizenship", "age"]))


@pytest.fixture(scope="session")
def simulated_fit(country, migration_only):
    return migration_only(bp.Model.load("simulated")).fit(country, seed=1, workers=1)


@pytest.fixture(scope="session")
def simulated_forecast(simulated_fit):
    return simulated_fit.forecast(horizon=25, draws=500, seed=1)


@pytest.fixture(scope="session")
def bind():
    """A component's settings bound to data, as a fit would see them."""

    def bound(data, model="ardl", **settings):
        component = bp.Model.load(model).replace(migration=settings).migration
        return System(component, component.window(close_ages(data.between())))

    return bound


@pytest.fixture(scope="session")
def least_squares():
    """A regression's coefficients and their standard errors, equation by equation, from statsmodels."""
    from statsmodels.regression.linear_model import OLS

    def solve(regression):
        pairs = zip(regression.responses.T, regression.membership.T, strict=True)
        fits = [OLS(y, regression.regressors[:, its == 1]).fit() for y, its in pairs]
        return np.concatenate([fit.params for fit in fits]), np.concatenate([fit.bse for fit in fits])

    return solve


@pytest.fixture(scope="session")
def exact_posterior():
    """A posterior without covariates whose draws all have these coefficients and shocks."""

    def made(system, coefficients, sd=0.0, correlation=None, draws=4):
        size, years = len(system.equations), system.data.births.year.values
        values = [coefficients.get((term.equation, term.label), 0.0) for term in system.terms]
        correlation = np.eye(size) if correlation is None else correlation
        return xr.Dataset(
            {
                "coefficient": (("draw", "term"), np.tile(values, (draws, 1))),
                "shock_sd": (("draw", "equation"), np.full((draws, size), sd)),
                "shock_correlation": (("draw", "equation", "other_equation"), np.tile(correlation, (draws, 1, 1))),
                "balance": (("balance_year", "sex"), np.full((len(years), 2), np.nan)),
            },
            {"balance_year": years},
        )

    return made
