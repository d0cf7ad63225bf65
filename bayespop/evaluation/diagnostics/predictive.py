"""Posterior predictive checks: whether data simulated from the fit look like the real ones."""

import numpy as np
import pandas as pd

from bayespop.components.base import Fitted
from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check, Status

MILD, GROSS = 1.25, 2.0  # the data's errors over the replicates'
MAX_EXCESS = 0.1  # error in a rate beyond chance
MAX_OUTSIDE = 0.25  # share of the totals by year, or by age, outside their 95% intervals


def check(evidence: Evidence) -> Check:
    """Compare the size of the errors with the replicates', and the totals by year and by age with their intervals.

    In a large population chance is so small that every model is overdispersed. So counts fail only
    if the misfit is also large as a share of the rates.
    """
    assert evidence.fitted is not None
    observed, expected, replicated = evidence.levelled
    known = np.isfinite(observed) & np.isfinite(expected + replicated).all(0)
    real, simulated = (observed - expected)[:, known], (replicated - expected)[:, known]
    # Absolute errors, so that heavy tails and single outliers do not decide.
    scale = np.maximum(np.abs(simulated).mean(0), 1e-12)
    ratios = (np.abs(real) / scale).mean(1) / np.maximum((np.abs(simulated) / scale).mean(1), 1e-12)
    low, ratio, high = np.quantile(ratios, [0.01, 0.5, 0.99])
    overdispersed, gross = low > 1 and ratio > MILD, ratio > GROSS
    finding = f"Errors are {ratio:.2f} times the size that the model expects"
    if evidence.counts and overdispersed:
        # A square root halves a relative error.
        excess = 2 * np.sqrt(max((real**2 - simulated**2).mean(), 0) / (observed[known] ** 2).mean())
        gross = excess > MAX_EXCESS
        finding += f", or {excess:.1%} of the rates beyond chance"

    table = _totals(evidence.fitted)
    outside = table.groupby("by", sort=False).outside.agg(["sum", "size", "mean"])
    counted = " and ".join(f"{row['sum']:.0f} of {row['size']:.0f} by {by}" for by, row in outside.iterrows())
    finding += f". Totals outside their 95% intervals: {counted}."

    status: Status = "warning"
    if overdispersed and gross:
        status = "failure"
        advice = (
            "The model does not describe these data. Look for errors and breaks with `bayespop check`, "
            "start later with --first-year, or choose a more flexible model."
        )
    elif overdispersed:
        advice = (
            "This is usual in a large population. Intervals for single ages in the first years may be too narrow: "
            "see whether they hold with `bayespop backtest`."
        )
    elif ((outside["mean"] > MAX_OUTSIDE) & (outside["sum"] > 3)).any():
        advice = "The model misses some years or ages as a whole. Find them in this check's table."
    elif high < 1 and ratio < 1 / MILD:
        advice = "The data vary less than the model expects: they may be smoothed, or its intervals too wide."
    else:
        status, advice = "ok", ""
    return Check("predictive", evidence.kind, status, finding, advice, table)


def _totals(fitted: Fitted) -> pd.DataFrame:
    tables, known = [], fitted.observed.notnull()
    for dim in [dim for dim in ("year", "age") if dim in known.dims]:
        others = [other for other in known.dims if other != dim]
        observed = fitted.observed.sum(others).values
        totals = fitted.replicated.where(known).sum(others).transpose("draw", dim).values
        lower, median, upper = np.quantile(totals, [0.025, 0.5, 0.975], axis=0)
        table = pd.DataFrame(
            {"by": dim, "at": known[dim].values, "observed": observed, "median": median}
            | {"lower_95": lower, "upper_95": upper, "outside": (observed < lower) | (observed > upper)}
        )
        tables.append(table[known.any(others).values])
    return pd.concat(tables, ignore_index=True)
