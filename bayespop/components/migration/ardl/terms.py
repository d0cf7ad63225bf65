"""The keys of an ARDL model, and the series that its equations name."""

from __future__ import annotations

from typing import Literal

from pydantic import Field, model_validator

from bayespop.components.base import Component
from bayespop.components.migration.ardl.flows import names_a_flow
from bayespop.components.migration.ardl.regression import INTERCEPT, OWN
from bayespop.components.migration.ardl.settings import Covariate, Dummy, Equation, LongRun, Priors

_WITHOUT_COVARIATES = {
    "immigration": Equation(lags={OWN: (1, 2)}),
    "emigration": Equation(lags={OWN: (1,), "immigration": (1,)}),
}


class Terms(Component):
    """What a model file says of the equations. `Ardl` fits them and runs them forward."""

    scale: Literal["log", "level"] = "log"
    equations: dict[str, Equation] = Field(default_factory=_WITHOUT_COVARIATES.copy)
    covariates: dict[str, Covariate] = Field(default_factory=dict)
    dummies: dict[str, Dummy] = Field(default_factory=dict)
    correlated_shocks: bool = True
    profile_years: int = Field(10, ge=2)  # the age profiles are taken from these latest years of flows
    long_run: LongRun = LongRun()
    priors: Priors = Priors()

    @model_validator(mode="after")
    def _distinct_names(self) -> Terms:
        for name in (*self.covariates, *self.dummies):
            if name in (OWN, INTERCEPT) or (name in self.covariates and name in self.dummies):
                raise ValueError(f"The name '{name}' is taken. Give that covariate or dummy another.")
        for name, how in self.covariates.items():
            if how.chained_from in self.dummies or self.covariates.get(how.chained_from, Covariate()).chained_from:
                raise ValueError(f"covariates.{name}: chained_from must name a column of covariates.csv.")
        return self

    def _named_series(self) -> set[str]:
        return {series for equation in self.equations.values() for series in equation.lags} - {OWN, *self.dummies}

    def used_covariates(self) -> dict[str, Covariate]:
        """The settings of the covariates that the equations need, directly or through a chained level."""
        named = {name for name in self._named_series() if name in self.covariates or not names_a_flow(name)}
        named |= {how.chained_from for name, how in self.covariates.items() if name in named} - {""}
        return {name: self.covariates.get(name, Covariate()) for name in sorted(named)}

    def covariate_names(self) -> list[str]:
        """The columns of covariates.csv that are used, and on which assumptions can be made."""
        return [name for name, how in self.used_covariates().items() if not how.chained_from]
