"""The default model of mortality."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, field_validator
from scipy.ndimage import gaussian_filter1d

from bayespop.components import poisson
from bayespop.components.base import Component, Fitted
from bayespop.components.mortality.crises import Crises, add_future_crises, past_crises
from bayespop.components.mortality.crisis_years import Record, find_crises, first_year_of_peace, incredible_years
from bayespop.components.mortality.transition import DELAY_AGES, Standing, Transition, observed_standing
from bayespop.demography.ages import SEXES
from bayespop.demography.curves import standard_death_rates, standard_improvement
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.inputs.options import spans
from bayespop.processes import age_bases
from bayespop.processes.factors import Baseline, Factors
from bayespop.processes.gaussian import shared
from bayespop.processes.mortality_index import MortalityIndex
from bayespop.processes.series import DampedTrend
from bayespop.spec.defaults import defaults
from bayespop.spec.prior import Positive, Prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm


DEFAULT = defaults("mortality")


class Priors(Section):
    """In units of log death rates a year."""

    drift: Prior = Field(DEFAULT["drift"], description="The long-run yearly change in adults' log death rates")
    pace_scale: Positive = Field(DEFAULT["pace_scale"], description="How much that pace differs between decades")
    level_scale: Positive = Field(DEFAULT["level_scale"], description="The size of a year's lasting step")
    shock_scale: Positive = Field(DEFAULT["shock_scale"], description="The size of a good or bad year")
    baseline_scale: Positive = Field(
        DEFAULT["baseline_scale"], description="How far log death rates lie from the standard life table"
    )
    age_scale: Positive = Field(DEFAULT["age_scale"], description="An age's lasting departure from the common trend")
    age_noise: Positive = Field(DEFAULT["age_noise"], description="An age's passing departure from the common trend")
    sex_scale: Positive = Field(DEFAULT["sex_scale"], description="A lasting change in the gap between the sexes")
    sex_noise: Positive = Field(DEFAULT["sex_noise"], description="A passing change in the gap between the sexes")


class FactorMortality(Component):
    """Deaths whose log rates are smooth age curves times latent time series.

    deaths[t, s, x] ~ Poisson(exposure[t, s, x] m[t, s, x])
    log m[t, s, x]  = baseline[s, x] + transition[t, s, x] + level[t] improvement[x] + shock[t] winter[x]
                      + sum_j age_factors[t, j] age_curves[j, x] + sum_j sex_factors[t, j] sex_curves[j, s, x]
                      + crisis[t, s, x]
    level[t]        = level[t-1] + drift + pace[t] + level_scale e[t]

    `pace` is a slow AR(1), so recent years decide the near future's slope and `drift` the far one's.
    The `transition` makes the decline depend on the level. `shock` passes, and so does a `crisis`.
    The age factors are damped trends that both sexes share. The sex factors move the gap between
    them, and revert, so the sexes cannot part without limit.
    """

    kind: ClassVar[str] = "mortality"
    model: ClassVar[str] = "default"
    borrows: ClassVar[bool] = True
    _renamed: ClassVar[dict[str, str]] = {"age_momentum": "age_slope", "sex_momentum": "sex_slope"}

    age_factors: int = Field(DEFAULT["age_factors"], ge=1, le=40, description="The number of age curves")
    sex_factors: int = Field(DEFAULT["sex_factors"], ge=1, le=40, description="The same for the gap between the sexes")
    pace_damping: float = Field(
        DEFAULT["pace_damping"], ge=0, lt=1, description="What is left a year later of a spell of fast or slow decline"
    )
    age_slope: float = Field(DEFAULT["age_slope"], ge=0, description="An age's own trend, in units of age_scale")
    age_damping: float = Field(DEFAULT["age_damping"], ge=0, lt=1, description="What is left of it a year later")
    sex_slope: float = Field(DEFAULT["sex_slope"], ge=0, description="The trend of the sex gap, in units of sex_scale")
    sex_damping: float = Field(DEFAULT["sex_damping"], ge=0, lt=1, description="What is left of it a year later")
    sex_memory: float = Field(
        DEFAULT["sex_memory"], ge=0, le=1, description="What is left a year later of an unusual gap between the sexes"
    )
    tails: float = Field(DEFAULT["tails"], gt=2, description="Degrees of freedom of the Student-t good and bad years")
    catch_up: float = Field(
        DEFAULT["catch_up"],
        ge=0,
        lt=1,
        description="The share of a lag behind the standard made up each year",
    )
    recovery: float = Field(DEFAULT["recovery"], ge=0, lt=1, description="The share of a setback made up each year")
    delay: tuple[float, ...] = Field(
        tuple(DEFAULT["delay"]),
        min_length=len(DELAY_AGES),
        max_length=len(DELAY_AGES),
        description=f"How much slower log rates fall before the transition, at ages {', '.join(map(str, DELAY_AGES))}",
    )
    winter: tuple[float, ...] = Field(
        tuple(DEFAULT["winter"]),
        description="How hard a good or bad year strikes at those ages; if empty, as the decline",
    )
    crisis_years: tuple[int, ...] | None = Field(None, description="Left out, they are found in the data")
    wars: Crises = Field(Crises(**DEFAULT["wars"]), description="Future crises that strike young men hardest")
    epidemics: Crises = Field(Crises(**DEFAULT["epidemics"]), description="All other future crises")
    crisis_persistence: float = Field(
        DEFAULT["crisis_persistence"], ge=0, lt=1, description="What is left of a crisis a year later"
    )
    dispersion: bool = Field(DEFAULT["dispersion"], description="Whether deaths may vary more or less than Poisson's")
    priors: Priors = Priors()
    _lent: tuple[np.ndarray, np.ndarray] | None = None  # donors' log rates and improvement by age

    @field_validator("winter")
    @classmethod
    def _at_each_age(cls, winter: tuple[float, ...]) -> tuple[float, ...]:
        if winter and (len(winter) != len(DELAY_AGES) or min(winter) <= 0):
            raise ValueError(f"Give a positive number for each of the ages {', '.join(map(str, DELAY_AGES))}.")
        return winter

    @property
    def index(self) -> MortalityIndex:
        """The process of the overall level."""
        return MortalityIndex(self.pace_damping, self.tails)

    @property
    def transition(self) -> Transition:
        """How the decline depends on the level."""
        return Transition(self.catch_up, self.delay, self.recovery)

    def record(self, deaths: arrays.Events) -> Record:
        """The crises in the data: those found, or those stated, with room for at least a tenth more deaths."""
        found = find_crises(deaths)
        if self.crisis_years is None:
            return found
        return Record(np.isin(deaths.years, self.crisis_years)[:, None] * np.maximum(found.excess, 0.1))

    def _standing(self, deaths: arrays.Events) -> Standing:
        return observed_standing(deaths, self.record(deaths).years)

    def _left_out(self, deaths: arrays.Events) -> tuple[int, ...]:
        """The years whose deaths are too few to believe. With `crisis_years` stated, all are believed."""
        return incredible_years(poisson.Counts.of(deaths).events) if self.crisis_years is None else ()

    def _credible(self, data: Data) -> poisson.Counts:
        deaths = arrays.deaths(data)
        return poisson.Counts.of(deaths._replace(inferred=deaths.inferred + self._left_out(deaths)))

    def window(self, data: Data) -> Data:
        """A war too long to be found as a crisis would pass for ordinary change, so the years up to its end go."""
        data = super().window(data)
        if self.first_year is not None or self.crisis_years is not None:
            return data
        peace = first_year_of_peace(self._credible(data).events)
        return data if peace is None else data.between(peace)

    def _notes(self, data: Data) -> list[str]:
        used, said = self.window(data), []
        if used.first_year > super().window(data).first_year:
            said.append(
                f"The mortality model starts in {used.first_year}, when death rates fell at once, as at the end of a "
                "long war. To use earlier years, set `first_year` under [mortality]."
            )
        if years := self._left_out(arrays.deaths(used)):
            said.append(
                f"The mortality model left out {spans(years)}, when some ages had under half of their lowest earlier "
                "death rate. Check those deaths; if they are right, set `crisis_years = []`."
            )
        return said

    def check(self, data: Data) -> None:
        years = np.arange(data.first_year, data.last_year + 1)
        if self.crisis_years and (calm := len(np.setdiff1d(years, self.crisis_years))) < 5:
            raise InputError(f"`crisis_years` leaves {calm} ordinary years, and 5 are needed.\nName fewer years.")

    @property
    def _processes(self) -> dict[str, DampedTrend]:
        return {
            "age": DampedTrend(self.age_slope, self.age_damping),
            "sex": DampedTrend(self.sex_slope, self.sex_damping, self.sex_memory),
        }

    def borrowing(self, donors: list[xr.Dataset], data: Data) -> FactorMortality:
        """The donors lend their priors' hierarchy, their mean log rates, and their improvement by age."""
        from bayespop.components.borrowing import pooled_priors

        schedules, improvements = [], []
        for donor in (posterior.mean("draw") for posterior in donors):
            by_age = donor.age_factors.dot(donor.age_factors_curves.mean("sex"))
            change = donor.level * donor.improvement + by_age
            recent = (change + donor.get("transition", 0)).sel(year=slice(data.first_year, None))
            schedules.append((donor.baseline + recent.mean("year")).fillna(donor.baseline))
            slope, overall = (np.polyfit(donor.year, series, 1)[0] for series in (change, donor.level))
            # A donor whose mortality did not fall says nothing about the pattern of a fall.
            improvements.append(np.clip(slope / overall, 0, 3) if overall < -0.005 else donor.improvement.values)
        standard = donors[0].improvement.values  # counts as one more donor
        informed = self.model_copy(update={"priors": pooled_priors(self, donors)})
        informed._lent = (
            np.mean(schedules, 0),
            gaussian_filter1d(np.mean([*improvements, standard], 0), 3, mode="nearest"),
        )
        return informed

    def terms(self, data: Data) -> tuple[poisson.Counts, Baseline, Factors, Factors, Factors]:
        """The deaths, the baseline, and the curves of the level, the age factors and the sex factors."""
        deaths = self._credible(data)
        if self.dispersion:
            deaths = poisson.Counts.of(deaths.events, np.vstack([f.curves for f in self._terms(deaths.events)[1:]]))
        return deaths, *self._terms(deaths.as_poisson)

    def _terms(self, deaths: arrays.Events) -> tuple[Baseline, Factors, Factors, Factors]:
        ages, years, weights = deaths.ages, len(deaths.years), age_bases.information(deaths)
        standard, improvement = self._lent or (np.log(standard_death_rates(ages)), standard_improvement(ages))
        stretched = age_bases.mortality_axis(ages)

        own_level = 0.3 * np.diag((ages == 0) | (ages == ages[-1]))  # infants and the open group stand apart
        both_sexes = np.kron([[1, 0.9], [0.9, 1]], age_bases.smooth_covariance(stretched, 50) + own_level)
        departures = age_bases.decorrelate(age_bases.leading_curves(both_sexes, 64), weights)

        volatility = 0.5 + 0.6 * standard_improvement(ages)
        change = age_bases.smooth_covariance(stretched, 22) * np.outer(volatility, volatility)
        trend = np.tile(improvement, 2)
        shared = np.tile(age_bases.leading_curves(change, self.age_factors), 2)
        shared = age_bases.decorrelate(age_bases.orthogonal_to(shared, trend, weights), weights)

        # A change in the gap leaves the two sexes' pooled rate alone, as in Li and Lee (2005).
        by_sex = gaussian_filter1d(deaths.single.sum(0) + 1, 8, axis=-1)
        female = by_sex[0] / by_sex.sum(0)
        gap = age_bases.smooth_covariance(stretched, 35) * np.outer(*[1 / (1 + np.exp((ages - 98) / 8))] * 2)
        gaps = np.tile(age_bases.leading_curves(gap, self.sex_factors), 2) * np.concatenate([female - 1, female])
        return (
            Baseline(standard.ravel(), departures, weights * years),
            Factors("level", DampedTrend(), trend[None], weights, years),
            Factors("age_factors", self._processes["age"], shared, weights, years),
            Factors("sex_factors", self._processes["sex"], age_bases.decorrelate(gaps, weights), weights, years),
        )

    def winter_loadings(self, trend: Factors, ages: Factors) -> np.ndarray:
        """The mix of `improvement` and the age curves that comes nearest to `winter` where the deaths lie."""
        curves = np.vstack([trend.curves, ages.curves])
        if not self.winter:
            return np.eye(len(curves))[0]
        winter = np.tile(np.interp(np.arange(curves.shape[1] // 2), DELAY_AGES, self.winter), 2)
        return np.linalg.solve(curves @ trend.weights @ curves.T + np.eye(len(curves)), curves @ trend.weights @ winter)

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        deaths, baseline, trend, ages, sexes = self.terms(data)
        cells = ("sex", "age")
        coords = {"year": deaths.events.years, "sex": SEXES, "age": deaths.events.ages}
        with pm.Model(coords=coords | {"winter_curve": range(1 + len(ages.curves))}) as model:
            p = {name: self.variable(name) for name in self.named_priors()}

            improvement = pm.Data("improvement", trend.curves.reshape(2, -1)[0], dims="age")
            loadings = pm.Data("winter_loadings", self.winter_loadings(trend, ages), dims="winter_curve")
            winter = (loadings @ shared(np.vstack([trend.curves, ages.curves]))).reshape((2, -1))
            level, shock = self.index.variable(p)
            log_rates = (
                baseline.variable(p["baseline_scale"], cells)
                + level[:, None, None] * improvement
                + shock[:, None, None] * winter
                + ages.variable(p["age_scale"], p["age_noise"], cells)
                + sexes.variable(p["sex_scale"], p["sex_noise"], cells)
            )
            if self.transition:
                standing = self._standing(deaths.events)
                log_rates += pm.Data("transition", self.transition.so_far(standing), dims=("year", *cells))
                pm.Data("last_rise", standing.rise[-1], dims=cells)
            if (record := self.record(deaths.events)).years.any():
                log_rates += past_crises(record, np.vstack([trend.curves, ages.curves, sexes.curves]), trend.weights)

            deaths.observe("deaths", log_rates)
        return model

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> np.ndarray:
        p = self._priors_by_draw(posterior)
        for_index, *for_factors, for_crises = rng.spawn(4)
        level, shock = self.index.simulate(p, posterior.level.values, posterior.pace.values, horizon, for_index)
        factors = []
        for (name, process), own in zip(self._processes.items(), for_factors, strict=True):
            past, scale = posterior[f"{name}_factors"].values, posterior[f"{name}_factors_scale"].values
            factors.append(process.simulate(past, scale, p[f"{name}_noise"], horizon, own))
        log_rates = _log_rates(posterior, level, factors[0], factors[1], shock)
        if "transition" in posterior:
            last = (posterior[name].values[:, -1:] for name in ("level", "age_factors", "sex_factors"))
            rise = np.asarray(posterior.get("last_rise", 0))
            self.transition.carry_on(log_rates, _log_rates(posterior, *last)[:, 0], posterior.transition.values, rise)
        if self.wars.chance or self.epidemics.chance or "crisis" in posterior:
            record = self.record(self._credible(data).events)
            ongoing = _crises(posterior, posterior.year.values[-1:])[:, 0]
            kinds = (self.wars, self.epidemics)
            add_future_crises(log_rates, ongoing, kinds, record, self.crisis_persistence, for_crises)
        return np.exp(np.minimum(log_rates, 3, out=log_rates), out=log_rates)

    def at_present(self, prior: xr.Dataset, data: Data) -> xr.Dataset:
        deaths = self._credible(data).events
        last = _log_rates(prior, *(prior[name].values[:, -1:] for name in ("level", "age_factors", "sex_factors")))[
            :, 0
        ]
        last = last + (prior.transition.values[-1] if "transition" in prior else 0)
        seen = np.log(standard_death_rates(deaths.ages)) + self._standing(deaths).gap[-1]
        return prior.drop_vars("crisis", errors="ignore").assign(baseline=prior.baseline + (seen - last))

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        series = [posterior.level, posterior.age_factors, posterior.sex_factors, posterior.shock]
        log_rates = _log_rates(posterior, *(part.values for part in series)) + np.array(posterior.get("transition", 0))
        log_rates += _crises(posterior, posterior.year.values)
        deaths = self.terms(data)[0]
        return poisson.fitted(np.exp(np.minimum(log_rates, 3)), deaths.events, rng, deaths.dispersion)


def _log_rates(
    posterior: xr.Dataset,
    level: np.ndarray,
    age_factors: np.ndarray,
    sex_factors: np.ndarray,
    shock: np.ndarray | None = None,
) -> np.ndarray:
    """The baseline and the factors, (draw, year, sex, age). In fits of format 1 a shock moved the level alone."""
    trend = np.tile(posterior.improvement.values, (1, 2, 1))
    curves = np.concatenate([trend, posterior.age_factors_curves, posterior.sex_factors_curves], dtype=np.float32)
    series = np.concatenate([level[..., None], age_factors, sex_factors], -1, dtype=np.float32)
    if shock is not None:
        loadings = np.asarray(posterior.get("winter_loadings", [1.0]))
        series[..., : len(loadings)] += shock[..., None] * loadings
    log_rates = np.tensordot(series, curves, 1)
    log_rates += posterior.baseline.values[:, None].astype(np.float32)
    return log_rates


def _crises(posterior: xr.Dataset, years: np.ndarray) -> np.ndarray:
    """What past crises added in these years, (draw, year, sex, age)."""
    if "crisis" not in posterior:
        return np.zeros((1, 1, 1, 1), np.float32)
    crisis = posterior.crisis.reindex(crisis_year=years, fill_value=0).values
    return np.tensordot(crisis, posterior.crisis_curves.values, 1).astype(np.float32)
