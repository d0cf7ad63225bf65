"""Functional models of rates: what fertility and mortality share."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.special import boxcox

from bayespop.components import poisson
from bayespop.components.base import Fitted
from bayespop.components.functional.component import Functional
from bayespop.components.functional.shapes import Shape
from bayespop.components.functional.smoothing import Spline, smooth_rates
from bayespop.demography.ages import SEXES
from bayespop.inputs.arrays import Events
from bayespop.inputs.data import Data

_FEW_EVENTS = 5  # below this expected count, a crude rate's logarithm is mostly noise, or does not exist


class FunctionalRates(Functional):
    """The curves are Box-Cox transforms of the rates behind Poisson counts."""

    highest_rate: ClassVar[float]  # normal errors have no upper limit, but rates have

    box_cox: float = Field(0.0, ge=0, le=1)

    def _events(self, data: Data) -> Events:
        raise NotImplementedError

    def _smoother(self, ages: np.ndarray) -> tuple[Spline, np.ndarray]:
        """The spline, and the rates ([sex,] age) that its pooled curve departs from."""
        raise NotImplementedError

    @property
    def _shape(self) -> Shape | None:
        raise NotImplementedError

    def curves(self, data: Data) -> xr.DataArray:
        events = self._events(data)
        spline, standard = self._smoother(events.ages)
        rates = np.empty(events.exposure.shape)
        for sex in np.ndindex(standard.shape[:-1]):
            own = events._replace(counts=events.counts[:, *sex], exposure=events.exposure[:, *sex])
            rates[:, *sex] = smooth_rates(own, spline, standard[sex], self._shape)
        if not self.smooth:
            crude = (events.single + (1 - self.box_cox) / 2) / events.exposure  # unbiased once transformed
            rates = np.where(rates * events.exposure < _FEW_EVENTS, rates, crude)
        coords = {"year": events.years} | ({"sex": SEXES} if rates.ndim == 3 else {}) | {"age": events.ages}
        return xr.DataArray(boxcox(rates, self.box_cox), coords)

    def _rates(self, curves: np.ndarray) -> np.ndarray:
        """Rates (draw, year[, sex], age) from curves (draw, year, sex, age)."""
        curves = np.minimum(curves, boxcox(self.highest_rate, self.box_cox))
        if self.box_cox:
            with np.errstate(divide="ignore"):  # the transform's lower end is a rate of zero
                curves = np.log1p(np.maximum(self.box_cox * curves, -1)) / self.box_cox
        rates = np.exp(curves[:, :, 0] if curves.shape[2] == 1 else curves)
        return rates if self._shape is None else self._shape.impose(rates)

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        return self._rates(self.future(posterior, horizon, rng))

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """Each year's counts, predicted from the years before."""
        events, step = self._events(data), self.one_step(posterior, rng)
        counts = poisson.fitted(self._rates(step.replicated), events, rng)
        expected = counts.expected.copy(data=(self._rates(step.expected) * events.exposure) @ events.groups)
        return replace(counts, expected=expected, log_likelihood=None)
