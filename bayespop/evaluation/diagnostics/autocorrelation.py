"""Whether neighbouring residuals on the age-year plane are alike, which means a pattern that the model misses."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check

NOTABLE = 0.2  # above the replicates' median
_LEVELS = (0.005, 0.5, 0.995)
_ADVICE = {
    "year": "Errors last from year to year, so the forecast may start with a jump. Use fewer years with --first-year.",
    "age": "Neighbouring ages err together. Choose a model with a more flexible age pattern.",
    "cohort": "Errors follow birth cohorts. The forecast will not carry that on, which matters most for single ages.",
}


def check(evidence: Evidence) -> Check:
    """Hold the correlation at one step along years, ages and cohorts against that of the replicates."""
    real, simulated = evidence.residuals
    steps = {dim: [dim] for dim in ("year", "age") if real.sizes.get(dim, 0) > 2}
    if len(steps) == 2 and real.age.dtype.kind in "iuf" and (np.diff(real.age) == 1).all():
        steps["cohort"] = ["year", "age"]
    rows = [
        (along, *_correlation(real.expand_dims("draw"), dims), *np.quantile(_correlation(simulated, dims), _LEVELS))
        for along, dims in steps.items()
    ]
    table = pd.DataFrame(rows, columns=["along", "correlation", "lower_99", "median", "upper_99"]).dropna()
    if table.empty:
        return Check("autocorrelation", evidence.kind, "skipped", "There are too few residuals.")
    finding = ", ".join(f"{row.correlation:+.2f} by {row.along}" for row in table.itertuples())
    finding += f"; the model expects {', '.join(f'{value:+.2f}' for value in table['median'])}."
    high = table[table.correlation > np.maximum(table.upper_99, table["median"] + NOTABLE)]
    if high.empty:
        return Check("autocorrelation", evidence.kind, "ok", finding, table=table)
    advice = _ADVICE[high.along[high.correlation.idxmax()]]
    return Check("autocorrelation", evidence.kind, "warning", finding, advice, table)


def _correlation(residuals: xr.DataArray, dims: list[str]) -> np.ndarray:
    """For each draw, about zero and not about the mean: a lasting bias is a pattern too."""
    here = residuals.isel({dim: slice(-1) for dim in dims}).values
    following = residuals.isel({dim: slice(1, None) for dim in dims})
    usable = np.isfinite(here + following.values)
    if "year" in dims:  # a break leaves a gap in the years
        adjacent = xr.DataArray(np.diff(residuals.year) == 1, dims="year")
        usable &= adjacent.broadcast_like(following).transpose(*following.dims).values
    a, b = (np.where(usable, part, 0).reshape(len(here), -1) for part in (here, following.values))
    with np.errstate(invalid="ignore"):
        return (a * b).sum(1) / np.sqrt((a * a).sum(1) * (b * b).sum(1))
