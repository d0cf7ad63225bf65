"""Several models or variants on one data set, with common random numbers."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from bayespop.components.specification import Specification
from bayespop.errors import ConvergenceWarning, InputError
from bayespop.inputs.data import Data
from bayespop.projection.assumptions import check_assumptions
from bayespop.results.result import Result, forecast_from
from bayespop.running.jobs import attempt
from bayespop.running.workers import run_jobs
from bayespop.sampling.fitted_model import FittedModel
from bayespop.sampling.fitting import sample_components
from bayespop.sampling.planning import completed, plan, posterior_key


def run_models(
    named: Mapping[str, Specification],
    source: Data | FittedModel,
    horizon: int,
    draws: int,
    seed: int,
    *,
    first_year: int | None,
    last_year: int | None,
    workers: int | None,
    scheduler: str | None,
) -> tuple[dict[str, Result], dict[str, Exception], dict[str, list[str]]]:
    """By the models' names: their results, their failures, and the components that were sampled for each."""
    saved, data = (source, source.data) if isinstance(source, FittedModel) else (None, source)
    data.between(first_year, last_year)  # refuses years that the data do not have
    data = data.between(None, last_year)

    fits: dict[str, FittedModel] = {}
    sampled: dict[str, list[str]] = {}
    failures: dict[str, Exception] = {}
    jobs: dict[str, Any] = {}
    for name, model in named.items():
        try:
            check_assumptions(model, data.last_year + 1, horizon)
            fit = fits[name] = plan(model, data, seed, first_year, None, saved)
        except InputError as error:
            failures[name] = error
            continue
        new = {kind: key for kind, key in _lacking(fit).items() if key not in jobs}
        jobs |= {key: partial(_sample, replace(fit, posteriors={}), kind) for kind, key in new.items()}
        sampled[name] = list(new)
    posteriors: dict[str, Any] = dict(run_jobs(jobs, workers, scheduler) if jobs else ())

    forecasting = {}
    for name, fit in fits.items():
        fit = completed(fit, {kind: posteriors[key] for kind, key in _lacking(fit).items()})
        if errors := [result for result in fit.posteriors.values() if isinstance(result, Exception)]:
            failures[name] = errors[0]
            continue
        for problem in fit.problems:
            warnings.warn(f"{name}: {problem}", ConvergenceWarning, stacklevel=3)
        forecasting[name] = partial(forecast_from, fit, horizon, draws, seed, workers)
    if scheduler is None:  # a forecast uses every core itself, and is slow to send between processes
        results = {name: attempt(job, alone=True) for name, job in forecasting.items()}
    else:
        results = dict(run_jobs(forecasting, workers, scheduler))
    results = {name: (results | failures)[name] for name in named}
    failed = {name: result for name, result in results.items() if isinstance(result, Exception)}
    if len(failed) == len(named):
        for failure in failed.values():
            if not isinstance(failure, InputError):
                raise failure
        raise InputError("No model could be run.\n" + "\n".join(f"{name}: {error}" for name, error in failed.items()))
    return {name: results[name] for name in named if name not in failed}, failed, sampled


def _lacking(fit: FittedModel) -> dict[str, str]:
    """For each component that is still to be sampled, the key by which models share it."""
    split = fit.model.projection.split_ages
    return {kind: posterior_key(fit.model, kind) + split for kind in fit.components if kind not in fit.posteriors}


def _sample(fit: FittedModel, kind: str) -> xr.DataTree:
    return sample_components(fit, [kind], None, False)[kind]
