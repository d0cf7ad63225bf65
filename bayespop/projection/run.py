"""From a fit to a forecast: paths, assumptions, projector."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from bayespop.projection import counts
from bayespop.projection.assumptions import assumed_paths, check_assumptions
from bayespop.projection.assumptions.steering import views_on
from bayespop.projection.correlation import correlate
from bayespop.projection.projector import project
from bayespop.projection.regions.stored import check_room, stored_regions
from bayespop.projection.regions.views import check_views, notes_on_views

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

_WIDEST_INTERVAL = 30  # years of life expectancy
_Simulated = tuple[xr.Dataset, list[str]]
Kept = Callable[[str, Callable[[], _Simulated]], _Simulated]  # given a kind, and what would simulate its paths


def run_forecast(
    fit: FittedModel,
    horizon: int,
    draws: int,
    seed: int,
    workers: int | None,
    scheduler: str | None = None,
    progress: bool = False,
    regions: bool = True,
    kept: Kept | None = None,
) -> tuple[xr.DataTree, tuple[str, ...]]:
    """The draws, and notes on what assumptions and caps did. `scheduler` and `progress` serve the `regions`.

    A caller that makes many like forecasts can offer the paths that it has `kept`, which are then not changed.
    """
    check_assumptions(fit.model, fit.base_year, horizon)
    check_views(fit.model, fit.data, fit.base_year)
    check_room(fit.data, fit.model, horizon, draws)
    paths, notes = {}, fit.warnings + counts.notes(fit)
    kept = kept if fit.model.correlation.is_none else None  # correlating changes them
    for kind in fit.model.components:
        simulate = partial(assumed_paths, fit, kind, horizon, draws, seed, workers)
        paths[kind], remarks = simulate() if kept is None else kept(kind, simulate)
        notes += remarks
    notes += correlate(fit, paths, seed)
    tree = project(fit, paths, seed, workers, consume=kept is None)
    if (capped := tree["indicators"].capped_cohorts.values).any():
        share = capped.mean() / tree["stocks"].population[0, 0].size
        notes.append(
            f"Emigration was capped at the size of the cohort in {100 * share:.2g}% of cells "
            f"({100 * capped.any(1).mean():.3g}% of draws have one or more); the stored flows are what then happened."
        )
    notes += _doubts_on_mortality(fit, tree["indicators"].underlying_life_expectancy.values)
    if regions and fit.data.regions is not None:
        tree["regions"] = stored_regions(fit, tree, seed, workers, scheduler, progress)
        notes += notes_on_views(fit.model)
    return tree, tuple(notes)


def _doubts_on_mortality(fit: FittedModel, expectancy: np.ndarray) -> list[str]:
    """A war too long to be found as a crisis is taken for ordinary change, and shows in absurd paths."""
    width = np.ptp(np.quantile(expectancy[:, -1], [0.1, 0.9], 0), 0).max()
    if width <= _WIDEST_INTERVAL or views_on(fit, "mortality"):
        return []
    return [
        f"The 80% interval of life expectancy is {width:.0f} years wide at the end, which is hardly credible. "
        "If the data hold a long war or famine, set `first_year` under [mortality] to a year after it."
    ]
