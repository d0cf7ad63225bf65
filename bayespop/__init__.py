"""Bayesian population forecasts by age and sex."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "Assumption": "spec.assumption",
    "Component": "components.base",
    "ConvergenceWarning": "errors",
    "Data": "inputs.data",
    "Fit": "fit",
    "Forecast": "forecast",
    "InputError": "errors",
    "Model": "model",
    "Prior": "spec.prior",
    "Section": "spec.section",
    "ardl_tables": "evaluation.ardl.tables",
    "backtest": "evaluation.backtests.backtest",
    "check_data": "inputs.check",
    "diagnose": "evaluation.diagnostics.diagnose",
    "compare": "comparison",
    "example": "inputs.examples",
    "learn": "learning",
    "load": "saved",
    "prior_predictive": "evaluation.experiments.priors_alone",
    "prior_sensitivity": "evaluation.experiments.sensitivity",
    "range_probability": "evaluation.experiments.ranges",
    "read_data": "inputs.folder",
    "variance_shares": "evaluation.experiments.uncertainty",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayespop' has no attribute '{name}'")
    return getattr(import_module(f"bayespop.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
