"""Priors as plain data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, ConfigDict, model_validator

from bayespop.errors import did_you_mean
from bayespop.spec.section import Section


class _Family(NamedTuple):
    parameters: tuple[str, ...]  # as PyMC names them
    support: tuple[float, float] | None  # None where the parameters give it
    scipy: Callable[..., Any]  # from scipy.stats and the parameters


_REAL, _POSITIVE = (-np.inf, np.inf), (0, np.inf)
FAMILIES = {
    "Normal": _Family(("mu", "sigma"), _REAL, lambda st, mu, sigma: st.norm(mu, sigma)),
    "StudentT": _Family(("nu", "mu", "sigma"), _REAL, lambda st, nu, mu, sigma: st.t(nu, mu, sigma)),
    "LogNormal": _Family(("mu", "sigma"), _POSITIVE, lambda st, mu, sigma: st.lognorm(sigma, 0, np.exp(mu))),
    "HalfNormal": _Family(("sigma",), _POSITIVE, lambda st, sigma: st.halfnorm(0, sigma)),
    "Exponential": _Family(("lam",), _POSITIVE, lambda st, lam: st.expon(0, 1 / lam)),
    "Gamma": _Family(("alpha", "beta"), _POSITIVE, lambda st, alpha, beta: st.gamma(alpha, 0, 1 / beta)),
    "Beta": _Family(("alpha", "beta"), (0, 1), lambda st, alpha, beta: st.beta(alpha, beta)),
    "Uniform": _Family(("lower", "upper"), None, lambda st, lower, upper: st.uniform(lower, upper - lower)),
    "TruncatedNormal": _Family(
        ("mu", "sigma", "lower", "upper"),
        None,
        lambda st, mu, sigma, lower, upper: st.truncnorm((lower - mu) / sigma, (upper - mu) / sigma, mu, sigma),
    ),
    "Fixed": _Family(("value",), None, lambda st, value: None),
}


class Prior(Section):
    """A distribution and its parameters, named as in PyMC: `Prior(distribution="Normal", mu=0, sigma=1)`.

    A parameter is a number, or a list with one number for each element of a vector. Wherever a
    prior is expected, a bare number or list fixes the value.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | tuple[float, ...]]

    distribution: str

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        if not isinstance(given, Mapping | Prior):
            given = {"distribution": "Fixed", "value": given}
        if isinstance(given, Prior):
            return given
        name = given.get("distribution")
        if name is None:
            raise ValueError('A prior needs a distribution, as in { distribution = "Normal", mu = 0, sigma = 1 }.')
        if not isinstance(name, str) or name not in FAMILIES:
            raise ValueError(f"There is no distribution '{name}'. {did_you_mean(str(name), FAMILIES)}")
        needed = FAMILIES[name].parameters
        for key in given.keys() - {"distribution", *needed}:
            raise ValueError(f"{name} has no parameter '{key}'. {did_you_mean(key, needed)}")
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"{name} needs {' and '.join(missing)}. Give all of {', '.join(needed)}.")
        return {"distribution": name} | {key: _numbers(key, given[key]) for key in needed}

    @model_validator(mode="after")
    def _possible(self) -> Prior:
        values = self.parameters
        if len({value.size for value in values.values() if value.ndim}) > 1:
            raise ValueError("Its lists differ in length. Give each as many numbers, or a single one.")
        for key in values.keys() & {"sigma", "nu", "lam", "alpha", "beta"}:
            if np.any(values[key] <= 0):
                raise ValueError(f"{key} is {values[key]}, but must be above zero.")
        if "lower" in values and np.any(values["lower"] >= values["upper"]):
            raise ValueError("lower is not below upper. Swap them.")
        return self

    @property
    def parameters(self) -> dict[str, np.ndarray]:
        """The parameters as arrays."""
        return {key: np.array(value, dtype=float) for key, value in self.__pydantic_extra__.items()}

    @property
    def is_fixed(self) -> bool:
        """Whether this is a single value, not a distribution."""
        return self.distribution == "Fixed"

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest possible value."""
        given = self.parameters
        return FAMILIES[self.distribution].support or (
            given["value" if self.is_fixed else "lower"].min(),
            given["value" if self.is_fixed else "upper"].max(),
        )

    @property
    def median(self) -> np.ndarray:
        """The median, or the fixed value."""
        return self.parameters["value"] if self.is_fixed else np.asarray(self.to_scipy().median())

    def to_scipy(self) -> Any:
        """The same distribution, frozen in SciPy; None for a fixed value."""
        from scipy import stats

        return FAMILIES[self.distribution].scipy(stats, **self.parameters)

    def __str__(self) -> str:
        given = ", ".join(f"{key}={np.round(value, 5).tolist()}" for key, value in self.parameters.items())
        return f"{self.distribution}({given})"


def _numbers(key: str, value: Any) -> float | tuple[float, ...]:
    numbers = np.asarray(value) if np.iterable(value) and all(np.isscalar(v) for v in value) else value
    if np.ndim(numbers) > 1 or np.asarray(numbers).dtype.kind not in "fiu" or not np.size(numbers):
        raise ValueError(f"{key} is {value!r}. Give a number or a list of numbers, without quotation marks.")
    if not np.isfinite(numbers).all():
        raise ValueError(f"{key} is {value!r}. Give a finite number.")
    return tuple(map(float, numbers)) if np.ndim(numbers) else float(numbers)


def prior(distribution: str, **parameters: Any) -> Prior:
    """Shorthand for a component's default priors."""
    return Prior.model_validate({"distribution": distribution, **parameters})


def about(median: float, spread: float) -> Prior:
    """A log-normal prior by its median and the standard deviation of its logarithm."""
    return prior("LogNormal", mu=round(float(np.log(median)), 2), sigma=spread)


def _within(lower: float, upper: float, advice: str) -> AfterValidator:
    def check(given: Prior) -> Prior:
        if given.support[0] < lower or given.support[1] > upper:
            raise ValueError(f"{given} allows values outside {lower:g} to {upper:g}. Use {advice}.")
        return given

    return AfterValidator(check)


Positive = Annotated[Prior, _within(0, np.inf, "a positive distribution, such as LogNormal or HalfNormal")]
Fraction = Annotated[Prior, _within(0, 1, "Beta, or Uniform or TruncatedNormal with limits in that range")]
Correlation = Annotated[Prior, _within(-1, 1, "Beta, or Uniform or TruncatedNormal with limits in that range")]
