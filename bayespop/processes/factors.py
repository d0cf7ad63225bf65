"""Latent factors: fixed age curves, each times its own time series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayespop.processes.age_bases import precisions
from bayespop.processes.gaussian import gaussian
from bayespop.processes.series import DampedTrend

SCALE_SPREAD = 0.5  # a curve may well change twice or half as fast as the others


@dataclass(frozen=True)
class Factors:
    """Curves whose series follow one process, with scales that are log-normal around a common one.

    In the model, `name` is the series (year, `name`_curve) and `name`_scale their own scales.
    """

    name: str
    process: DampedTrend
    curves: np.ndarray  # (curve, cell)
    weights: np.ndarray  # (cell, cell): the information in one year's data
    years: int

    @property
    def precision(self) -> np.ndarray:
        """How precisely the data give each wave's coefficient (wave, curve)."""
        return np.tile(precisions(self.curves, self.weights), (self.years - 1, 1))

    def sd(self, scale: Any, noise: Any) -> np.ndarray:
        """The same coefficients' prior standard deviation."""
        return self.process.sd(self.process.waves(self.years)[1][:, None], scale, noise)

    def surface(self, coefficients: np.ndarray) -> np.ndarray:
        """What these coefficients add to the log rates (year, cell)."""
        return self.process.waves(self.years)[0] @ coefficients @ self.curves

    def gradient(self, by_cell: np.ndarray) -> np.ndarray:
        """A gradient in the log rates, carried back to the coefficients."""
        return self.process.waves(self.years)[0].T @ by_cell @ self.curves.T

    def variable(self, scale: Any, noise: Any, dims: tuple[str, ...]) -> Any:
        """Add the series and their curves to the current PyMC model, and give their product (year, *`dims`)."""
        import pymc as pm

        model, dim = pm.modelcontext(None), f"{self.name}_curve"
        model.add_coord(dim, np.arange(1, len(self.curves) + 1))
        own = pm.LogNormal(f"{self.name}_scale", pm.math.log(scale), SCALE_SPREAD, dims=dim)
        series = self.process.variable(self.name, own, noise, ("year", dim))
        cells = [len(model.coords[name]) for name in dims]
        curves = pm.Data(f"{self.name}_curves", self.curves.reshape(-1, *cells), dims=(dim, *dims))
        return (series @ curves.reshape(self.curves.shape)).reshape((self.years, *cells))


@dataclass(frozen=True)
class Baseline:
    """The log rates' average over the years: a standard schedule plus a smooth departure from it."""

    standard: np.ndarray  # (cell,)
    curves: np.ndarray  # (curve, cell)
    weights: np.ndarray  # (cell, cell): the information in all years' data

    @property
    def precision(self) -> np.ndarray:
        """How precisely the data give each curve's coefficient."""
        return precisions(self.curves, self.weights)

    def variable(self, scale: Any, dims: tuple[str, ...]) -> Any:
        """The schedule in the current PyMC model, as `baseline`."""
        import pymc as pm

        cells = [len(pm.modelcontext(None).coords[name]) for name in dims]
        return gaussian("baseline", self.curves.T.reshape(*cells, -1), scale, dims, offset=self.standard.reshape(cells))
