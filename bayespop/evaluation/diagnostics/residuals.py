"""Residuals on the age-year plane."""

from __future__ import annotations

from typing import TYPE_CHECKING

import xarray as xr

from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

NOTABLE = 5.0  # standard deviations


def residuals(fit: FittedModel, kind: str, draws: int = 200) -> xr.DataArray | None:
    """Standardised residuals by year[, sex] and age, or None if the component predicts no observations.

    They are near to standard normal where the model is right, and positive where more was observed
    than expected. Their dimensions are those of the component's `Fitted.observed`.
    """
    evidence = Evidence(fit, kind, draws)
    return None if evidence.fitted is None else evidence.residuals[0].rename("residual")


def check(evidence: Evidence) -> Check:
    """Warn of cells that lie further out than the worst cell of nearly any replicate."""
    assert evidence.fitted is not None
    real, simulated = evidence.residuals
    cells = {"observed": evidence.fitted.observed, "expected": evidence.fitted.expected.mean("draw"), "residual": real}
    table = xr.Dataset(cells).reset_coords(drop=True).to_dataframe(real.dims).dropna().reset_index()
    if table.empty:
        return Check("residuals", evidence.kind, "skipped", "The model's replicates do not vary.")
    limit = max(NOTABLE, float(abs(simulated).max(real.dims).quantile(0.99)))
    worst = table.loc[[table.residual.abs().idxmax()]].to_dict("records")[0]
    place = ", ".join(f"{dim} {worst[dim]}" for dim in real.dims)
    finding = (
        f"The largest of {len(table):,} is {worst['residual']:+.1f} ({place}: "
        f"{round(worst['observed'], 2):,.10g} observed, {round(worst['expected'], 2):,.10g} expected)."
    )
    if not (far := (table.residual.abs() > limit).sum()):
        return Check("residuals", evidence.kind, "ok", finding, table=table)
    advice = "Check those cells in the data: they may be errors, or events that the model does not allow for."
    return Check("residuals", evidence.kind, "warning", f"{far:,} beyond {limit:.1f}. {finding}", advice, table)
