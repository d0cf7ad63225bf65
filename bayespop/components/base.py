"""The contract between a model of fertility, mortality or migration and the rest of bayespop."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, model_serializer

from bayespop.components import registry
from bayespop.components.draws import by_draw
from bayespop.components.priors import variable
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.inputs.incomplete import FEWEST_GIVEN
from bayespop.processes.fitted import Fitted
from bayespop.spec.prior import Prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Component(Section):
    """A model of fertility, mortality or migration. Its fields are its keys in a model file.

    A subclass sets `kind` and `model`, and writes `build` and `simulate`. Both get the data cut
    to the component's years, with the population by single age.
    """

    kind: ClassVar[str]  # "fertility", "mortality" or "migration"
    model: ClassVar[str]  # its name in a model file
    least_years: ClassVar[int] = 10
    borrows: ClassVar[bool] = False  # whether it has `borrowing`

    first_year: int | None = None
    years: int = Field(50, ge=1)  # how many of the latest years are used, unless `first_year` is given
    priors: Section = Section()

    def build(self, data: Data) -> pm.Model | None:
        """The PyMC model, or None if there is nothing to estimate.

        Its free variables and deterministics are kept, but for those whose name ends in `_raw`,
        and so is its `pm.Data`. Import PyMC inside this method, so that a saved fit runs without it.
        """
        raise NotImplementedError

    def simulate(
        self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator
    ) -> np.ndarray | xr.Dataset:
        """One future for each draw of `posterior`, which also holds the model's data and fixed priors.

        Fertility gives rates (draw, year, age 15-49), mortality death rates (draw, year, sex, age),
        and migration net migrants (draw, year, sex, age reached). To give more, return a Dataset with
        that array as `fertility_rate`, `death_rate` or `net_migration` and other (draw, year, ...) paths.
        In place of net migrants it may hold `arrivals`, and `departure_rate`, the share of each cohort
        that leaves, with `emigration` (draw, year, sex), the departures that it expects from those rates.
        """
        raise NotImplementedError

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted | None:
        """Optional: the observations and their posterior predictions, if the last observed variable will not do."""
        return None

    def at_present(self, prior: xr.Dataset, data: Data) -> xr.Dataset:
        """Optional: draws from the prior, with their latent states moved so as to end where the population stands."""
        return prior

    def check(self, data: Data) -> None:
        """Optional: raise InputError if the data will not do. It runs before any sampling."""

    def borrowing(self, donors: list[xr.Dataset], data: Data) -> Component:
        """Optional: this component, informed by its posteriors for other populations."""
        raise NotImplementedError

    def sampled_settings(self) -> dict[str, Any]:
        """The settings that the posterior depends on. A fit is reused while these stay the same."""
        return self.model_dump()

    def window(self, data: Data) -> Data:
        """The years of the data that this component uses."""
        first = self._first_used_year(data)
        available = data.last_year - max(first, data.first_year) + 1
        if available < self.least_years:
            raise InputError(
                f"The {self.kind} model needs {self.least_years} years of data, but has {max(available, 0)} "
                f"up to {data.last_year}.\nChoose an earlier first year or a later last year, or add data."
            )
        table = {"fertility": "births", "mortality": "deaths"}.get(self.kind, "")
        if (given := available - sum(year >= first for year in data.inferred.get(table, ()))) < min(
            FEWEST_GIVEN, self.least_years
        ):
            raise InputError(
                f"The {self.kind} model needs {table} for {FEWEST_GIVEN} of its years, but has them for {given}."
                "\nChoose an earlier first year, or add data."
            )
        return data.between(first)

    def variable(self, name: str, dims: str | None = None) -> Any:
        """In `build`: the PyMC variable that has the prior of this name."""
        return variable(name, self.named_priors()[name], dims)

    def named_priors(self) -> dict[str, Prior]:
        """The priors, by the name of the variable that each belongs to."""
        return {name: value for name, value in self.priors if isinstance(value, Prior)}

    def _notes(self, data: Data) -> list[str]:
        """Which of these data the component does not take as they stand."""
        return []

    def _priors_by_draw(self, posterior: xr.Dataset) -> dict[str, np.ndarray]:
        return {name: by_draw(posterior, name) for name in self.named_priors()}

    def _first_used_year(self, data: Data) -> int:
        return data.last_year - self.years + 1 if self.first_year is None else self.first_year

    def _span(self) -> str:
        return f"from {self.first_year}" if self.first_year else f"the latest {self.years} years"

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        if "model" in vars(cls):
            registry.register(cls)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        registry.register(type(self))  # a class from a notebook reaches a worker without being defined there

    @model_serializer(mode="wrap")
    def _with_name(self, dump: Any) -> dict[str, Any]:
        return {"model": self.model, **dump(self)}
