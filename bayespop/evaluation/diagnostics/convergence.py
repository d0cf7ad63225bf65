"""R-hat, effective sample size and divergences."""

import numpy as np
import pandas as pd

from bayespop.evaluation.diagnostics.arviz_compat import tail_ess
from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check
from bayespop.sampling.convergence import MIN_ESS, assess


def check(evidence: Evidence) -> Check:
    """Fail by the same limits as fitting does. Warn if the tails of a parameter with a prior are thinly sampled."""
    kind, tree = evidence.kind, evidence.fit[evidence.kind]
    figures, posterior = evidence.fit.convergence[kind], tree["posterior"].to_dataset()
    priors, rows = evidence.fit.components[kind].named_priors(), []
    for name, variable in posterior.data_vars.items():
        own = assess(posterior[[name]], tree["sample_stats"].diverging.values)
        if own.worst:  # a constant has none
            elements = np.moveaxis(variable.values.reshape(*variable.shape[:2], -1), -1, 0)
            tails = min(map(tail_ess, elements)) if name in priors else np.nan
            rows.append((name, len(elements), own.rhat, own.ess, tails))
    table = pd.DataFrame(rows, columns=["variable", "elements", "rhat", "ess_bulk", "ess_tail"])
    if not figures.converged:
        return Check("convergence", kind, "failure", f"NOT CONVERGED: {figures}.", figures.advice, table)
    if table.ess_tail.min() < MIN_ESS / 2:
        worst = table.loc[table.ess_tail.idxmin()]
        finding = f"{figures}, but the tail ESS of `{worst.variable}` is {worst.ess_tail:.0f}."
        return Check("convergence", kind, "warning", finding, "Raise `draws` under [sampler] in a model file.", table)
    return Check("convergence", kind, "ok", f"{figures}.", table=table)
