"""Prior against posterior: where the data contradict a prior, and where they add little to it."""

import numpy as np
import pandas as pd

from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check

CONFLICT = 0.005  # the prior's mass beyond the posterior's median
LITTLE_LEARNT = 0.85  # the posterior's 80% interval over the prior's
_LEVELS = {"lower_80": 0.1, "median": 0.5, "upper_80": 0.9}


def check(evidence: Evidence) -> Check:
    """Warn if a posterior's median lies outside the central 99% of its prior."""
    kind, posterior, tables = evidence.kind, evidence.fit[evidence.kind]["posterior"].to_dataset(), []
    for name, prior in evidence.fit.priors(kind).items():
        if prior.is_fixed or name not in posterior.data_vars:
            continue
        draws, before = posterior[name], prior.to_scipy()
        after = {label: np.quantile(draws.values, level, axis=(0, 1)) for label, level in _LEVELS.items()}
        columns = {f"prior_{label}": before.ppf(level) for label, level in _LEVELS.items()}
        columns |= {f"posterior_{label}": values for label, values in after.items()}
        columns["prior_below"] = before.cdf(after["median"])
        places = [
            [str(draws[dim].values[i]) for dim, i in zip(draws.dims[2:], index, strict=True)]
            for index in np.ndindex(draws.shape[2:])
        ]
        names = [f"{name}[{', '.join(place)}]" if place else name for place in places]
        flat = {label: np.broadcast_to(values, draws.shape[2:]).ravel() for label, values in columns.items()}
        tables.append(pd.DataFrame({"parameter": names} | flat))
    if not tables:
        return Check("priors", kind, "skipped", "The model names no priors.")
    table = pd.concat(tables, ignore_index=True)
    width = (table.posterior_upper_80 - table.posterior_lower_80) / (table.prior_upper_80 - table.prior_lower_80)
    table["width_ratio"] = width
    unmoved = table.parameter[(width > LITTLE_LEARNT) & table.prior_below.between(0.25, 0.75)]
    aside = f" The prior largely decides {', '.join(unmoved)}." if len(unmoved) else ""
    clashes = table[~table.prior_below.between(CONFLICT, 1 - CONFLICT)]
    if clashes.empty:
        return Check("priors", kind, "ok", f"None of {len(table)} is at odds with the data.{aside}", table=table)
    listed = "; ".join(
        f"{row.parameter} is {row.posterior_median:.3g}, against a prior of {row.prior_lower_80:.3g} to "
        f"{row.prior_upper_80:.3g}"
        for row in clashes.itertuples()
    )
    advice = f"Widen or move that prior under [{kind}.priors] in a model file, and see if the forecast changes."
    return Check("priors", kind, "warning", f"{listed}.{aside}", advice, table)
