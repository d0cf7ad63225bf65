"""Residuals on the age-year plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from bayespop.evaluation.checks.evidence import Evidence

if TYPE_CHECKING:
    from bayespop.fit import Fit


def residuals(fit: Fit, kind: str, draws: int = 200) -> xr.DataArray | None:
    """Standardised residuals by year[, sex] and age, or None if the component predicts no observations.

    They are near to standard normal where the model is right, and positive where more was observed
    than expected. Their dimensions are those of the component's `Fitted.observed`.
    """
    evidence = Evidence(fit, kind, draws)
    return None if evidence.fitted is None else evidence.residuals[0].rename("residual")
