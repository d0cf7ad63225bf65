"""The latest years' rates, and the base of components that hold them constant."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from pydantic import Field

from bayespop.components.base import Component
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.inputs import arrays
from bayespop.inputs.data import Data


class Latest(Component):
    """Pools the latest `years`, and has nothing to estimate."""

    least_years: ClassVar[int] = 1

    years: int = Field(1, ge=1)

    def window(self, data: Data) -> Data:
        """A first year that is meant for all components must not stretch "latest" over decades."""
        return super().window(data).between(data.last_year - self.years + 1)

    def build(self, data: Data) -> None:
        return None

    def _span(self) -> str:
        return f"the latest {self.years} years" if self.years > 1 else "the latest year"


def latest_rates(data: Data, years: int) -> np.ndarray:
    """Births over exposure by age in the latest years together. Even without a birth they have a pattern."""
    births = arrays.births(data)
    return births.single[-years:].sum(0) / births.exposure[-years:].sum(0) + 1e-12 * standard_fertility(births.ages)


def present_rates(events: arrays.Events, standard: np.ndarray) -> np.ndarray:
    """The last year's rates by single age, with half an event at the `standard` rates added so that none is zero."""
    return (events.single[-1] + 0.5) / (events.exposure[-1] + 0.5 / standard)


def steadied_rates(deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Deaths over exposure (..., sex, age), with half a death at a standard rate added at each age from 80.

    In a small population nobody may die at the highest age, which would then be lived for ever.
    """
    ages = np.arange(deaths.shape[-1])
    extra = 0.5 * (ages >= 80)
    return (deaths + extra) / (exposure + extra / standard_death_rates(ages))
