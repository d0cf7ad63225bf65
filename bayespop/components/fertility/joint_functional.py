"""Fertility as a functional model whose age patterns are sampled with the rest."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from bayespop.components.functional import joint
from bayespop.demography.curves import standard_fertility
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import age_bases
from bayespop.spec.prior import Prior, prior


class Priors(joint.Priors):
    """Fertility's past trends have all ended, so none is carried on for ever."""

    drift: Prior = Field(prior("Fixed", value=0), description="Each factor's long-run yearly change")


class JointFertility(joint.JointFunctional):
    """Trends in the factors are as large as their yearly steps, and fade."""

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "joint-functional"
    highest_rate: ClassVar[float] = 0.6
    observed: ClassVar[str] = "births"

    slope: float = Field(1.0, ge=0)
    priors: Priors = Priors()

    def _events(self, data: Data) -> arrays.Events:
        return arrays.births(data)

    def _shapes(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return standard_fertility(ages), age_bases.smooth_covariance(age_bases.fertility_axis(ages), 15)
