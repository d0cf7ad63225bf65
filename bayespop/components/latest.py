"""The base of components that hold the latest years' rates constant."""

from __future__ import annotations

from typing import ClassVar

from pydantic import Field

from bayespop.components.base import Component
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
