"""Observations beside their posterior predictions."""

from dataclasses import dataclass

import xarray as xr


@dataclass(frozen=True)
class Fitted:
    """A component's observations beside what its posterior makes of them, for diagnostics."""

    observed: xr.DataArray  # (year, ...)
    expected: xr.DataArray  # (draw, year, ...)
    replicated: xr.DataArray  # (draw, year, ...): posterior predictive draws
    # (draw, ...): one entry for each observation that can be left out. None: that of the model's observed variables
    log_likelihood: xr.DataArray | None = None
