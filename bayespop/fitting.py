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
from bayespop.components.sampling import convergence_of, posterior_size, sample, select_draws
from bayespop.errors import ConvergenceWarning, InputError
from bayespop.fit import Fit
from bayespop.inputs.arrays import close_ages
from bayespop.inputs.data import Data
from bayespop.model import Model
from bayespop.progress import Tell, status_board
from bayespop.seeds import settle
from bayespop.spec.settings import Sampler
from bayespop.workers import run_jobs

_SLOWEST_FIRST = ("mortality", "fertility", "migration")


def fit_model(
    model: Model,
    data: Data,
    seed: int | None,
    first_year: int | None,
    borrow: Sequence[Data] | None,
    reuse: Fit | None,
    workers: int | None,
    progress: bool,
) -> Fit:
    """What `Model.fit` does, with data already cut at the last year."""
    if reuse is not None:
        seed = reuse.seed if seed is None else seed
        if first_year is None and all(c.first_year in (None, reuse.first_year) for c in model.components.values()):
            first_year = reuse.first_year
        borrow = reuse.donors if borrow is None else borrow
    if first_year is not None:
        model = model.replace(**{kind: {"first_year": first_year} for kind in model.components})
    donors = tuple(_cut(donor, data) for donor in borrow or ())
    fit = Fit(model, data, settle(seed), {}, first_year, donors)
    if donors and not any(component.borrows for component in model.components.values()):
        raise InputError(
            f"No component of '{model.name}' can borrow strength.\nUse the default fertility or mortality."
        )

    posteriors, jobs = {}, {}
    for kind in _SLOWEST_FIRST:
        if kind == "migration" and not model.projection.migration:
            posteriors[kind] = xr.DataTree()
            continue
        model.components[kind].check(window := fit.window(kind))
        if reuse is not None and _holds(reuse, fit, kind):
            posteriors[kind] = reuse[kind]
        else:
            jobs[kind] = (model.components[kind], window)
    borrowed = _borrow(fit, [kind for kind in jobs if donors and jobs[kind][0].borrows], workers, progress)
    jobs |= {kind: (component, jobs[kind][1]) for kind, (component, _) in borrowed.items()}
    posteriors |= _sample_all(jobs, fit, workers, progress)
    for kind, (component, notes) in borrowed.items():
        priors = {name: prior.model_dump() for name, prior in component.named_priors().items()}
        posteriors[kind].attrs |= {"borrowed_priors": json.dumps(priors), "warnings": json.dumps(notes)}

    fit.posteriors.update({kind: posteriors[kind] for kind in model.components})
    for problem in fit.problems:
        warnings.warn(problem, ConvergenceWarning, stacklevel=3)
    return replace(fit, seed=reuse.seed) if reuse is not None and not jobs else fit


def _sample_all(
    jobs: Mapping[str, tuple[Component, Data]], fit: Fit, workers: int | None, progress: bool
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


def _cut(donor: Data, target: Data) -> Data:
    """A donor may show nothing later than the target's last year, or a backtest would see the future."""
    try:
        donor = donor.between(None, min(donor.last_year, target.last_year))
    except InputError as error:
        raise InputError(f"The donor {donor.name} cannot be used. {error}") from None
    if donor.equals(target):
        raise InputError(f"The donor {donor.name} holds the target's own data, which would count twice.\nLeave it out.")
    return donor


def _borrow(fit: Fit, kinds: list[str], workers: int | None, progress: bool) -> dict[str, tuple[Component, list[str]]]:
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
        warnings.warn(doubt, stacklevel=4)
    return borrowed


def _holds(earlier: Fit, wanted: Fit, kind: str) -> bool:
    """Whether sampling this component again would only repeat an earlier fit."""
    old, new = earlier.model, wanted.model
    same_donors = len(earlier.donors) == len(wanted.donors) and all(map(Data.equals, earlier.donors, wanted.donors))
    return (
        old.components[kind].sampled_settings() == new.components[kind].sampled_settings()
        and (old.sampler, old.projection.max_age) == (new.sampler, new.projection.max_age)
        and (kind != "migration" or old.projection.migration)
        and (same_donors or not new.components[kind].borrows)
        and earlier.data.equals(wanted.data)
    )
