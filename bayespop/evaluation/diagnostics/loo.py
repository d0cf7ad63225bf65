"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017)."""

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from bayespop.evaluation.diagnostics.arviz_compat import pareto_limit, psis
from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check

MAX_SHARE = 0.05  # of observations with a high k; from a few hundred draws, the noise in k alone gives some


def check(evidence: Evidence) -> Check:
    """Warn if many observations sway the fit too much to be left out by reweighting."""
    if evidence.log_likelihood is None:
        return Check("loo", evidence.kind, "skipped", "The likelihood is not a sum over single observations.")
    pointwise = evidence.log_likelihood.transpose("draw", ...)
    draws, like = len(pointwise), pointwise.isel(draw=0, drop=True).reset_coords(drop=True)
    given = pointwise.values.reshape(draws, -1).astype(float)
    known = ~np.isnan(given).any(0)
    if not like.dims or not known.any():
        return Check("loo", evidence.kind, "skipped", "The model has no observations that can be left out.")
    density = np.maximum(given[:, known], -1e30)  # an impossible observation gets the worst score, not NaN
    weights, k = psis(-density)
    elpd = logsumexp(weights + density, axis=0)
    columns = {"elpd_loo": elpd, "p_loo": logsumexp(density, axis=0) - np.log(draws) - elpd, "pareto_k": k}
    table = xr.Dataset({"known": like}).to_dataframe(like.dims)[known].assign(**columns)[list(columns)].reset_index()

    limit = pareto_limit(draws)
    high = k > limit
    finding = (
        f"elpd {elpd.sum():,.0f} (standard error {np.sqrt(len(elpd)) * elpd.std():,.0f}), "
        f"{table.p_loo.sum():,.0f} effective parameters. "
        f"Pareto k is above {limit:.2f} for {high.sum():,} of {len(k):,} observations."
    )
    if high.mean() <= MAX_SHARE:
        return Check("loo", evidence.kind, "ok", finding, table=table)
    advice = "The elpd is unreliable, though the forecast need not be. Compare models with `bayespop backtest`."
    return Check("loo", evidence.kind, "warning", finding, advice, table)
