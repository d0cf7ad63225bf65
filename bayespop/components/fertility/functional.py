"""Fertility as a functional data model (Hyndman and Booth 2008)."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from pydantic import Field, model_validator

from bayespop.components.functional.rates import FunctionalRates
from bayespop.components.functional.shapes import Concave
from bayespop.components.functional.smoothing import Spline
from bayespop.demography.curves import standard_fertility
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import age_bases


class FunctionalFertility(FunctionalRates):
    """Each year's fertility rates by the mother's age are one curve, whose logarithm can be held concave."""

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "functional"
    highest_rate: ClassVar[float] = 0.6

    box_cox: float = Field(0.2, ge=0, le=1)
    concave: bool = False

    @model_validator(mode="after")
    def _shape_needs_smoothing(self) -> FunctionalFertility:
        if self.concave and not self.smooth:
            raise ValueError("Only smoothed curves can be concave. Set smooth = true or concave = false.")
        return self

    def _events(self, data: Data) -> arrays.Events:
        return arrays.births(data)

    def _smoother(self, ages: np.ndarray) -> tuple[Spline, np.ndarray]:
        return Spline.over(age_bases.fertility_axis(ages), 14), standard_fertility(ages)

    @property
    def _shape(self) -> Concave | None:
        return Concave() if self.concave else None
