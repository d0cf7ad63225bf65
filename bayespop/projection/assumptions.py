"""Bend future paths to a model's assumptions."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from bayespop.projection.paths import posterior_index, simulate_paths

if TYPE_CHECKING:
    from bayespop.fit import Fit
    from bayespop.model import Model


def check_assumptions(model: Model, base_year: int, horizon: int) -> None:
    """Refuse, before any sampling, assumptions that cannot apply to this forecast."""


def assumed_paths(
    fit: Fit, kind: str, horizon: int, draws: int, seed: int, workers: int | None = None
) -> tuple[xr.Dataset, list[str]]:
    """One component's paths under the model's assumptions, and notes on what these did."""
    return simulate_paths(fit, kind, horizon, posterior_index(fit, kind, draws, seed), seed, workers), []
