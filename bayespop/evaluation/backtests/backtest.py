"""Forecast from past years, and score the forecasts against what happened."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Integral
from pathlib import Path

import pandas as pd
import xarray as xr

from bayespop.components.specification import Specification
from bayespop.errors import ConvergenceWarning, InputError
from bayespop.evaluation.backtests.baseline import constant_rates
from bayespop.evaluation.backtests.cases import Case
from bayespop.evaluation.backtests.official import as_draw, read_official
from bayespop.evaluation.backtests.regions import constant_shares
from bayespop.evaluation.backtests.result import Backtest
from bayespop.evaluation.backtests.scores import measure, outcomes, score, score_regions
from bayespop.inputs.data import Data
from bayespop.limits import check_size
from bayespop.running.progress import status_board
from bayespop.running.workers import run_jobs
from bayespop.sampling.planning import from_year
from bayespop.seeds import settle

_STEP, _ORIGINS = 5, 4  # unless origins are given


def backtest(
    data: Data,
    model: Specification | None = None,
    *,
    origins: Iterable[int] | None = None,
    horizon: int = 10,
    draws: int = 2000,
    seed: int = 1,
    first_year: int | None = None,
    window: int | None = None,
    borrow: Sequence[Data] | None = None,
    official: str | Path | pd.DataFrame | None = None,
    keep: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Fit the model at each origin, the last year of data that it sees, and score up to `horizon` years on.

    Each fit uses the latest `window` years, or those from `first_year`, or else what the model says.
    Finished cases are written to the folder `keep`, and not run again. docs/backtests.md has the rest.
    """
    model = Specification.load("default") if model is None else model
    if not all(isinstance(one, Data) for one in (data, *(borrow or ()))) or not isinstance(model, Specification):
        raise InputError("`backtest` needs Data and a Model.\nGet them with bayespop.read_data and Model.load.")
    check_size(horizon, draws)
    if draws < 2:
        raise InputError("One draw has no intervals to score.\nAsk for more; 2,000 serve most uses.")
    if window is not None and (first_year is not None or window < 1):
        raise InputError("The window is how many years each fit uses.\nGive a positive number, and no first year.")
    notes = ["The model's assumptions were left out, as they were not known at the origins."] * bool(model.assumptions)
    plain, seed = model.model_copy(update={"assumptions": ()}), settle(seed)

    def case_at(origin: int) -> Case:
        first = first_year if window is None else origin - window + 1
        own = plain if first is None else from_year(plain, first)
        donors = tuple(donor.between(None, min(origin, donor.last_year)) for donor in borrow or ())
        case = Case(own, data.between(None, origin), donors, horizon, draws, seed)
        case.check()
        return case

    editions = {} if official is None else read_official(official)
    usual = [data.last_year - min(horizon, _STEP) - _STEP * back for back in range(_ORIGINS)]
    wanted = [origins] if isinstance(origins, Integral) else origins
    cases = _cases(case_at, data, (editions or usual) if wanted is None else wanted, required=wanted is not None)
    if official is not None and not editions.keys() & cases.keys():
        raise InputError(
            f"No official edition starts from the origins {_listed(cases)}.\n"
            f"Edition Y has the origin Y - 1: choose from {_listed(editions)}, or leave the origins out."
        )
    results, failures = _run(cases, None if keep is None else Path(keep), workers, scheduler, progress)
    if not results:
        raise next(iter(failures.values()))

    truth, tables = outcomes(model.coverage.corrected(data), model.projection.max_age), []
    for origin, result in results.items():
        baseline = constant_rates(model.coverage.corrected(cases[origin].data), horizon, model.projection.max_age)
        rivals = {"model": result["draws"], "baseline": measure(baseline)}
        if origin in editions:
            rivals["official"] = as_draw(editions[origin], result["draws"])
            notes += _different_start(editions[origin], data, origin + 1)
        tables += [score(values, truth, origin).assign(forecast=name) for name, values in rivals.items()]
        if data.regions:
            shares = constant_shares(data.regions, baseline, result["regions"])
            for name, values in {"model": result["regions"], "baseline": shares}.items():
                tables.append(score_regions(values, data.regions, origin).assign(forecast=name))
        if result.doubts:
            notes.append(f"At origin {origin}: {result.doubts}")
        if result.unconverged:
            notes.append(f"At origin {origin}, NOT CONVERGED: {result.unconverged}.")
            warnings.warn(notes[-1], ConvergenceWarning, stacklevel=2)
    for origin, error in failures.items():
        warnings.warn(f"Origin {origin} failed, and is not scored: {error}", RuntimeWarning, stacklevel=2)
    if crossed := [year for year in data.breaks if any(0 < year - origin <= horizon for origin in results)]:
        notes.append(f"The data have a break in {_listed(crossed)}, which counts against every forecast across it.")
    scores = pd.concat(tables, ignore_index=True)
    scores.insert(0, "forecast", scores.pop("forecast"))
    title = f"Backtest of '{model.name}' on {data.name}, with data up to {_listed(results)} (seed {seed})"
    return Backtest(title, scores, failures, tuple(notes))


def _cases(case_at: Callable[[int], Case], data: Data, origins: Iterable[int], required: bool) -> dict[int, Case]:
    """A case for each origin. One that cannot be used is an error if `required`, and else passed over."""
    cases: dict[int, Case] = {}
    problem = "No origins were given.\nGive one or more years, or leave the origins out."
    for origin in origins:
        try:
            if not isinstance(origin, Integral) or not data.first_year <= int(origin) < data.last_year:
                raise InputError(
                    f"The data cover {data.first_year}-{data.last_year}.\n"
                    "Choose a year with data up to it to fit, and a year or more after it to score."
                )
            cases[int(origin)] = case_at(int(origin))
        except InputError as error:
            problem = f"Origin {origin}: {error}"
            if required:
                raise InputError(problem) from None
    if not cases:
        raise InputError(problem)
    return dict(sorted(cases.items()))


def _run(
    cases: dict[int, Case], folder: Path | None, workers: int | None, scheduler: str | None, progress: bool
) -> tuple[dict[int, xr.Dataset], dict[int, Exception]]:
    """Results and failures by origin. Only this process reads and writes `folder`, so workers need no shared disk."""
    found = {origin: case.kept(folder) for origin, case in cases.items()} if folder else {}
    results = {origin: draws for origin, draws in found.items() if draws is not None}
    jobs = {origin: partial(case.run, workers) for origin, case in cases.items() if origin not in results}
    failures = {}
    with status_board(["origins"], progress and bool(jobs)) as tell:
        tell["origins"](f"{len(results)} of {len(cases)} done")
        for origin, result in run_jobs(jobs, workers, scheduler):
            if isinstance(result, Exception):
                failures[origin] = result
                continue
            results[origin] = result
            if folder:
                cases[origin].keep(result, folder)
            tell["origins"](f"{len(results)} of {len(cases)} done")
    return dict(sorted(results.items())), dict(sorted(failures.items()))


def _different_start(edition: pd.DataFrame, data: Data, year: int) -> list[str]:
    """A note if an edition starts from another population, as after a revision or in other units."""
    theirs, ours = edition.get("population", {}).get(year), float(data.population.sel(year=year).sum(min_count=1))
    if theirs is None or not abs(theirs / ours - 1) > 0.002:
        return []
    return [f"Edition {year} starts from {theirs:,.0f} people and the data from {ours:,.0f}; its errors include that."]


def _listed(years: Iterable[int]) -> str:
    return ", ".join(map(str, years))
