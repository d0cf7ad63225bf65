"""Mortality as a functional model, or as Lee-Carter's, whose age patterns are sampled with the rest."""

from typing import ClassVar

import numpy as np

from bayespop.components.functional.joint import JointFunctional
from bayespop.demography.curves import standard_death_rates
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import age_bases


class JointMortality(JointFunctional):
    """Each sex has its own factors and loadings."""

    kind: ClassVar[str] = "mortality"
    model: ClassVar[str] = "joint-functional"
    highest_rate: ClassVar[float] = 20.0
    observed: ClassVar[str] = "deaths"

    def _events(self, data: Data) -> arrays.Events:
        return arrays.deaths(data)

    def _shapes(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        apart = 0.3 * np.diag((ages == 0) | (ages == ages[-1]))  # infants and the open group
        return standard_death_rates(ages), age_bases.smooth_covariance(age_bases.mortality_axis(ages), 35) + apart
