"""The default model of fertility."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayespop.components import poisson
from bayespop.components.base import Fitted
from bayespop.components.fertility.postponement import Postponement, Schedule
from bayespop.components.fertility.settings import FertilitySettings
from bayespop.components.fertility.swings import REPLACEMENT, Swings, calm
from bayespop.components.fertility.transition import Transition
from bayespop.demography.curves import standard_fertility
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import age_bases
from bayespop.processes.factors import Baseline, Factors
from bayespop.processes.series import DampedTrend, Volatility

if TYPE_CHECKING:
    import pymc as pm

_HIGHEST = np.log(12)  # the log TFR that no population can pass; only stated priors of great width reach it


class FactorFertility(FertilitySettings):
    """Poisson births, with rates that are a latent TFR times a latent age pattern.

    births[t, x]  ~ Poisson(women[t, x] exp(log_tfr[t]) pattern[t, x])
    log_tfr[t]    = trend[t] + swing[t]
    swing[t]      = (1 - pull) swing[t-1] + momentum (swing[t-1] - swing[t-2]) + tfr_scale volatility[t] calm[t] e[t]
    pattern[t, .] = softmax(baseline[.] + shift[t, .] + timing[t] age / 10 + sum_j age_factors[t, j] age_curves[j, .])

    `trend` is the `Transition` to `long_run_tfr`, and `shift` is the `Postponement` that goes with it. These and
    `calm` depend on the year before: on its observed rates in a fit, and on the path's own in a forecast.
    The shocks e are Student-t. `timing` is a damped trend whose changes last. The age factors revert,
    or fifty years of them would raise peaks at any age.
    """

    kind: ClassVar[str] = "fertility"
    model: ClassVar[str] = "default"
    borrows: ClassVar[bool] = True
    _lent: np.ndarray | None = None  # donors' log shares of the TFR by age

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        births, baseline, timing, shapes = self.terms(data)
        before = Schedule.observed(births.events).year_before()
        with pm.Model(coords={"year": births.events.years, "age": births.events.ages}) as model:
            p = {name: self.variable(name) for name in self.named_priors()}

            trend = self.trend(p).variable("trend", before.level) if self.transition else np.log(p["long_run_tfr"])
            volatility = Volatility(p["volatility_scale"], self.volatility_memory).variable("volatility")
            volatility *= pm.Data("calm", self.calm(before.level), dims="year")
            log_tfr = self.swings(p, volatility).variable("log_tfr", around=trend)

            pattern = (
                baseline.variable(p["baseline_scale"], ("age",))
                + pm.Data("shift", self.postponement.shifts(before), dims=("year", "age"))
                + timing.variable(p["age_scale"], p["age_noise"], ("age",))
                + shapes.variable(p["age_scale"], p["age_noise"], ("age",))
            )
            births.observe("births", pattern + (log_tfr - pm.math.log(pm.math.exp(pattern).sum(1)))[:, None])
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        p = self._priors_by_draw(posterior)
        for_swings, for_ages, for_volatility, for_trend = rng.spawn(4)
        volatility = Volatility(p["volatility_scale"], self.volatility_memory).simulate(
            posterior.volatility.values, horizon, for_volatility
        )
        log_tfr = self._future_level(posterior, p, self.swings(p, volatility), for_swings, for_trend)
        factors = {}
        for (name, process), own in zip(self._processes.items(), for_ages.spawn(2), strict=True):
            past, scale = posterior[name].values, posterior[f"{name}_scale"].values
            factors[name] = process.simulate(past, scale, p["age_noise"], horizon, own)

        rates, shift = np.empty((len(log_tfr), horizon, posterior.sizes["age"])), _shifts(posterior)[-1]
        last = self._past_rates(posterior.isel(year=[-1]))[:, 0]
        for year, pattern in enumerate(_patterns(posterior, factors).swapaxes(0, 1)):
            shift = shift + self.postponement.step(Schedule.of(last))
            rates[:, year] = last = np.exp(log_tfr[:, year, None]) * softmax(pattern + shift, axis=-1)
        return rates

    def _future_level(
        self,
        posterior: xr.Dataset,
        p: dict[str, np.ndarray],
        swings: Swings,
        for_swings: np.random.Generator,
        for_trend: np.random.Generator,
    ) -> np.ndarray:
        """The log TFR (draw, year)."""
        past = posterior.log_tfr.values.T[-2:]
        trends = posterior.trend.values.T[-2:] if self.transition else np.log([p["long_run_tfr"]] * 2)
        stall = posterior.stall.values[:, -1] if self.transition else np.zeros(0)
        (earlier, swing), trend, path = past - trends, trends[-1], [past[-1]]
        lowest = posterior.log_tfr.values.min(1)
        for shock in swings.scale * for_swings.standard_t(self.tails, swings.scale.shape):
            lowest = np.minimum(lowest, path[-1])
            if self.transition:  # a transition that has passed replacement stalls no more
                process = self.trend(p | {"stall_scale": p["stall_scale"] * (lowest > REPLACEMENT)})
                trend, stall = process.step(trend, stall, path[-1], for_trend)
            earlier, swing = swing, swings.expected(swing, earlier) + self.calm(path[-1], lowest) * shock
            path.append(np.clip(trend + swing, -20, _HIGHEST))
        return np.stack(path[1:], axis=1)

    def at_present(self, prior: xr.Dataset, data: Data) -> xr.Dataset:
        move = Schedule.observed(self.terms(data)[0].events).level[-1] - prior.log_tfr.isel(year=-1, drop=True)
        return prior.assign({name: prior[name] + move for name in ("log_tfr", "trend") if name in prior})

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        births = self.terms(data)[0]
        return poisson.fitted(self._past_rates(posterior), births.events, rng, births.dispersion)

    def _past_rates(self, posterior: xr.Dataset) -> np.ndarray:
        patterns = _patterns(posterior, {name: posterior[name].values for name in self._processes})
        log_tfr = np.clip(posterior.log_tfr.values, -20, _HIGHEST)
        return np.exp(log_tfr)[..., None] * softmax(patterns + _shifts(posterior), axis=-1)

    def borrowing(self, donors: list[xr.Dataset], data: Data) -> FactorFertility:
        """The donors lend their priors' hierarchy and their mean age pattern."""
        from bayespop.components.borrowing import pooled_priors

        informed = self.model_copy(update={"priors": pooled_priors(self, donors)})
        informed._lent = np.mean([donor.baseline.mean("draw") for donor in donors], 0)
        return informed

    def trend(self, p: dict[str, Any]) -> Transition:
        """The trend's process, given the values of the priors' variables."""
        long_run, onset = np.log(p["long_run_tfr"]), np.log(self.onset_tfr)
        return Transition(long_run, onset, p["transition_pace"], self.settling, p["stall_scale"], self.stall_memory)

    def swings(self, p: dict[str, Any], volatility: Any) -> Swings:
        """The swings' process. Without a trend, the first year may lie anywhere."""
        first = None if self.transition else 1.0
        return Swings(p["pull"], p["momentum"], p["tfr_scale"] * volatility, self.tails, first)

    def calm(self, level: np.ndarray, lowest: np.ndarray | None = None) -> np.ndarray:
        """The factor on the swings' shocks after a year with this log TFR."""
        return calm(level, lowest) if self.transition else np.ones_like(level)

    @property
    def postponement(self) -> Postponement:
        """The expected movement of the age pattern."""
        mean_ages, spreads = (self.early_mean_age, self.late_mean_age), (self.early_spread, self.late_spread)
        return Postponement(self.age_pull, np.log(self.postponement_tfr), mean_ages, spreads)

    @property
    def _processes(self) -> dict[str, DampedTrend]:
        return {
            "timing": DampedTrend(self.age_slope, self.timing_damping),
            "age_factors": DampedTrend(self.age_slope, self.age_damping, self.age_memory),
        }

    def terms(self, data: Data) -> tuple[poisson.Counts, Baseline, Factors, Factors]:
        """The births, the baseline, and the curves of timing and of the age factors."""
        births = poisson.Counts.of(arrays.births(data))
        if self.dispersion:
            curves = [np.ones(len(births.events.ages)), *(f.curves for f in self._terms(births.events)[1:])]
            births = poisson.Counts.of(births.events, np.vstack(curves))
        return births, *self._terms(births.as_poisson)

    def _terms(self, births: arrays.Events) -> tuple[Baseline, Factors, Factors]:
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
        return (
            Baseline(standard, departures, weights * years),
            Factors("timing", self._processes["timing"], tilt, weights, years),
            Factors("age_factors", self._processes["age_factors"], shapes, weights, years),
        )


def _patterns(posterior: xr.Dataset, factors: dict[str, np.ndarray]) -> np.ndarray:
    """The baseline plus the factors' surfaces (draw, year, age)."""
    changes = sum(series @ posterior[f"{name}_curves"].values for name, series in factors.items())
    return posterior.baseline.values[:, None] + changes


def _shifts(posterior: xr.Dataset) -> np.ndarray:
    """The observed years' postponement (year, age). Fits saved in format 1 have none."""
    return posterior["shift"].values if "shift" in posterior else np.zeros((1, 1))
