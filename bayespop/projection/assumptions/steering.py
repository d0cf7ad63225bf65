"""Simulate one component's paths, and bend them to the modes replace, centre and path."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from bayespop.components.draws import select_draws
from bayespop.errors import InputError
from bayespop.limits import MAX_DRAW_YEARS
from bayespop.projection.assumptions import flows, rates
from bayespop.projection.assumptions.bending import bend
from bayespop.projection.assumptions.covariates import REFERENCE_DRAWS, conditioned
from bayespop.projection.assumptions.statements import BENDING, Timeline, reach, timelines
from bayespop.projection.blocks import blocks
from bayespop.projection.paths import posterior_index, simulate_paths
from bayespop.seeds import stream
from bayespop.spec.assumption import STEERABLE, Assumption, Subject, figure

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel


def views_on(fit: FittedModel, kind: str) -> list[Assumption]:
    """The assumptions that act on one component."""
    if not fit.model.projection.uses(kind):
        return []
    return [view for view in fit.model.views_on_whole if view.subject.steerable.kind == kind]


def measure(paths: xr.Dataset, subject: Subject, workers: int | None = None) -> np.ndarray:
    """A quantity's underlying values (draw, year), from its component's paths."""
    if subject.quantity not in STEERABLE:
        return paths.covariate.sel(series=subject.quantity).transpose("draw", "year").values
    if subject.steerable.kind == "migration":
        return flows.measure(paths, subject)
    return rates.measure(paths, subject, workers)


def years_simulated(fit: FittedModel, kind: str, horizon: int, draws: int) -> int:
    """The horizon, or more if a view on this component lies beyond it."""
    years = reach(views_on(fit, kind), fit.base_year, horizon)
    if years > horizon and years * draws > MAX_DRAW_YEARS:
        raise InputError(
            f"An assumption on {kind} is about {fit.base_year + years - 1}, and {draws:,} draws of {years} years "
            f"would not fit in memory.\nAsk for at most {MAX_DRAW_YEARS // years:,} draws."
        )
    return years


def first_years(paths: xr.Dataset, horizon: int) -> xr.Dataset:
    """The paths up to the horizon. They are copied, so that the later years' memory is freed."""
    return paths if paths.sizes["year"] == horizon else paths.isel(year=slice(horizon)).copy(deep=True)


def bent_paths(
    fit: FittedModel, kind: str, horizon: int, index: np.ndarray, seed: int, workers: int | None = None
) -> tuple[xr.Dataset, list[str]]:
    """A path for each posterior draw in `index`, and notes on what was changed."""
    years = years_simulated(fit, kind, horizon, len(index))
    stated = timelines(views_on(fit, kind), fit.base_year + np.arange(years), BENDING)
    notes: list[str] = []

    def bent(old: np.ndarray, subject: Subject) -> np.ndarray:
        new = bend(old, subject, stated[subject], fit.base_year, seed)
        notes.append(_before_and_after(subject, stated[subject], old, new, fit.base_year))
        return new

    covariates = _covariates(fit, kind, years, index, seed)
    on_covariates = {subject.quantity: stated[subject] for subject in stated if subject.quantity not in STEERABLE}
    if covariates is not None and on_covariates:
        new = covariates.copy()
        for name in on_covariates:
            new.loc[{"series": name}] = bent(covariates.sel(series=name).values, Subject(name))
        reference = _reference(fit, kind, years, seed)
        covariates = new.copy(data=conditioned(covariates, new, reference, on_covariates, fit.base_year))
    paths = simulate_paths(fit, kind, years, index, seed, workers, _handing_over(covariates))

    subjects = [subject for subject in stated if subject.quantity in STEERABLE]
    if kind == "migration":
        notes += _bend_flows(paths, subjects, bent, workers)
    else:
        for subject in subjects:
            old = rates.measure(paths, subject, workers)
            rates.impose(paths, subject, old, bent(old, subject), workers)
    return first_years(paths, horizon), notes


def _covariates(fit: FittedModel, kind: str, horizon: int, index: np.ndarray, seed: int) -> xr.DataArray | None:
    """The series that drive migration. They are drawn here even if none is assumed, so that scenarios share them."""
    component: Any = fit.model.components[kind]
    if kind != "migration" or not fit.model.projection.migration or not getattr(component, "covariate_names", list)():
        return None
    parts = [
        _simulated(fit, kind, horizon, index[rows], stream(seed, kind, "covariates", block))
        for block, rows in enumerate(blocks(len(index)))
    ]
    names = parts[0].series.values if "series" in parts[0].coords else component.covariate_names()
    return xr.DataArray(np.concatenate(parts), {"series": names}, ("draw", "future_year", "series"))


def _reference(fit: FittedModel, kind: str, horizon: int, seed: int) -> xr.DataArray:
    """Many more of the covariates' paths, to tell how they move together."""
    index = posterior_index(fit, kind, REFERENCE_DRAWS, seed)
    return _simulated(fit, kind, horizon, index, stream(seed, kind, "covariances"))


def _simulated(fit: FittedModel, kind: str, horizon: int, index: np.ndarray, rng: np.random.Generator) -> xr.DataArray:
    component: Any = fit.model.components[kind]
    paths = component.simulate_covariates(select_draws(fit[kind], index), fit.window(kind), horizon, rng)
    return paths.transpose("draw", "year", "series")


def _handing_over(covariates: xr.DataArray | None) -> Callable[[xr.Dataset, int], xr.Dataset] | None:
    if covariates is None:
        return None
    rows = blocks(len(covariates))
    return lambda posterior, block: posterior.assign(future_covariate=covariates[rows[block]])


def _bend_flows(
    paths: xr.Dataset, subjects: list[Subject], bent: Callable[..., np.ndarray], workers: int | None
) -> list[str]:
    """Parts first. A total is then reached through the flows that no other assumption has set."""
    cells = {subject: flows.cells(paths, subject) for subject in subjects}
    taken, notes = np.False_, []
    for subject in sorted(subjects, key=lambda subject: cells[subject].sum()):
        free = cells[subject] & ~taken
        if not free.any():
            raise InputError(
                f"Other assumptions already set every flow that makes up {subject}.\n"
                "Remove the one on this total, or one on its parts."
            )
        taken = taken | cells[subject]
        old = flows.measure(paths, subject)
        new = bent(old, subject)
        flows.impose(paths, subject, new - old, free, workers)
        missed = np.mean(np.abs(flows.measure(paths, subject) - new) > 1 + 1e-4 * np.abs(new))
        cause = f"In {100 * missed:.2g}% of the years of all paths, {subject} could be reached only by a negative flow"
        if missed > 0.25:
            raise InputError(f"{cause}.\nIt contradicts the other assumptions on migration: change one of them.")
        if missed:
            notes.append(f"{cause}, which was set to zero instead.")
    return notes


def _before_and_after(subject: Subject, timeline: Timeline, old: np.ndarray, new: np.ndarray, base_year: int) -> str:
    def spread(values: np.ndarray) -> str:
        low, median, high = map(figure, np.quantile(values[:, max(timeline) - base_year], [0.1, 0.5, 0.9]))
        return median if low == high else f"{median} (80%: {low} to {high})"

    return f"Assumptions moved {subject} in {max(timeline)} from {spread(old)} to {spread(new)}."
