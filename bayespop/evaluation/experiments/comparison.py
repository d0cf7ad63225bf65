"""Several models or variants on one data set, with common random numbers."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayespop.errors import ConvergenceWarning, InputError
from bayespop.fit import Fit
from bayespop.forecast import Forecast
from bayespop.inputs.data import Data
from bayespop.limits import check_size
from bayespop.model import Model
from bayespop.projection.assumptions import check_assumptions
from bayespop.running.jobs import attempt
from bayespop.running.workers import run_jobs
from bayespop.sampling.fitting import sample_components
from bayespop.sampling.planning import completed, plan, posterior_key
from bayespop.seeds import settle

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Source = Model | str | Path


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Forecasts by their models' names, and why any model has none."""

    forecasts: dict[str, Forecast]
    failures: dict[str, Exception]
    sampled: dict[str, list[str]]  # the components that were fitted for each model, and not taken from another
    seed: int

    def summary(self, name: str | None = None, **choice: Any) -> pd.DataFrame:
        """Each forecast's `summary`, in one table whose first column is the model."""
        tables = {model: forecast.summary(name, **choice) for model, forecast in self.forecasts.items()}
        return pd.concat(tables, names=["model"]).reset_index(0).reset_index(drop=True)

    def plot(self, quantity: str = "population", **choice: Any) -> Axes:
        """The forecasts laid over one another, as by `bayespop.plots.overlay`."""
        from bayespop.plots import overlay

        return overlay(self.forecasts, quantity, **choice)

    def __repr__(self) -> str:
        lines = [f"Comparison of {len(self.forecasts)} forecasts (seed {self.seed})"]
        for name, forecast in self.forecasts.items():
            end = forecast.summary("population").iloc[-1]
            lines.append(
                f"  {name}: {end['median']:,.0f} in {end.year} (80%: {end.lower_80:,.0f} to {end.upper_80:,.0f})"
            )
        return "\n".join(lines + [f"  {name} FAILED: {error}" for name, error in self.failures.items()])


def compare(
    models: Source | Iterable[Source] | Mapping[str, Source],
    data: Data | Fit,
    horizon: int = 50,
    draws: int = 2000,
    seed: int | None = None,
    *,
    first_year: int | None = None,
    last_year: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Forecast with each model. A single model stands for itself and its variants.

    A component that several models share is fitted once, and not at all if `data` is a fit that
    holds it. All forecasts have the same seed, so what the models share gets the same draws. A
    model that fails is listed in `failures` and stops no other.
    """
    check_size(horizon, draws)
    if not isinstance(data, Data | Fit):
        raise InputError(f"`compare` needs Data or a Fit, not {type(data).__name__}.\nUse read_data or forecast.fit.")
    named, seed = _named(models), settle(seed)
    saved, data = (data, data.data) if isinstance(data, Fit) else (None, data)
    data.between(first_year, last_year)  # refuses years that the data do not have
    data = data.between(None, last_year)

    fits: dict[str, Fit] = {}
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
            warnings.warn(f"{name}: {problem}", ConvergenceWarning, stacklevel=2)
        forecasting[name] = partial(fit.forecast, horizon, draws, seed, workers=workers)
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
    return Comparison({name: results[name] for name in named if name not in failed}, failed, sampled, seed)


def _named(models: Any) -> dict[str, Model]:
    def load(source: Source) -> Model:
        return source if isinstance(source, Model) else Model.load(source)

    if isinstance(models, Model | str | Path):
        model = load(models)
        named = {model.name: model} | {(variant := model.variant(name)).name: variant for name in model.variants}
    elif isinstance(models, Mapping):
        named = {str(name): load(source) for name, source in models.items()}
    else:
        named = {}
        for model in map(load, models):
            if named.setdefault(model.name, model) is not model:
                raise InputError(f"Two of the models are named '{model.name}'.\nGive each its own `name`.")
    if len(named) < 2:
        raise InputError("There is nothing to compare.\nGive two or more models, or one that has variants.")
    return named


def _lacking(fit: Fit) -> dict[str, str]:
    """For each component that is still to be sampled, the key by which models share it."""
    return {kind: posterior_key(fit.model, kind) for kind in fit.model.components if kind not in fit.posteriors}


def _sample(fit: Fit, kind: str) -> xr.DataTree:
    return sample_components(fit, [kind], None, False)[kind]
