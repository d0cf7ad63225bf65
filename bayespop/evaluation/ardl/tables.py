"""What a fitted ARDL model of migration says, and whether it passes the classical checks."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayespop.components.migration.ardl import Ardl
from bayespop.components.migration.ardl.system import System
from bayespop.errors import InputError
from bayespop.evaluation.ardl.checks import residual_checks, series_checks
from bayespop.evaluation.ardl.lags import compare_lags
from bayespop.evaluation.ardl.long_run import error_correction, long_run_multipliers
from bayespop.results.quantities import quantiles

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel


def ardl_tables(fit: FittedModel) -> dict[str, pd.DataFrame]:
    """The tables `coefficients`, `error_correction`, `multipliers`, `series_checks`, `residual_checks` and `lags`.

    It warns of a series that may be integrated of order two. docs/ardl.md explains the columns.
    """
    model = fit.model.migration
    if not isinstance(model, Ardl) or not fit.model.projection.migration:
        has = f"the migration model '{model.model}'" if fit.model.projection.migration else "migration switched off"
        raise InputError(f"This fit has {has}, and no ARDL equations.\nForecast with --model ardl, or one like it.")
    system = System(model, fit.window("migration"))
    draws = fit["migration"]["posterior"].coefficient.values.reshape(-1, len(system.terms)).astype(float)
    by_term = dict(zip(system.terms, draws.T, strict=True))

    forms: dict[tuple[str, ...], np.ndarray] = {}
    for name in system.equations:
        own = {(term.series, term.lag): values for term, values in by_term.items() if term.equation == name}
        forms |= {(name, *key): values for key, values in error_correction(own).items()}
    multipliers, stable = long_run_multipliers(system, draws)
    return {
        "coefficients": _summary({(t.equation, t.label): values for t, values in by_term.items()}, "equation", "term"),
        "error_correction": _summary(forms, "equation", "part", "term"),
        "multipliers": _summary(multipliers, "series", "flow").assign(stable_share=stable),
        "series_checks": series_checks(system),
        "residual_checks": residual_checks(system.regression),
        "lags": compare_lags(system),
    }


def _summary(draws: dict, *labels: str) -> pd.DataFrame:
    values = np.column_stack(list(draws.values())) if draws else np.empty((1, 0))
    return pd.DataFrame(list(draws), columns=list(labels)).assign(**quantiles(values))
