"""The base of models of total net migration, which spread it by a fixed age pattern."""

from __future__ import annotations

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.components.base import Component
from bayespop.demography.migrant_ages import net_shares
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.inputs.data import Data


class NetTotals(Component):
    """Half of the net migrants are women, and both sexes have the ages of the latest `pattern_years`."""

    mean: float | None = None  # net migrants a year in the future; None: as in the past
    pattern_years: int = Field(3, ge=1)

    def check(self, data: Data) -> None:
        if (known := int(net_totals(data).count())) < self.least_years:
            raise InputError(
                f"The migration model needs {self.least_years} years without a break, but has {known}.\n"
                "Choose an earlier first year, or add data."
            )

    def by_sex_and_age(self, totals: np.ndarray, data: Data) -> xr.Dataset:
        """What `simulate` returns, from net migrants (draw, year)."""
        shares = net_shares(arrays.net_migration(data).dropna("year").values[-self.pattern_years :].sum((0, 1)))
        profile = np.broadcast_to(shares / 2, (len(totals), 2, len(shares)))
        return xr.Dataset(
            {
                "net_migration": (("draw", "year", "sex", "age"), totals[..., None, None] * profile[:, None]),
                "age_profile": (("draw", "sex", "age"), profile),
            }
        )


def net_totals(data: Data) -> xr.DataArray:
    """Net migrants by year, from the growth balance; NaN in a break year."""
    return arrays.net_migration(data).sum(["sex", "age"], skipna=False)
