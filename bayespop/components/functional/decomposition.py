"""Functional principal components: each sex's curves as a mean, a few factors and what is left."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespop.processes.age_bases import upright

_DIMS = {
    "baseline": ("sex", "age"),
    "factors": ("year", "sex", "factors_curve"),
    "factors_curves": ("factors_curve", "sex", "age"),
    "factors_explained": ("factors_curve", "sex"),
    "residuals": ("year", "sex", "age"),
}


@dataclass(frozen=True)
class Decomposition:
    """Fields have the dimensions above. Fertility's `sex` has length one here, and is left out in a fit."""

    baseline: np.ndarray
    factors: np.ndarray
    factors_curves: np.ndarray  # orthonormal for each sex
    factors_explained: np.ndarray  # shares of the variance around the baseline
    residuals: np.ndarray

    @classmethod
    def of(cls, curves: np.ndarray, count: int) -> Decomposition:
        """The first `count` principal components of curves (year, sex, age)."""
        baseline = curves.mean(0)
        _, sizes, directions = np.linalg.svd((curves - baseline).swapaxes(0, 1), full_matrices=False)
        basis = np.stack([upright(own[:count]) for own in directions], 1)
        factors = np.einsum("tsx,ksx->tsk", curves - baseline, basis)
        explained = sizes[:, :count].T ** 2 / np.maximum((sizes**2).sum(1), 1e-300)
        return cls(baseline, factors, basis, explained, curves - baseline - np.einsum("tsk,ksx->tsx", factors, basis))

    @classmethod
    def read(cls, posterior: xr.Dataset) -> Decomposition:
        """What `store` kept."""
        stored = posterior[list(_DIMS)]
        stored = stored if "sex" in stored.dims else stored.expand_dims("sex")
        return cls(**{name: stored[name].transpose(*dims).values for name, dims in _DIMS.items()})

    def store(self) -> None:
        """Keep the fields as data of the current PyMC model."""
        import pymc as pm

        for name, dims in _DIMS.items():
            values = getattr(self, name)
            if len(self.baseline) == 1:
                values, dims = values.squeeze(dims.index("sex")), tuple(dim for dim in dims if dim != "sex")
            pm.Data(name, values, dims=dims)

    @property
    def unit(self) -> np.ndarray:
        """Each series' root mean square change in a year (sex x curve), in which the priors are stated."""
        return np.sqrt(np.mean(np.diff(self.factors, axis=0) ** 2, 0)).ravel() + 1e-12

    @property
    def series(self) -> np.ndarray:
        """The factors (year, sex x curve) in that unit, from their first year's value."""
        return (self.factors - self.factors[0]).reshape(len(self.factors), -1) / self.unit

    @property
    def loadings(self) -> np.ndarray:
        """What one unit of each series adds to the curves (sex x curve, sex, age)."""
        sexes, ages = self.baseline.shape
        spread = np.einsum("ksx,sr->skrx", self.factors_curves, np.eye(sexes)).reshape(-1, sexes, ages)
        return spread * self.unit[:, None, None]

    def curves(self, series: np.ndarray) -> np.ndarray:
        """The curves (..., sex, age) for values (..., sex x curve) of the series."""
        return self.baseline + np.tensordot(series + self.factors[0].ravel() / self.unit, self.loadings, 1)
