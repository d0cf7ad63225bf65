"""The default model of fertility."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.special import softmax

from bayespop.components import poisson
from bayespop.components.base import Component, Fitted
from bayespop.components.priors import variable
from bayespop.demography.curves import standard_fertility
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import age_bases, centring
from bayespop.processes.factors import Baseline, Factors
from bayespop.processes.series import DampedTrend, HeavyTailedAR, Volatility
from bayespop.spec.prior import Correlation, Fraction, Positive, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Priors(Section):
    """Scales are in units of log rates a year. models/default.toml gives the reasons."""

    long_run_tfr: Positive = about(1.65, 0.18)
    pull: Fraction = prior("Beta", alpha=8, beta=190)
    momentum: Correlation = prior("Beta", alpha=5, beta=5)
    tfr_scale: Positive = about(0.022, 0.4)
    volatility_scale: Positive = about(0.4, 0.3)
    baseline_scale: Positive = about(1.0, 0.5)
    age_scale: Positive = about(0.025, 0.5)
    age_noise: Positive = about(0.006, 0.5)


class FactorFertility(Component):
    """Poisson births, with rates that are a latent TFR times a latent age pattern.

    births[t, x]  ~ Poisson(women[t, x] exp(log_tfr[t]) pattern[t, x])
    pattern[t, .] = softmax(baseline[.] + timing[t] age / 10 + sum_j age_factors[t, j] age_curves[j, .])
    change in log_tfr[t] = momentum (change in log_tfr[t-1])
                           - pull (log_tfr[t-1] - log long_run_tfr) + tfr_scale volatility[t] e[t]

    The shocks e are Student-t. `timing` is a damped trend whose changes last. The age factors revert,
    or fifty years of them would raise peaks at any age.
    """

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "default"
    borrows: ClassVar[bool] = True

    age_factors: int = Field(7, ge=1, le=30)
    age_momentum: float = Field(1.2, ge=0)
    timing_damping: float = Field(0.9, ge=0, lt=1)
    age_damping: float = Field(0.8, ge=0, lt=1)
    age_memory: float = Field(0.9, ge=0, le=1)
    volatility_memory: float = Field(0.9, ge=0, lt=1)
    tails: float = Field(4.0, gt=2)
    priors: Priors = Priors()
    _lent: np.ndarray | None = None  # donors' log shares of the TFR by age

    @property
    def _processes(self) -> dict[str, DampedTrend]:
        return {
            "timing": DampedTrend(self.age_momentum, self.timing_damping),
            "age_factors": DampedTrend(self.age_momentum, self.age_damping, self.age_memory),
        }

    def _tfr_process(self, p: dict[str, Any], volatility: Any) -> HeavyTailedAR:
        return HeavyTailedAR(p["pull"], p["momentum"], p["tfr_scale"] * volatility, self.tails)

    def borrowing(self, donors: list[xr.Dataset], data: Data) -> FactorFertility:
        """The donors lend their priors' hierarchy and their mean age pattern."""
        from bayespop.components.borrowing import pooled_priors

        informed = self.model_copy(update={"priors": pooled_priors(self, donors)})
        informed._lent = np.mean([donor.baseline.mean("draw") for donor in donors], 0)
        return informed

    def _terms(self, births: arrays.Events) -> tuple[Baseline, list[Factors]]:
        ages, years, full = births.ages, len(births.years), age_bases.information(births)
        weights = full - np.outer(full.sum(0), full.sum(0)) / full.sum()  # what is left once the total is known

        def without_level(curves: np.ndarray) -> np.ndarray:
            return age_bases.orthogonal_to(curves, np.ones(len(ages)), full)

        stretched = age_bases.fertility_axis(ages)
        smooth = age_bases.smooth_covariance(stretched, 20) + 0.05 * np.diag(ages == ages[-1])
        departures = age_bases.decorrelate(without_level(age_bases.leading_curves(smooth, 20)), weights)
        tilt = without_level(ages[None] / 10)
        shapes = without_level(
            age_bases.leading_curves(age_bases.smooth_covariance(stretched, 11), self.age_factors + 2)
        )
        shapes = age_bases.decorrelate(age_bases.orthogonal_to(shapes, tilt[0], weights), weights)[: self.age_factors]
        standard = np.log(standard_fertility(ages)) if self._lent is None else self._lent
        curves = {"timing": tilt, "age_factors": shapes}
        factors = [Factors(name, process, curves[name], weights, years) for name, process in self._processes.items()]
        return Baseline(standard, departures, weights * years), factors

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        births = arrays.births(data)
        years, priors = len(births.years), self.named_priors()
        baseline, factors = self._terms(births)
        typical = {name: float(np.mean(value.median)) + 1e-4 for name, value in priors.items()}
        sds = [typical["baseline_scale"], *(f.sd(typical["age_scale"], typical["age_noise"]) for f in factors)]
        scores = poisson.scores(births, baseline, factors, sds, normalised=True)
        # For centring only: the TFR's waves as if it were a walk with some momentum, and its mean.
        waves, variances = DampedTrend(1.2, 0.6).waves(years)
        waves, variances = np.column_stack([np.full(years, years**-0.5), waves]), np.append(1e6, variances)
        total = births.counts.sum(1).mean() + 1
        observed = np.log(births.rates.sum(1) + 0.5 / births.exposure.mean(1))
        coords = {"year": births.years, "age": births.ages, "wave": np.arange(years - 1)}

        with pm.Model(coords=coords, check_bounds=False) as model:
            p = {name: variable(name, value) for name, value in priors.items()}

            sd = p["tfr_scale"] * pm.Data("tfr_sd_raw", np.sqrt(variances))
            score = pm.Data("tfr_score_raw", total * observed @ waves)
            level = centring.flat("log_tfr", sd, pm.Data("tfr_precision_raw", total), score, "year")
            log_tfr = pm.Deterministic("log_tfr", pm.Data("tfr_waves_raw", waves) @ level, dims="year")
            volatility = Volatility(p["volatility_scale"], self.volatility_memory).prior("volatility", years)
            pm.Potential(
                "tfr_path", self._tfr_process(p, volatility[2:]).logp(log_tfr - pm.math.log(p["long_run_tfr"])).sum()
            )

            pattern = pm.Deterministic("baseline", baseline.schedule(p["baseline_scale"], scores[0]), dims="age")
            for f, centre in zip(factors, scores[1:], strict=True):
                series = f.series(p["age_scale"], p["age_noise"], centre, typical["age_scale"])
                pattern = pattern + series @ pm.Data(f"{f.name}_curves", f.curves, dims=(f"{f.name}_curve", "age"))

            log_rates = pattern + (log_tfr - pm.math.log(pm.math.exp(pattern).sum(1)))[:, None]
            poisson.observe("births", log_rates, births)
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        p = self._priors_by_draw(posterior)
        for_tfr, for_ages, for_volatility = rng.spawn(3)
        volatility = Volatility(p["volatility_scale"], self.volatility_memory).simulate(
            posterior.volatility.values, horizon, for_volatility
        )
        long_run = np.log(p["long_run_tfr"])
        log_tfr = long_run + self._tfr_process(p, volatility).simulate(
            posterior.log_tfr.values.T - long_run, horizon, for_tfr
        )
        factors = {}
        for (name, process), own in zip(self._processes.items(), for_ages.spawn(2), strict=True):
            past, scale = posterior[name].values, posterior[f"{name}_scale"].values
            factors[name] = process.simulate(past, scale, p["age_noise"], horizon, own)
        return _rates(posterior, log_tfr.T, factors)

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        rates = _rates(posterior, posterior.log_tfr.values, {name: posterior[name].values for name in self._processes})
        return poisson.fitted(rates, arrays.births(data), rng)


def _rates(posterior: xr.Dataset, log_tfr: np.ndarray, factors: dict[str, np.ndarray]) -> np.ndarray:
    changes = sum(series @ posterior[f"{name}_curves"].values for name, series in factors.items())
    pattern = posterior.baseline.values[:, None] + changes
    # Student-t shocks have no upper limit, but childbearing has.
    return np.exp(np.minimum(log_tfr, np.log(12)))[..., None] * softmax(pattern, axis=-1)
