"""The forecast that any model should beat: nothing changes."""

import numpy as np
import xarray as xr

from bayespop.components.specification import Specification
from bayespop.inputs.data import Data
from bayespop.projection.paths import MAIN
from bayespop.projection.projector import project
from bayespop.results.history import history
from bayespop.sampling.fitted_model import FittedModel

MIGRATION_YEARS = 5  # one year's migration is too erratic to be a fair rival


def constant_rates(data: Data, horizon: int, max_age: int = 100) -> xr.DataTree:
    """One path without chance, with the last year's birth and death rates and the latest years' mean net migrants."""
    fit = FittedModel(Specification.model_validate({"projection": {"max_age": max_age, "chance": False}}), data, 0, {})
    past, years = history(fit.closed), fit.base_year + np.arange(horizon)
    migrants = past["flows"].net_migration.dropna("year").isel(year=slice(-MIGRATION_YEARS, None))
    held = {kind: past[f"paths/{kind}"][MAIN[kind]].sel(year=data.last_year) for kind in ("fertility", "mortality")}
    held["migration"] = migrants.mean("year").fillna(0)
    paths = {
        kind: values.drop_vars("year", errors="ignore").expand_dims(year=years, axis=1).to_dataset(name=MAIN[kind])
        for kind, values in held.items()
    }
    return project(fit, paths, seed=0, workers=1, exact_base=True)
