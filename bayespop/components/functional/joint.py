"""A functional model of rates whose loadings are sampled together with their series. Lee-Carter is a case."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field
from scipy.linalg import block_diag

from bayespop.components import poisson
from bayespop.components.base import Component, Fitted
from bayespop.components.functional.loadings import Loadings
from bayespop.components.latest import present_rates
from bayespop.demography.ages import SEXES
from bayespop.errors import InputError
from bayespop.inputs.arrays import Events
from bayespop.inputs.data import Data
from bayespop.processes import age_bases
from bayespop.processes.gaussian import gaussian, shared
from bayespop.processes.series import DampedTrend
from bayespop.spec.prior import Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


class Priors(Section):
    """In units of log rates a year, at the ages where most events are. docs/functional.md gives the reasons."""

    drift: Prior = Field(prior("Normal", mu=0, sigma=0.03), description="Each factor's long-run yearly change")
    scale: Positive = Field(about(0.015, 1.0), description="The size of a year's lasting change in each factor")
    noise: Positive = Field(about(0.005, 1.0), description="The size of a year's passing change in each factor")
    loading_scale: Positive = Field(about(1.0, 0.5), description="How much a factor's effect differs between ages")


class Terms(NamedTuple):
    """What the model is made of. Cells are the ages of one sex after the other's."""

    counts: poisson.Counts
    standard: np.ndarray  # ([sex,] age): the log rates from which the baseline departs
    departures: np.ndarray  # (curve, cell)
    loadings: list[Loadings]  # for each sex

    @property
    def free(self) -> np.ndarray:
        """The curves (curve, cell) along which the loadings may move."""
        return block_diag(*(own.free for own in self.loadings))

    @property
    def centre(self) -> np.ndarray:
        """The loadings' prior mean (cell, factor)."""
        return np.vstack([own.centre.T for own in self.loadings])


class JointFunctional(Component):
    """Counts whose log rates are a baseline plus factors times loadings, all of them sampled.

    counts[t, s, x]  ~ Poisson(exposure[t, s, x] rate[t, s, x]), with their dispersion
    log rate[t, s, x] = baseline[s, x] + sum_k factors[t, s, k] factors_curves[s, x, k]
    factors[t, s, k]  = drift t + a random walk with a damped trend + noise

    Each series sums to zero over the years, and `Loadings` fixes the loadings' size, sign and rotation.
    """

    highest_rate: ClassVar[float]
    observed: ClassVar[str]

    factors: int = Field(3, ge=1, le=10)
    slope: float = Field(0.5, ge=0)  # the damped trend's size, in units of `scale`
    damping: float = Field(0.9, ge=0, lt=1)
    priors: Priors = Priors()

    def _events(self, data: Data) -> Events:
        raise NotImplementedError

    def _shapes(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standard rates ([sex,] age), and the covariance over age of a smooth curve of log rates."""
        raise NotImplementedError

    @property
    def process(self) -> DampedTrend:
        """What each factor follows, beside its drift."""
        return DampedTrend(self.slope, self.damping)

    def check(self, data: Data) -> None:
        years, *_, groups = self._events(data).counts.shape
        if self.factors > (most := min(years, groups) - 2):
            raise InputError(
                f"{self.factors} factors are too many for {years} years in {groups} age groups.\n"
                f"Set `factors` under [{self.kind}] to {max(most, 1)} or fewer, or add data."
            )

    def terms(self, data: Data) -> Terms:
        """What a model of this many factors cannot follow counts as dispersion, so it does not pass for information."""
        events = self._events(data)
        standard, covariance = self._shapes(events.ages)
        curves = age_bases.leading_curves(covariance + 1, 30)

        def by_sex(counts: poisson.Counts) -> list[Events]:
            both, sexes = counts.as_poisson, np.ndindex(standard.shape[:-1])
            return [both._replace(counts=both.counts[:, *sex], exposure=both.exposure[:, *sex]) for sex in sexes]

        first = [Loadings.of(own, curves, self.factors).components for own in by_sex(poisson.Counts.of(events))]
        counts = poisson.Counts.of(events, block_diag(*first))
        sexes, finer = by_sex(counts), age_bases.leading_curves(covariance + 1, 50)
        departures = block_diag(*(age_bases.decorrelate(finer, age_bases.information(own)) for own in sexes))
        return Terms(counts, np.log(standard), departures, [Loadings.of(own, curves, self.factors) for own in sexes])

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        terms, numbers = self.terms(data), np.arange(self.factors) + 1
        events, shape = terms.counts.events, terms.standard.shape
        cells = ("sex", "age")[-len(shape) :]
        series = [f"{sex} {k}".strip() for sex in (SEXES if "sex" in cells else [""]) for k in numbers]
        coords = {"year": events.years, "sex": SEXES, "age": events.ages, "factors_curve": numbers, "series": series}
        waves, variances = self.process.waves(len(events.years))

        with pm.Model(coords=coords) as model:
            drift, scale, noise = (self.variable(name, "series") for name in ("drift", "scale", "noise"))
            loading_scale = self.variable("loading_scale")

            baseline = gaussian("baseline", terms.departures.T.reshape(*shape, -1), 1.0, cells, offset=terms.standard)
            free, centre = terms.free.T.reshape(*shape, -1), terms.centre.reshape(*shape, -1)
            loadings = gaussian("factors_curves", free, loading_scale, (*cells, "factors_curve"), offset=centre)

            sd, line = self.process.sd(shared(variances[:, None]), scale, noise), np.arange(len(waves)) @ waves
            factors = gaussian("factor_series", waves, sd, ("year", "series"), mean=line[:, None] * drift)
            factors = factors.reshape((len(waves), *shape[:-1], self.factors))
            factors = pm.Deterministic("factors", factors, dims=("year", *cells[:-1], "factors_curve"))

            terms.counts.observe(self.observed, baseline + (factors[..., None, :] * loadings).sum(-1))
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        p, past = self._priors_by_draw(posterior), posterior.factor_series.values
        years = past.shape[1]
        line = (np.arange(years + horizon) - (years - 1) / 2)[:, None] * p["drift"][:, None]
        around = self.process.simulate(past - line[:, :years], p["scale"], p["noise"], horizon, rng)
        return self._rates(posterior, line[:, years:] + around)

    def at_present(self, prior: xr.Dataset, data: Data) -> xr.Dataset:
        events, last = self._events(data), prior.factors.isel(year=-1, drop=True)
        present = np.log(present_rates(events, self._shapes(events.ages)[0]))
        change = (prior.factors_curves * last).sum("factors_curve").transpose(*prior.baseline.dims)
        return prior.assign(baseline=present - change)

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        counts = self.terms(data).counts
        rates = self._rates(posterior, posterior.factor_series.values)
        return poisson.fitted(rates, counts.events, rng, counts.dispersion)

    def _rates(self, posterior: xr.Dataset, series: np.ndarray) -> np.ndarray:
        """Rates (draw, year[, sex], age) from the factors (draw, year, series)."""
        loadings = posterior.factors_curves.values
        factors = series.reshape(*series.shape[:2], *loadings.shape[1:-2], self.factors)
        log_rates = posterior.baseline.values[:, None] + (loadings[:, None] @ factors[..., None])[..., 0]
        return np.exp(np.minimum(log_rates, np.log(self.highest_rate)))
