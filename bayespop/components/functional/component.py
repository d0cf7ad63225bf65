"""The functional data model that fertility, mortality and migration share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from bayespop.components.base import Component
from bayespop.components.functional.decomposition import Decomposition
from bayespop.components.functional.exponential_smoothing import ExponentialSmoothing, State
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.processes.gaussian import shared
from bayespop.spec.prior import Fraction, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm

Process = Literal["damped_trend", "drift", "level", "random_walk"]
# The parameters that each process has. The others keep the values that make a random walk.
_PARAMETERS = {
    "damped_trend": ("scale", "smoothing", "slope_smoothing", "damping"),
    "drift": ("scale", "smoothing", "drift"),
    "level": ("scale", "smoothing"),
    "random_walk": ("scale", "drift"),
}


class Priors(Section):
    """`scale` and `drift` are in units of a series' typical yearly change. docs/functional.md gives the reasons."""

    scale: Positive = about(1.0, 0.7)
    """The size of a year's surprise in each factor, against its typical yearly change."""
    smoothing: Fraction = prior("Beta", alpha=1.5, beta=1)
    """The share of a surprise that lasts."""
    slope_smoothing: Fraction = prior("Beta", alpha=1.5, beta=5)
    """The share of a lasting change that becomes a new trend."""
    damping: Fraction = prior("Uniform", lower=0.8, upper=0.98)
    """The share of a trend that is left a year later."""
    drift: Prior = prior("Normal", mu=0, sigma=1)
    """Each factor's long-run yearly change, against its typical one."""


class OneStep(NamedTuple):
    """Each observed year's curve (draw, year, sex, age), as predicted from the years before."""

    expected: np.ndarray
    replicated: np.ndarray


