"""Several models side by side: `compare`, and what it gives back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayespop.errors import InputError
from bayespop.evaluation.experiments.comparison import run_models
from bayespop.fit import Fit, public_forecast
from bayespop.forecast import Forecast
from bayespop.inputs.data import Data
from bayespop.limits import check_size
from bayespop.model import Model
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
    options: dict[str, Any] = {"first_year": first_year, "last_year": last_year, "workers": workers}
    results, failures, sampled = run_models(named, data, horizon, draws, seed, scheduler=scheduler, **options)
    return Comparison({name: public_forecast(result) for name, result in results.items()}, failures, sampled, seed)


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
