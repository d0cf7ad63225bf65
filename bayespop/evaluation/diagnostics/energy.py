"""Whether NUTS moves freely between levels of energy."""

import pandas as pd

from bayespop.evaluation.diagnostics.arviz_compat import bfmi
from bayespop.evaluation.diagnostics.evidence import Evidence
from bayespop.evaluation.diagnostics.result import Check

MIN_BFMI = 0.3


def check(evidence: Evidence) -> Check:
    """Warn if any chain's fraction of missing information is low."""
    statistics = evidence.fit[evidence.kind]["sample_stats"]
    table = pd.DataFrame(
        {
            "chain": statistics.chain.values,
            "bfmi": bfmi(statistics.energy.values),
            "divergences": statistics.diverging.values.sum(1),
        }
    )
    finding = f"The lowest BFMI of {len(table)} chains is {table.bfmi.min():.2f}."
    if (table.bfmi >= MIN_BFMI).all():
        return Check("energy", evidence.kind, "ok", finding, table=table)
    advice = f"Below {MIN_BFMI}, the chains may miss the posterior's tails. Give the scales tighter priors."
    return Check("energy", evidence.kind, "warning", finding, advice, table)
