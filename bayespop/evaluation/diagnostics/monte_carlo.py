"""How much the reported quantiles would change with another seed."""

import numpy as np
import pandas as pd

from bayespop.evaluation.diagnostics.arviz_compat import quantile_error
from bayespop.evaluation.diagnostics.result import Check
from bayespop.results.result import HEADLINES, Result

NOTABLE, GROSS = 0.1, 0.25  # a quantile's standard error over its interval's width
_LEAST_DRAWS = 40  # with fewer, no draw need lie beyond a 95% limit
_QUANTILES = {  # level, and the interval that it is held against
    "median": (0.5, 0.8),
    "lower_80": (0.1, 0.8),
    "upper_80": (0.9, 0.8),
    "lower_95": (0.025, 0.95),
    "upper_95": (0.975, 0.95),
}


def check(forecast: Result) -> Check:
    """The standard errors of the headline quantiles in the last year."""
    if forecast.draws < _LEAST_DRAWS:
        finding = f"{forecast.draws} draws cannot give a 95% interval."
        return Check("monte_carlo", "forecast", "failure", finding, "Forecast again with --draws 2000.")
    # Paths take posterior draws in shuffled order. Back in a chain's order, its autocorrelation counts too.
    orders = [np.argsort(paths.posterior_draw.values, kind="stable") for paths in forecast["paths"].children.values()]
    rows = []
    for name, sex, ages in HEADLINES:
        last = forecast.quantity(name, sex=sex, ages=ages).isel(year=-1)
        draws = last.values.astype(float)
        for label, (level, holds) in _QUANTILES.items():
            lower, value, upper = np.quantile(draws, [(1 - holds) / 2, level, (1 + holds) / 2])
            if upper > lower:
                error = max(quantile_error(draws[None, order], level) for order in orders)
                rows.append(
                    (name, sex or "both", ages or "all", int(last.year), label, value, error, error / (upper - lower))
                )
    if not rows:
        return Check("monte_carlo", "forecast", "skipped", "All draws are the same.")
    table = pd.DataFrame(rows, columns=["quantity", "sex", "ages", "year", "quantile", "value", "error", "of_width"])
    worst = table.loc[table.of_width.idxmax()]
    finding = (
        f"With {forecast.draws:,} draws, quantiles in {worst.year} have standard errors of up to "
        f"{worst.of_width:.1%} of their interval's width ({worst.quantity}, {worst['quantile']})."
    )
    if worst.of_width <= NOTABLE:
        return Check("monte_carlo", "forecast", "ok", finding, table=table)
    advice = f"Forecast again from the saved fit with --draws {max(2000, 4 * forecast.draws)}."
    return Check("monte_carlo", "forecast", "failure" if worst.of_width > GROSS else "warning", finding, advice, table)