class Functional(Component):
    """Smooth age curves as a mean and orthonormal basis functions, each times its own time series.

    curve[t, s, x] = baseline[s, x] + sum_k factors[t, s, k] factors_curves[k, s, x] + residuals[t, s, x]

    The right side is the curves' principal components. Each factor follows an exponential-smoothing
    model, whose parameters are sampled. A subclass says what the curves are, and turns future ones
    into rates or migrants.
    """

    factors: int = Field(6, ge=1, le=20)
    smooth: bool = True
    process: Process = "damped_trend"
    fit_horizon: int = Field(1, ge=1, le=20)  # the process is fitted to its errors up to this many years ahead
    residuals: Literal["resample", "last", "none"] = "resample"
    adjust_variance: bool = True
    priors: Priors = Priors()

    @model_validator(mode="after")
    def _priors_apply(self) -> Functional:
        for name, given in self.priors:
            if name not in _PARAMETERS[self.process] and given != Priors.model_fields[name].default:
                raise ValueError(
                    f"The process '{self.process}' has no {name}, only {', '.join(_PARAMETERS[self.process])}. "
                    "Remove that prior, or choose another process."
                )
        if self.priors.scale.is_fixed and self.priors.scale.support[0] == 0:
            raise ValueError("The prior of scale fixes it at zero, which rules out the data. Give a positive value.")
        return self

    def named_priors(self) -> dict[str, Prior]:
        return {name: getattr(self.priors, name) for name in _PARAMETERS[self.process]}

    def curves(self, data: Data) -> xr.DataArray:
        """The past curves (year[, sex], age), smoothed and transformed."""
        raise NotImplementedError

    def check(self, data: Data) -> None:
        years = self._usable_years(data)
        if years < (needed := max(self.factors + 2, self.fit_horizon + 2, self.least_years)):
            raise InputError(
                f"The functional {self.kind} model needs {needed} years of data, but has {years}.\n"
                "Lower `factors` or `fit_horizon`, choose an earlier first year, or add data."
            )

    def _usable_years(self, data: Data) -> int:
        return data.last_year - data.first_year + 1

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        curves = self.curves(data)
        years, ages = curves.sizes["year"], curves.sizes["age"]
        parts = Decomposition.of(curves.values.reshape(years, -1, ages), self.factors)
        coords = {dim: curves[dim].values for dim in curves.dims} | {"factors_curve": np.arange(self.factors) + 1}
        labels = [f"{sex} {k}".strip() for sex in coords.get("sex", [""]) for k in coords["factors_curve"]]

        with pm.Model(coords=coords | {"series": labels}) as model:
            process = ExponentialSmoothing(**{name: self.variable(name, "series") for name in self.named_priors()})
            parts.store()
            series = shared(parts.series)
            if self.fit_horizon > 1:
                pm.Potential("errors_further_ahead", process.penalty(series, years, self.fit_horizon).sum())
            pm.Normal("factor_series", *process.predictions(series, years), observed=series, dims=("year", "series"))
        return model

    def future(self, posterior: xr.Dataset, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """Future curves (draw, year, sex, age)."""
        for_start, for_shocks, for_errors = rng.spawn(3)
        parts, process, state = self._resume(posterior, for_start)
        shocks = for_shocks.standard_normal((horizon, *state.level.shape))
        centre, path = process.simulate(state, 0 * shocks), process.simulate(state, shocks)
        return self._around(centre, path - centre, parts, state, for_errors, parts.residuals[-1])[1]

    def one_step(self, posterior: xr.Dataset, rng: np.random.Generator) -> OneStep:
        """The forecast's first year, made for each observed year."""
        parts, process, state = self._resume(posterior, rng)
        shocks = process.scale * rng.standard_normal(state.errors.shape)
        before = np.concatenate([parts.residuals[:1], parts.residuals[:-1]])
        return OneStep(*self._around(parts.series[:, None] - state.errors, shocks, parts, state, rng, before))

    def _resume(
        self, posterior: xr.Dataset, rng: np.random.Generator
    ) -> tuple[Decomposition, ExponentialSmoothing, State]:
        parts = Decomposition.read(posterior)
        process = ExponentialSmoothing(**self._priors_by_draw(posterior))
        return parts, process, process.state(parts.series, rng)

    def _around(
        self,
        centre: np.ndarray,
        departure: np.ndarray,
        parts: Decomposition,
        state: State,
        rng: np.random.Generator,
        last_residuals: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The central and the random curves (draw, year, sex, age), from the series' (year, draw, series)."""
        expected = parts.curves(centre.swapaxes(0, 1)) + (last_residuals if self.residuals == "last" else 0)
        error = np.tensordot(departure.swapaxes(0, 1), parts.loadings, 1)
        if self.residuals == "resample":
            error += resampled(parts.residuals, len(error), len(centre), rng)
        if self.adjust_variance:
            error *= self._adjustment(parts, state)[:, None]
        return expected, expected + error

    def _adjustment(self, parts: Decomposition, state: State) -> np.ndarray:
        """The root of the past one-step errors' mean square over the model's one-step variance (draw, sex, age).

        That variance is taken with each series' own past errors in place of `scale`. With `scale`
        itself, the ratio would cancel it, and with it its prior and its uncertainty.
        """
        missed = np.diff(parts.residuals, axis=0) if self.residuals == "last" else parts.residuals[1:]
        past = np.mean((np.tensordot(state.errors[1:], parts.loadings, 1) + missed[:, None]) ** 2, 0)
        modelled = np.tensordot(np.mean(state.errors[1:] ** 2, 0), parts.loadings**2, 1)
        if self.residuals == "resample":
            modelled += np.mean(parts.residuals**2, 0)
        return np.sqrt(past / np.maximum(modelled, 1e-300))


def resampled(errors: np.ndarray, draws: int, horizon: int, rng: np.random.Generator) -> np.ndarray:
    """Whole years of `errors` (year, ...) drawn with replacement, which keeps their correlation over age and sex."""
    return errors[(rng.random((horizon, draws)).T * len(errors)).astype(int)]
