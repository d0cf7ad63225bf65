"""A model fitted to data: the slow step, whose result is kept."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cached_property

import xarray as xr

from bayespop.components.base import Component
from bayespop.components.specification import Specification
from bayespop.inputs.data import Data
from bayespop.sampling.convergence import Convergence, convergence_of
from bayespop.spec.prior import Prior


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel:
    """The posteriors of a model's components, with their data. `bayespop.Fit` adds `forecast` to it."""

    model: Specification
    data: Data  # as given, up to the last year used
    seed: int
    posteriors: dict[str, xr.DataTree]
    first_year: int | None = None  # if one was given for all components
    donors: tuple[Data, ...] = ()  # the populations it borrowed strength from

    def __getitem__(self, kind: str) -> xr.DataTree:
        return self.posteriors[kind]

    @property
    def base_year(self) -> int:
        """The year on whose 1 January the forecast starts."""
        return self.data.last_year + 1

    @property
    def components(self) -> dict[str, Component]:
        """The model's three components and, if the data have regions, the model of those."""
        return self.model.components | ({"regions": self.model.regions} if self.data.regions else {})

    @cached_property
    def closed(self) -> Data:
        """The data with the population by single age, as components and the projector see it."""
        return self.model._closed(self.data)

    def window(self, kind: str) -> Data:
        """The data as one component sees them."""
        return self.components[kind].window(self.closed)

    @property
    def convergence(self) -> dict[str, Convergence]:
        """How well each component was sampled. One with nothing to estimate is left out."""
        found = {kind: convergence_of(tree) for kind, tree in self.posteriors.items()}
        return {kind: figures for kind, figures in found.items() if figures is not None}

    @property
    def problems(self) -> list[str]:
        """For each component that has not converged: the figures, and what to try."""
        return [
            f"The {kind} model has NOT CONVERGED ({figures}), so its intervals cannot be trusted. {figures.advice}"
            for kind, figures in self.convergence.items()
            if not figures.converged
        ]

    @property
    def warnings(self) -> list[str]:
        """Doubts about the donors, and about how the regions' counts fit together."""
        found = (note for tree in self.posteriors.values() for note in json.loads(tree.attrs.get("warnings", "[]")))
        return list(dict.fromkeys([*found, *(self.data.regions.notes if self.data.regions else ())]))

    def priors(self, kind: str) -> dict[str, Prior]:
        """The priors that a component was sampled under: the model's, or what the donors made of them."""
        borrowed = json.loads(self[kind].attrs.get("borrowed_priors", "{}"))
        return self.components[kind].named_priors() | {name: Prior(**given) for name, given in borrowed.items()}

    def __repr__(self) -> str:
        lines = [f"Fit of '{self.model.name}' to {self.data.name}, up to {self.data.last_year} (seed {self.seed})"]
        for kind, component in self.components.items():
            lines.append(f"  {kind:<10}{component.model}: {self.convergence.get(kind, 'nothing to estimate')}")
        return "\n".join(lines + self.problems + self.warnings)
