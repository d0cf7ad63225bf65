"""The tables under [migration] in a model file with `model = "ardl"`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StrictInt, field_validator, model_validator

from bayespop.spec.prior import Fraction, Positive, Prior, about, prior
from bayespop.spec.section import Section

Lag = Annotated[StrictInt, Field(ge=0, le=50)]
_Level = Annotated[Prior | None, BeforeValidator(lambda given: None if given == "data" else given)]


class Equation(Section):
    """One flow's terms. With `ratio_of` they explain the logarithm of its ratio to that flow."""

    lags: dict[str, tuple[Lag, ...]] = Field(default_factory=dict)
    ratio_of: str = ""

    @field_validator("lags", mode="before")
    @classmethod
    def _lists(cls, lags: Any) -> Any:
        for series, given in lags.items() if isinstance(lags, dict) else ():
            if not isinstance(given, list | tuple):
                raise ValueError(f"{series} is {given!r}. List its lags in years, as in {series} = [0, 1].")
        return lags

    @field_validator("lags")
    @classmethod
    def _in_order(cls, lags: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        return {series: tuple(sorted(set(lags[series]))) for series in sorted(lags) if lags[series]}


class Covariate(Section):
    """How to treat a column of covariates.csv, or how to make a level from one."""

    positive: bool = False  # its future is modelled in logarithms
    chained_from: str = ""  # a column of growth rates in per cent
    base_year: int | None = None  # when the chained level is 100; left out, the last year of data

    @model_validator(mode="after")
    def _of_one_kind(self) -> "Covariate":
        if self.base_year is not None and not self.chained_from:
            raise ValueError("base_year belongs to a chained level. Add chained_from, or remove it.")
        return self


class Dummy(Section):
    """One from `first_year` to `last_year`, or for ever after, and zero in other years."""

    first_year: int
    last_year: int | None = None

    @model_validator(mode="after")
    def _in_order(self) -> "Dummy":
        if self.last_year is not None and self.last_year < self.first_year:
            raise ValueError(f"It ends in {self.last_year}, before it starts in {self.first_year}. Swap the years.")
        return self


class LongRun(Section):
    """What follows the equations. Levels are net migrants a year: a number, a distribution or "data"."""

    after: int = Field(5, ge=0)  # years of the forecast that the equations have to themselves
    handover: int = Field(10, ge=1)  # years from then until only the long run is left
    years: int = Field(25, ge=5)  # levels and swings are taken from these latest years of flows
    net_migration: _Level = None
    by_citizenship: dict[str, _Level] = Field(default_factory=dict)
    swings: float = Field(1.0, ge=0, le=10)  # their size around the level, against that of the past

    @model_validator(mode="after")
    def _single_values(self) -> "LongRun":
        for level in (self.net_migration, *self.by_citizenship.values()):
            if level is not None and any(value.ndim for value in level.parameters.values()):
                raise ValueError(f"{level} holds a list. Give each long-run level one number or one distribution.")
        return self


class Priors(Section):
    """Effects and shocks are in standard deviations of the series. docs/ardl.md gives the reasons."""

    persistence: Prior = prior("Fixed", value=0.5)
    persistence_scale: Positive = prior("Fixed", value=0.25)
    effect_scale: Positive = about(0.35, 0.5)
    pooling: Fraction = prior("Beta", alpha=2, beta=2)
    shock_scale: Positive = about(0.4, 1.0)
    lkj_shape: Positive = prior("Fixed", value=2)
    covariate_effect_scale: Positive = prior("Fixed", value=0.25)
    covariate_shock_scale: Positive = about(0.6, 1.0)

    @model_validator(mode="after")
    def _not_degenerate(self) -> "Priors":
        if self.pooling.is_fixed and (self.pooling.median == 1).any():
            raise ValueError("pooling cannot be fixed at 1. For coefficients that are all but equal, use 0.99.")
        for name, given in self:
            if name.endswith(("scale", "shape")) and given.is_fixed and (given.median == 0).any():
                raise ValueError(f"{name} cannot be fixed at 0. Give it a small positive number.")
        return self
