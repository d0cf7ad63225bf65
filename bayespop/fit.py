"""A model fitted to data: the slow step, whose result is kept."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import xarray as xr

from bayespop.components.base import Component
from bayespop.components.convergence import Convergence
from bayespop.components.sampling import convergence_of, sample
from bayespop.errors import ConvergenceWarning
from bayespop.inputs.arrays import close_ages
from bayespop.inputs.data import Data
from bayespop.limits import check_size
from bayespop.model import Model
from bayespop.progress import Tell, status_board
from bayespop.seeds import settle
from bayespop.spec.assumption import Assumption
from bayespop.spec.settings import Sampler
from bayespop.workers import run_jobs

if TYPE_CHECKING:
    from bayespop.projection.forecast import Forecast


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The posteriors of a model's components. `fit["mortality"]` is one of them, in ArviZ's schema."""

    model: Model
    data: Data  # as given, up to the last year used
    seed: int
    posteriors: dict[str, xr.DataTree]
    first_year: int | None = None  # if one was given for all components

    def __getitem__(self, kind: str) -> xr.DataTree:
        return self.posteriors[kind]

    @property
    def base_year(self) -> int:
        """The year on whose 1 January the forecast starts."""
        return self.data.last_year + 1

    @cached_property
    def closed(self) -> Data:
        """The data with the population by single age, as components and the projector see it."""
        return close_ages(self.data, self.model.projection.max_age)

    def window(self, kind: str) -> Data:
        """The data as one component sees them."""
        return self.model.components[kind].window(self.closed)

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

    def forecast(
        self,
        horizon: int = 50,
        draws: int = 2000,
        seed: int | None = None,
        *,
        assumptions: Sequence[Assumption | dict[str, Any]] | None = None,
        workers: int | None = None,
    ) -> Forecast:
        """Project the population. `assumptions` are laid over the model's own; nothing is sampled again."""
        from bayespop.projection.run import run_forecast

        check_size(horizon, draws)
        fit = self if assumptions is None else replace(self, model=self.model.replace(assumptions=list(assumptions)))
        return run_forecast(fit, horizon, draws, settle(seed), workers)

    def __repr__(self) -> str:
        lines = [f"Fit of '{self.model.name}' to {self.data.name}, up to {self.data.last_year} (seed {self.seed})"]
        for kind, component in self.model.components.items():
            lines.append(f"  {kind:<10}{component.model}: {self.convergence.get(kind, 'nothing to estimate')}")
        return "\n".join(lines + self.problems)


def fit_model(
    model: Model,
    data: Data,
    seed: int | None,
    first_year: int | None,
    reuse: Fit | None,
    workers: int | None,
    progress: bool,
) -> Fit:
    """Sample side by side the components that `reuse` does not already hold."""
    if reuse is not None:
        seed, first_year = reuse.seed if seed is None else seed, first_year or reuse.first_year
    if first_year is not None:
        model = model.replace(**{kind: {"first_year": first_year} for kind in model.components})
    fit = Fit(model, data, settle(seed), {}, first_year)
    posteriors, windows = {}, {}
    for kind in ("mortality", "migration", "fertility"):  # the slowest first
        if kind == "migration" and not model.projection.migration:
            posteriors[kind] = xr.DataTree()
        elif reuse is not None and _holds(reuse, fit, kind):
            posteriors[kind] = reuse[kind]
        else:
            windows[kind] = fit.window(kind)
            model.components[kind].check(windows[kind])
    with status_board(list(windows), progress) as tell:
        jobs = {
            kind: partial(_sample, model.components[kind], window, model.sampler, fit.seed, tell[kind])
            for kind, window in windows.items()
        }
        for kind, result in run_jobs(jobs, workers):
            if isinstance(result, Exception):
                raise result
            posteriors[kind] = result
    fit.posteriors.update({kind: posteriors[kind] for kind in model.components})
    for problem in fit.problems:
        warnings.warn(problem, ConvergenceWarning, stacklevel=3)
    return replace(fit, seed=reuse.seed) if reuse is not None and not windows else fit


def _sample(component: Component, data: Data, sampler: Sampler, seed: int, tell: Tell) -> xr.DataTree:
    tree = sample(component, data, sampler, seed, tell)
    tell("done")
    return tree


def _holds(earlier: Fit, wanted: Fit, kind: str) -> bool:
    """Whether sampling this component again would only repeat an earlier fit."""
    old, new = earlier.model, wanted.model
    return (
        old.components[kind].model_dump() == new.components[kind].model_dump()
        and (old.sampler, old.projection.max_age) == (new.sampler, new.projection.max_age)
        and (kind != "migration" or old.projection.migration)
        and earlier.data.equals(wanted.data)
    )
