"""Whether the populations that a fit borrowed strength from are like its own."""

from bayespop.evaluation.diagnostics.result import Check
from bayespop.sampling.fitted_model import FittedModel


def check(fit: FittedModel) -> Check:
    """Warn of the doubts that arose in fitting."""
    if not fit.warnings:
        return Check("donors", "forecast", "ok", f"No doubts about {', '.join(donor.name for donor in fit.donors)}.")
    advice = "See with `bayespop backtest` whether the forecast does better without these donors."
    return Check("donors", "forecast", "warning", " ".join(fit.warnings), advice)
