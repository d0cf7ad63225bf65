"""Whether the populations that a fit borrowed strength from are like its own."""

from bayespop.evaluation.diagnostics.result import Check
from bayespop.fit import Fit


def check(fit: Fit) -> Check:
    """Warn of the doubts that arose in fitting."""
    if not fit.warnings:
        return Check("donors", "forecast", "ok", f"No doubts about {', '.join(donor.name for donor in fit.donors)}.")
    advice = "See with `bayespop backtest` whether the forecast does better without these donors."
    return Check("donors", "forecast", "warning", " ".join(fit.warnings), advice)
