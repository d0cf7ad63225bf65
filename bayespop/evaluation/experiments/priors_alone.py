"""Prior predictive forecasts: what the priors alone imply, in the units that people know."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.components.base import Component
from bayespop.components.draws import select_draws
from bayespop.components.specification import Specification
from bayespop.inputs.data import Data
from bayespop.limits import check_size
from bayespop.projection.assumptions.steering import measure
from bayespop.projection.blocks import blocks
from bayespop.projection.paths import ARRIVALS, DEPARTURE_RATE, MAIN
from bayespop.results.quantities import quantiles
from bayespop.seeds import settle, stream
from bayespop.spec.assumption import Subject

_SHOWN = {
    "fertility": [Subject("tfr"), Subject("mean_age_at_childbearing")],
    "mortality": [Subject("life_expectancy", "female"), Subject("life_expectancy", "male")],
    "migration": [Subject("net_migration")],
}
_HUGE = 1e15  # where a path that explodes is counted


def prior_predictive(
    model: Specification,
    data: Data,
    horizon: int = 50,
    draws: int = 500,
    seed: int | None = None,
    *,
    intervals: Sequence[float] = (0.8, 0.95),
) -> pd.DataFrame:
    """TFR, mean age at childbearing, life expectancy and net migration by year, with no fit and no assumptions.

    The data serve only as a component uses them outside its likelihood: for the population's size,
    for age curves, and for the present level, from which every path starts.
    """
    check_size(horizon, draws)
    closed, seed, tables = model._closed(data.between()), settle(seed), []
    years = closed.last_year + 1 + np.arange(horizon)
    for kind, component in model.components.items():
        if not model.projection.uses(kind):
            continue
        window = component.window(closed)
        component.check(window)
        prior = _prior_draws(component, window, draws, stream(seed, kind, "prior"))
        parts = [
            _futures(component, select_draws(prior, np.arange(draws)[rows]), window, horizon, stream(seed, kind, block))
            for block, rows in enumerate(blocks(draws))
        ]
        for subject, values in zip(_SHOWN[kind], np.concatenate(parts, axis=1), strict=True):
            labels = {"quantity": subject.quantity, "sex": subject.sex or "both", "year": years}
            tables.append(pd.DataFrame(labels | quantiles(values, intervals)))
    return pd.concat(tables, ignore_index=True)


def _futures(component: Component, prior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
    """The quantities (quantity, draw, year). Unlike a forecast's paths these may explode, which is worth seeing."""
    main = MAIN[component.kind]
    dims = ("draw", "year", "age") if component.kind == "fertility" else ("draw", "year", "sex", "age")
    with np.errstate(all="ignore"):
        future = component.simulate(component.at_present(prior, data), data, horizon, rng)
        if isinstance(future, xr.Dataset) and DEPARTURE_RATE in future:
            net = future[ARRIVALS].sum(dims[2:], skipna=False) - future.emigration.sum("sex", skipna=False)
            return np.clip(net.transpose(*dims[:2]).values, -_HUGE, _HUGE)[None]
        values = future[main].transpose(*dims).values if isinstance(future, xr.Dataset) else np.asarray(future)
        paths = xr.Dataset({main: (dims, np.clip(values, -_HUGE, _HUGE))})
        return np.stack([measure(paths, subject) for subject in _SHOWN[component.kind]])


def _prior_draws(component: Component, data: Data, draws: int, rng: np.random.Generator) -> xr.DataTree:
    from bayespop.sampling import backend

    with backend.without_compiler():
        model = component.build(data)
        return xr.DataTree() if model is None else backend.prior_draws(model, component.named_priors(), draws, rng)
