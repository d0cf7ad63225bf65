"""Mortality as a functional data model (Hyndman and Booth 2008), of which Lee-Carter is a case."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from bayespop.components.functional.rates import FunctionalRates
from bayespop.components.functional.shapes import Rising
from bayespop.components.functional.smoothing import Spline
from bayespop.demography.curves import standard_death_rates
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import age_bases


class FunctionalMortality(FunctionalRates):
    """Each year's death rates are one curve for each sex. Smoothed ones rise with age from `rising_from`."""

    kind: ClassVar[str] = "mortality"
    model: ClassVar[str] = "functional"
    highest_rate: ClassVar[float] = 20.0

    rising_from: int = Field(65, ge=10, le=120)

    def _events(self, data: Data) -> arrays.Events:
        return arrays.deaths(data)

    def _smoother(self, ages: np.ndarray) -> tuple[Spline, np.ndarray]:
        stretched = age_bases.mortality_axis(ages)
        return Spline.over(stretched, 30, first_apart=0.3), standard_death_rates(ages)

    @property
    def _shape(self) -> Rising | None:
        return Rising(self.rising_from) if self.smooth else None
