"""The default fertility's keys in a model file. models/default.toml gives their values."""

from typing import Any, ClassVar

from pydantic import Field

from bayespop.components.base import Component
from bayespop.spec.defaults import defaults
from bayespop.spec.prior import Correlation, Fraction, Positive, Prior
from bayespop.spec.section import Section

DEFAULT = defaults("fertility")
_OF_THE_TRANSITION = ("transition_pace", "stall_scale")


def _key(name: str, description: str, **limits: Any) -> Any:
    return Field(DEFAULT[name], description=description, **limits)


class Priors(Section):
    """Scales are in units of log rates a year."""

    long_run_tfr: Positive = _key("long_run_tfr", "The TFR around which the population moves after its transition")
    transition_pace: Positive = _key("transition_pace", "The share by which the TFR falls in a year of mid-transition")
    stall_scale: Positive = _key("stall_scale", "How much stalls and spurts change that pace")
    pull: Fraction = _key("pull", "The share of a swing away from the trend that is undone each year")
    momentum: Correlation = _key("momentum", "The share of a swing's yearly change that recurs in the next year")
    tfr_scale: Positive = _key("tfr_scale", "The size of an ordinary year's shock to the TFR, as a share of it")
    volatility_scale: Positive = _key("volatility_scale", "How much calm and turbulent eras differ in their shocks")
    baseline_scale: Positive = _key("baseline_scale", "How far the age pattern lies from the standard one")
    age_scale: Positive = _key("age_scale", "A year's lasting change in one age's share of the births")
    age_noise: Positive = _key("age_noise", "A year's passing change in one age's share of the births")


class FertilitySettings(Component):
    """The settings of `FactorFertility`, kept apart so that its file reads as its equations."""

    _renamed: ClassVar[dict[str, str]] = {"age_momentum": "age_slope"}

    transition: bool = _key("transition", "Whether the TFR has a trend; if not, it only swings around long_run_tfr")
    onset_tfr: float = _key("onset_tfr", "The TFR at which the transition has reached half of its pace", gt=0)
    settling: float = _key("settling", "The share of the trend's gap that closes in a year near its end", ge=0, le=0.5)
    stall_memory: float = _key("stall_memory", "The share of a stall or spurt that is left a year later", ge=0, lt=1)
    volatility_memory: float = _key("volatility_memory", "The share of calm or turbulence left a year on", ge=0, lt=1)
    tails: float = _key("tails", "The shocks' degrees of freedom: with fewer, large ones are more common", gt=2)
    age_pull: float = _key("age_pull", "The share of the age pattern's gap to its goal closed in a year", ge=0, le=0.5)
    postponement_tfr: float = _key("postponement_tfr", "The TFR at which the late goal replaces the early one", gt=0)
    early_mean_age: float = _key("early_mean_age", "The mean age at childbearing of the early goal", ge=18, le=42)
    late_mean_age: float = _key("late_mean_age", "The mean age at which postponement ends", ge=18, le=42)
    early_spread: float = _key("early_spread", "The standard deviation of mothers' ages in the early goal", ge=2, le=10)
    late_spread: float = _key("late_spread", "The standard deviation of mothers' ages in the late goal", ge=2, le=10)
    age_factors: int = _key("age_factors", "The number of curves by which the age pattern changes shape", ge=1, le=30)
    age_slope: float = _key("age_slope", "The size of the age pattern's own trends, against a year's step", ge=0)
    timing_damping: float = _key("timing_damping", "The share of a trend in timing left a year later", ge=0, lt=1)
    age_damping: float = _key("age_damping", "The share of a trend in the pattern's shape left a year on", ge=0, lt=1)
    age_memory: float = _key("age_memory", "The share of a change of shape that is left a year later", ge=0, le=1)
    dispersion: bool = _key("dispersion", "Whether births may vary more or less than Poisson counts")
    priors: Priors = Priors()

    def named_priors(self) -> dict[str, Prior]:
        unused = () if self.transition else _OF_THE_TRANSITION
        return {name: prior for name, prior in super().named_priors().items() if name not in unused}
