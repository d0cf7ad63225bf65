"""The sections of a model file that belong to no component."""

from typing import Literal

from pydantic import Field

from bayespop.spec.section import Section


class Sampler(Section):
    """How NUTS is run."""

    chains: int = Field(4, ge=2, le=64)
    tune: int = Field(200, ge=20, le=100_000)
    draws: int = Field(500, ge=20, le=100_000)
    target_accept: float = Field(0.8, gt=0.5, lt=1)
    attempts: int = Field(5, ge=1, le=6)  # each further one continues the chains to at most twice their length


class Projection(Section):
    """How the cohort-component projector is run."""

    max_age: int = Field(100, ge=80, le=120)
    chance: bool = True
    migration: bool = True
    sex_ratio_at_birth: float | None = Field(None, ge=0.5, le=2)  # None: from the data, or else 1.055
    split_ages: Literal["cohorts", "spline"] = "cohorts"  # how a grouped population gets its single ages

    def uses(self, kind: str) -> bool:
        """Whether the component of this kind is switched on."""
        return kind != "migration" or self.migration
