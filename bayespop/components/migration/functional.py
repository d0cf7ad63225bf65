"""Net migration as a functional data model (Hyndman and Booth 2008)."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr

from bayespop.components.base import Fitted
from bayespop.components.functional.component import Functional, Process, resampled
from bayespop.components.functional.decomposition import Decomposition
from bayespop.components.functional.smoothing import Spline, smooth_numbers
from bayespop.inputs import arrays
from bayespop.inputs.data import Data

if TYPE_CHECKING:
    import pymc as pm


class FunctionalMigration(Functional):
    """Each year's net migrants by the growth balance are one curve for each sex, in persons and untransformed.

    What smoothing took out of the past years is resampled and added to the future ones, as
    Poisson chance is to births and deaths.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "functional"

    process: Process = "level"

    def _usable_years(self, data: Data) -> int:
        return _known(data).sizes["year"]

    def curves(self, data: Data) -> xr.DataArray:
        net = _known(data)
        if not self.smooth:
            return net
        spline = Spline.over(np.sqrt(net.age.values + 30), 30, first_apart=0.3)  # the newborn have half a year to move
        return net.copy(data=np.stack([smooth_numbers(own, spline) for own in net.values.swapaxes(0, 1)], 1))

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        with super().build(data) as model:
            pm.Data("net_migration", _known(data).values, dims=("year", "sex", "age"))
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        for_curves, for_noise = rng.spawn(2)
        curves = self.future(posterior, horizon, for_curves)
        return curves + resampled(_noise(posterior), len(curves), horizon, for_noise)

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """Each year's net migrants by sex and age, predicted from the years before."""
        observed, noise, step = posterior.net_migration, _noise(posterior), self.one_step(posterior, rng)
        replicated = step.replicated + resampled(noise, len(step.replicated), len(noise), rng)
        by_draw = [
            xr.DataArray(values, observed.coords, ("draw", *observed.dims))
            for values in (step.expected + noise.mean(0), replicated)
        ]
        return Fitted(observed, by_draw[0], by_draw[1])


def _known(data: Data) -> xr.DataArray:
    """Net migrants (year, sex, age reached), without the break years."""
    return arrays.net_migration(data).dropna("year")


def _noise(posterior: xr.Dataset) -> np.ndarray:
    parts = Decomposition.read(posterior)
    return posterior.net_migration.values - parts.curves(parts.series) - parts.residuals
