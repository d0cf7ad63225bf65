"""Sample a model's components side by side."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from bayespop.components.base import Component
from bayespop.components.borrowing import unlike
from bayespop.components.draws import posterior_size, select_draws
from bayespop.components.specification import Specification
from bayespop.errors import ConvergenceWarning, InputError
from bayespop.inputs.arrays import close_ages
from bayespop.inputs.data import Data
from bayespop.running.progress import Tell, status_board
from bayespop.running.workers import run_jobs
from bayespop.sampling.convergence import convergence_of
from bayespop.sampling.fitted_model import FittedModel
from bayespop.sampling.planning import completed, plan
from bayespop.sampling.sample import sample
from bayespop.spec.settings import Sampler

_SLOWEST_FIRST = ("regions", "mortality", "fertility", "migration")


def fit_model(
    model: Specification,
    data: Data,
    seed: int | None,
    first_year: int | None,
    borrow: Sequence[Data] | None,
    reuse: FittedModel | None,
    workers: int | None,
    progress: bool,
) -> FittedModel:
    """What `Model.fit` does, with data already cut at the last year."""
    fit = plan(model, data, seed, first_year, borrow, reuse)
    missing = [kind for kind in _SLOWEST_FIRST if kind in fit.components and kind not in fit.posteriors]
    fit = completed(fit, sample_components(fit, missing, workers, progress))
    for problem in fit.problems:
        warnings.warn(problem, ConvergenceWarning, stacklevel=3)
    return replace(fit, seed=reuse.seed) if reuse is not None and not missing else fit


def sample_components(
    fit: FittedModel, kinds: list[str], workers: int | None, progress: bool
) -> dict[str, xr.DataTree]:
    """The posteriors of these components of a planned fit."""
    components = fit.components
    borrowed = _borrow(fit, [kind for kind in kinds if fit.donors and components[kind].borrows], workers, progress)
    components |= {kind: component for kind, (component, _) in borrowed.items()}
    posteriors = _sample_all({kind: (components[kind], fit.window(kind)) for kind in kinds}, fit, workers, progress)
    for kind, (component, notes) in borrowed.items():
        priors = {name: prior.model_dump() for name, prior in component.named_priors().items()}
        posteriors[kind].attrs |= {"borrowed_priors": json.dumps(priors), "warnings": json.dumps(notes)}
        # What else the donors lent, so that the PyMC model can be built again from a saved fit.
        lent = json.dumps(component.__pydantic_private__ or {}, default=lambda values: {"array": values.tolist()})
        posteriors[kind].attrs["lent"] = lent
    return posteriors


def _sample_all(
    jobs: Mapping[str, tuple[Component, Data]], fit: FittedModel, workers: int | None, progress: bool
) -> dict[str, xr.DataTree]:
    trees = {}
    with status_board(list(jobs), progress) as tell:
        calls = {name: partial(_sample, *job, fit.model.sampler, fit.seed, tell[name]) for name, job in jobs.items()}
        for name, result in run_jobs(calls, workers):
            if isinstance(result, Exception):
                raise result
            trees[name] = result
    return trees


def _sample(component: Component, data: Data, sampler: Sampler, seed: int, tell: Tell) -> xr.DataTree:
    tree = sample(component, data, sampler, seed, tell)
    tell("done")
    return tree


def _borrow(
    fit: FittedModel, kinds: list[str], workers: int | None, progress: bool
) -> dict[str, tuple[Component, list[str]]]:
    """For each kind: the component as the donors inform it, and any warnings about them."""
    if not kinds:
        return {}
    donors = [close_ages(donor, fit.model.projection.max_age) for donor in fit.donors]
    doubts = [doubt for donor in donors for doubt in unlike(fit.closed, donor)]
    jobs: dict[str, dict[str, tuple[Component, Data]]] = {kind: {} for kind in kinds}
    for kind in kinds:
        component = fit.model.components[kind]
        for number, donor in enumerate(donors, 1):
            try:
                jobs[kind][f"{kind} of donor {number}"] = (component, component.window(donor))
            except InputError as error:
                raise InputError(f"The donor {donor.name} cannot be used. {error}") from None
    trees = _sample_all({name: job for kind in kinds for name, job in jobs[kind].items()}, fit, workers, progress)
    borrowed = {}
    for kind in kinds:
        posteriors = [select_draws(trees[name], np.arange(posterior_size(trees[name]))) for name in jobs[kind]]
        unsettled = [
            f"The {name} has not converged ({figures}), so what it lends is imprecise."
            for name in jobs[kind]
            if (figures := convergence_of(trees[name])) and not figures.converged
        ]
        borrowed[kind] = (fit.model.components[kind].borrowing(posteriors, fit.window(kind)), doubts + unsettled)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=5)
    return borrowed
