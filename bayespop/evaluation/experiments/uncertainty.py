"""Where a forecast's uncertainty comes from."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError, check_choice
from bayespop.limits import check_size
from bayespop.projection import counts
from bayespop.projection.assumptions import assumed_paths
from bayespop.projection.assumptions.statements import BENDING
from bayespop.projection.assumptions.steering import bent_paths, views_on
from bayespop.projection.paths import DEPARTURE_RATE, MAIN, Paths, posterior_index
from bayespop.projection.projector import project
from bayespop.results.quantities import Ages
from bayespop.results.result import Result
from bayespop.running.cancelling import cancellable
from bayespop.running.jobs import cores, one_thread
from bayespop.sampling.fitted_model import FittedModel
from bayespop.seeds import stream
from bayespop.spec.model_file import KINDS

LEAST_DRAWS = 20


def variance_shares(
    forecast: Result,
    quantity: str = "population",
    *,
    sex: str | None = None,
    ages: Ages = None,
    within: str | None = None,
    draws: int = 2000,
    workers: int | None = None,
) -> pd.DataFrame:
    """By year, the shares of fertility, mortality, migration, chance and their interaction in a quantity's variance.

    Where the counts themselves are uncertain, `data` is one more source.
    `within` names a component, and splits its part into parameters, shocks and their interaction
    instead. Years in which the quantity is certain are left out. Time is in proportion to `draws`.
    """
    check_size(forecast.horizon, draws)
    if draws < LEAST_DRAWS:
        raise InputError(f"{draws} draws are too few to split a variance.\nAsk for {LEAST_DRAWS} or more.")
    check_choice("component", within, KINDS, optional=True)

    def measured(tree: xr.DataTree) -> xr.DataArray:
        return Result(tree, forecast.fit, forecast.seed).quantity(quantity, sex=sex, ages=ages)

    years = measured(forecast.tree.isel(draw=slice(1))).year.values  # also refuses a bad quantity at once
    pairs = draws // 2
    fit, stored = forecast.fit, forecast.fit.model.coverage.is_certain and forecast.fit.model.correlation.is_none
    if not stored:  # the components' shares are those of independent paths at the median coverage
        model = fit.model.model_copy(update={"coverage": fit.model.coverage.at_medians()})
        forecast = replace(forecast, fit=replace(fit, model=model))
    halves = _halves(forecast, pairs, stored, workers)
    sources = list(KINDS) if within is None else ["parameters", "shocks"]
    corners = list(product((0, 1), repeat=len(sources)))
    if within is None:
        runs = [{kind: halves[half][kind] for kind, half in zip(KINDS, corner, strict=True)} for corner in corners]
    else:
        crossed = _crossed(forecast, within, pairs, workers)
        runs = [halves[0] | {within: crossed(*corner)} for corner in corners]
    chances = [False] * len(runs)
    if within is None and forecast.fit.model.projection.chance:
        runs, chances = [*runs, runs[0]], [*chances, True]

    def run(paths: Paths, chance: bool, exact_base: bool = True) -> np.ndarray:
        tables = not quantity.startswith("population")
        tree = project(fit, paths, forecast.seed, 1, chance=chance, exact_base=exact_base, life_tables=tables)
        values = measured(tree).values
        tree.children = {}  # parents and children refer to each other, which would keep their arrays in memory
        return values

    with one_thread(), ThreadPoolExecutor(min(cores(workers), 4)) as pool:
        outcomes = np.stack(list(pool.map(cancellable(run), runs, chances)))

    alone, together = anova(outcomes[: len(corners)].reshape(*[2] * len(sources), *outcomes.shape[1:]))
    parts = dict(zip(sources, alone, strict=True))
    if within is None:
        parts["chance"] = chances[-1] * np.var(outcomes[-1] - outcomes[0], axis=0, ddof=1)
    if within is None and counts.are_uncertain(fit):
        parts["data"] = np.var(run(_with_coverage(fit, runs[0], forecast.seed), False, False) - outcomes[0], 0, ddof=1)
    table = pd.DataFrame(parts | {"interaction": together}, pd.Index(years, name="year"))
    total = table.sum(axis=1)
    return table.div(total, axis=0)[total > 1e-14 * np.mean(outcomes[0] ** 2, axis=0)]


def anova(outcomes: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Each source's first-order (Sobol) variance, and the sum of all interactions' variances.

    `outcomes` has an axis of length two for each source, then one of replicates, then years. In a
    replicate, every source is drawn twice and the draws are crossed. So the interaction is measured
    by its own contrasts, and is not what the errors of the larger terms happen to leave over.
    """
    sources = outcomes.ndim - 2

    def along_each(matrix: list[list[float]], values: np.ndarray) -> np.ndarray:
        for axis in range(sources):
            values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
        return values

    squares = np.mean(along_each([[0.5, 0.5], [0.5, -0.5]], outcomes) ** 2, axis=-2)
    # The square of a set of sources' contrast expects the sum, over the sets v that hold it, of variance[v] / 2^|v|.
    variances = along_each([[1, -1], [0, 2]], squares).reshape(2**sources, -1)
    single = [2 ** (sources - 1 - source) for source in range(sources)]
    together = np.delete(variances, [0, *single], axis=0).sum(0)
    return list(np.maximum(variances[single], 0)), np.maximum(together, 0)


