"""Hartmann's (2004) model of fertility."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.components.base import Component
from bayespop.components.draws import by_draw
from bayespop.components.latest import latest_rates
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes.barriers import Rule, walk_between
from bayespop.processes.gaussian import shared
from bayespop.spec.bounds import Bounds
from bayespop.spec.prior import Positive, about
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Priors(Section):
    """docs/papers/hartmann.md gives the reasons."""

    step: Positive = about(0.07, 0.7)
    """The size of a year's change in the TFR."""


class BarrierWalk(Component):
    """A fixed age pattern, times a TFR that walks at random between two barriers.

    tfr[t] = tfr[t-1] + step e[t]

    The barriers are a view of the future: `step` is estimated from the past as if there were none.
    """

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "barrier-walk"
    least_years: ClassVar[int] = 2

    barriers: Bounds = (1.6, 2.4)
    rule: Rule = "reflect"
    start: float | None = Field(None, ge=0, le=12)  # None: the latest TFR
    pattern_years: int = Field(1, ge=1)
    priors: Priors = Priors()

    def check(self, data: Data) -> None:
        if not self.barriers[0] <= (start := self._start(data)) <= self.barriers[1]:
            raise InputError(
                f"The TFR starts at {start:.2f}, outside its barriers {list(self.barriers)}.\n"
                "Under [fertility], widen `barriers` or give a `start` between them."
            )

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        tfr = _observed_tfr(data)
        with pm.Model(coords={"year": tfr.year.values[1:]}) as model:
            step = self.variable("step")
            before = pm.Data("tfr_before", tfr.values[:-1], dims="year")
            pm.Normal("tfr", before, step, observed=shared(tfr[1:]), dims="year")
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        tfr = walk_between(self._start(data), by_draw(posterior, "step"), self.barriers, self.rule, horizon, rng)
        rates = latest_rates(data, self.pattern_years)
        return np.maximum(tfr.T, 0)[..., None] * (rates / rates.sum())

    def _start(self, data: Data) -> float:
        return float(_observed_tfr(data)[-1]) if self.start is None else self.start


def _observed_tfr(data: Data) -> xr.DataArray:
    births = arrays.births(data)
    return xr.DataArray(births.rates.sum(1), {"year": births.years}, name="tfr")
