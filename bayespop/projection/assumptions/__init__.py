"""Make future paths follow a model's assumptions. Paths are first bent, and then chosen among."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from bayespop.projection.assumptions.selection import selected_paths
from bayespop.projection.assumptions.statements import BENDING, check_assumptions
from bayespop.projection.assumptions.steering import bent_paths, views_on
from bayespop.projection.paths import posterior_index

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

__all__ = ["assumed_paths", "check_assumptions"]


def assumed_paths(
    fit: FittedModel, kind: str, horizon: int, draws: int, seed: int, workers: int | None = None
) -> tuple[xr.Dataset, list[str]]:
    """One component's paths under the model's assumptions, and notes on what these did."""
    views = views_on(fit, kind)
    if any(view.mode not in BENDING for view in views):
        return selected_paths(fit, kind, horizon, draws, seed, workers)
    paths, notes = bent_paths(fit, kind, horizon, posterior_index(fit, kind, draws, seed), seed, workers)
    if not views and any(view.subject.steerable.kind == kind for view in fit.model.views_on_whole):
        notes.append("Migration is switched off, so the assumptions on it were not used.")
    return paths, notes