def _with_coverage(fit: FittedModel, paths: Paths, seed: int) -> Paths:
    """The paths with a draw of coverage each. An assumption is about the true rates, which coverage does not move."""
    paths = dict(paths)
    for kind, its in paths.items():
        if not views_on(fit, kind) and (factors := counts.rate_factors(fit, kind, its.sizes["draw"], seed)) is not None:
            paths[kind] = its.assign({MAIN[kind]: its[MAIN[kind]] * factors})
    return paths


def _halves(forecast: Result, size: int, stored: bool, workers: int | None) -> list[Paths]:
    """Two independent sets of paths: the forecast's own, if those that are `stored` will do and it has enough."""
    paths: Any = {}
    for kind in KINDS:
        # Rates of departure are not stored, but the seed gives them again.
        by_rates = kind == "migration" and forecast["paths/migration"].attrs.get("by_rates")
        if not stored or forecast.draws < 2 * size or by_rates:
            paths[kind] = assumed_paths(forecast.fit, kind, forecast.horizon, 2 * size, forecast.seed, workers)[0]
        else:
            paths[kind] = forecast[f"paths/{kind}"].to_dataset()
    if "net_migration" not in paths["migration"] and DEPARTURE_RATE not in paths["migration"]:
        paths["migration"] = paths["migration"].assign(forecast["flows"].to_dataset().drop_vars(["births", "deaths"]))
    return [
        {kind: paths[kind].isel(draw=rows).assign_coords(draw=np.arange(size)) for kind in KINDS}
        for rows in (slice(size), slice(size, 2 * size))
    ]


def _crossed(forecast: Result, kind: str, size: int, workers: int | None) -> Callable[[int, int], xr.Dataset]:
    """A component's paths from either of two sets of posterior draws, with either of two sets of shocks."""
    fit = forecast.fit
    if any(view.mode not in BENDING for view in views_on(fit, kind)):
        raise InputError(
            f"The modes bounds and combine tie the {kind} model's shocks to its parameters, so the two have no "
            "separate shares.\nSplit a forecast that was made without those assumptions."
        )
    index = posterior_index(fit, kind, 2 * size, forecast.seed).reshape(2, size)
    seeds = stream(forecast.seed, kind, "shocks").integers(2**62, size=2).tolist()
    return lambda parameters, shocks: bent_paths(
        fit, kind, forecast.horizon, index[parameters], seeds[shocks], workers
    )[0]
