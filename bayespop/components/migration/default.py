"""The default model of migration."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from bayespop.components.base import Component, Fitted
from bayespop.components.migration import bands
from bayespop.components.priors import variable
from bayespop.demography.ages import SEXES, group_matrix
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.inputs.data import Data
from bayespop.processes import centring
from bayespop.processes.series import DampedTrend, HeavyTailedAR, Volatility
from bayespop.spec.prior import Correlation, Fraction, Positive, Prior, about, prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm

_CELLS = ("draw", "year", "sex", "age")


class Priors(Section):
    """Rates are net migrants a year per 1,000 people. models/default.toml gives the reasons."""

    mean_rate: Prior = prior("Normal", mu=1.5, sigma=4)
    level_scale: Positive = about(0.35, 0.5)
    persistence: Fraction = prior("Beta", alpha=6, beta=3)
    momentum: Correlation = prior("TruncatedNormal", mu=0.1, sigma=0.15, lower=-0.5, upper=0.7)
    rate_scale: Positive = about(1.2, 1.0)
    volatility_scale: Positive = prior("TruncatedNormal", mu=0.65, sigma=0.2, lower=0, upper=0.8)
    profile_scale: Positive = about(0.5, 0.3)
    pattern_scale: Positive = about(2.0, 0.8)
    age_persistence: Fraction = prior("TruncatedNormal", mu=0.6, sigma=0.2, lower=0, upper=0.85)
    age_scale: Positive = about(1.0, 1.0)
    sex_correlation: Fraction = prior("Beta", alpha=4, beta=2)


class NetMigration(Component):
    """Net migration by the growth balance: a crude rate around a slow level, and its spread by sex and age.

    rate[t]       = level[t] + u[t],   u a Student-t autoregression with `persistence` and `momentum`
    level[t]      = level[t-1] + level_scale e[t],   with mean `mean_rate` over the years
    scale of u[t] = rate_scale volatility[t]
    band[t, s, x] = rate[t] profile[s, x] + pattern[s, x] + v[t, s, x]

    The profile is positive and sums to one. The lasting `pattern` and the passing v, a Student-t
    AR(1) in which the sexes are correlated, both sum to zero. So nothing divides by a net total.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "default"

    pattern_years: int = Field(25, ge=5)  # the age pattern is taken from these latest years
    volatility_memory: float = Field(0.9, ge=0, lt=1)
    tails: float = Field(4.0, gt=2)
    priors: Priors = Priors()

    def _rate_process(self, p: dict[str, Any], volatility: Any) -> HeavyTailedAR:
        return HeavyTailedAR(1 - p["persistence"], p["momentum"], p["rate_scale"] * volatility, self.tails)

    def check(self, data: Data) -> None:
        known = ~np.isin(np.arange(data.first_year, data.last_year + 1), data.breaks)
        if (usable := _usable(known[-self.pattern_years :]).sum()) < 5:
            raise InputError(
                f"The breaks leave {usable} usable recent years of migration, and 5 are needed.\n"
                "Use more years, or mark fewer as breaks."
            )

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        years, observed, known = _observed(data)
        with pm.Model(coords={"year": years, "sex": SEXES, "band": bands.STARTS}, check_bounds=False) as model:
            p = {name: variable(name, value) for name, value in self.named_priors().items()}
            self._observe_rate(p, observed.sum(1), _usable(known))
            self._observe_bands(p, observed[-self.pattern_years :], _usable(known[-self.pattern_years :]))
        return model

    def _observe_rate(self, p: dict[str, Any], rate: np.ndarray, usable: np.ndarray) -> None:
        import pymc as pm

        waves, variances = slow_waves(len(rate))
        pm.modelcontext(None).add_coords({"wave": np.arange(len(rate) - 1), "slow_wave": np.arange(len(variances))})
        slow, above_mean = pm.Data("waves_raw", waves), pm.Data("rate", rate, dims="year") - p["mean_rate"]

        volatility = Volatility(p["volatility_scale"], self.volatility_memory).prior("volatility", len(rate))
        swings, by_wave = self._rate_process(p, volatility[2:]), self._rate_process(p, volatility[2:, None])
        sd = p["level_scale"] * pm.Data("sd_raw", np.sqrt(variances))
        walk = slow @ centring.regression("level", sd, by_wave.shocks(slow), swings.shocks(above_mean), "slow_wave")
        pm.Deterministic("level", p["mean_rate"] + walk, dims="year")

        pm.Potential("crude_rate", swings.logp(above_mean - walk) @ pm.Data("usable_raw", usable.astype(float)))

    def _observe_bands(self, p: dict[str, Any], observed: np.ndarray, usable: np.ndarray) -> None:
        import pymc as pm

        (modes, parting), standard = bands.modes(), bands.standard_profile()
        # The pattern is sampled at the mean rate, where the profile does not disturb it.
        mean_rate, to_modes = observed.sum(1).mean(), np.linalg.pinv(modes)
        excess, by_mode = observed.sum(1) - mean_rate, (observed - mean_rate * standard) @ to_modes

        curves, seen, score = bands.centred_profile_curves(by_mode, excess)
        pm.modelcontext(None).add_coords({"mode": np.arange(len(modes)), "curve": np.arange(len(curves))})
        pm.Data("modes", modes.reshape(len(modes), 2, -1), dims=("mode", "sex", "band"))
        centre = pm.Data("seen_raw", seen), pm.Data("score_raw", score)
        tilt = centring.normal("profile", p["profile_scale"], *centre, "curve")
        weights = pm.Data("standard_raw", standard) * pm.math.exp(tilt @ pm.Data("curves_raw", curves))
        profile = weights / weights.sum()
        pm.Deterministic("profile", profile.reshape((2, -1)), dims=("sex", "band"))
        response = profile @ pm.Data("to_modes_raw", to_modes)
        unexplained = pm.Data("bands_raw", by_mode) - pm.Data("excess_raw", excess)[:, None] * response

        by_sex = pm.math.sqrt(1 + p["sex_correlation"] * pm.Data("together_raw", 1.0 - 2 * parting))
        log_scale = pm.Normal("mode_scale_raw", pm.math.log(p["age_scale"] * by_sex), bands.SCALE_SPREAD, dims="mode")
        scale = pm.Deterministic("mode_scale", pm.math.exp(log_scale), dims="mode")
        passing = HeavyTailedAR(1 - p["age_persistence"], 0, scale, self.tails)

        # The more the shifts persist, the less the data can tell the lasting pattern from them.
        slope = passing.pull / scale
        seen, score = len(usable) * slope**2, slope * passing.shocks(unexplained).sum(0)
        pattern = centring.normal("pattern", p["pattern_scale"] * by_sex, seen, score, "mode")
        at_no_migration = pattern @ modes + pm.Data("mean_rate_raw", mean_rate) * (standard - profile)
        pm.Deterministic("pattern", at_no_migration.reshape((2, -1)), dims=("sex", "band"))
        pm.Deterministic("last_shift", unexplained[-1] - pattern, dims="mode")

        surprises = passing.logp(unexplained - pattern).sum(1)
        pm.Potential("by_age", surprises @ pm.Data("recent_usable_raw", usable.astype(float)))

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        p = self._priors_by_draw(posterior)
        for_level, for_rate, for_ages, for_volatility = rng.spawn(4)
        volatility = Volatility(p["volatility_scale"], self.volatility_memory).simulate(
            posterior.volatility.values, horizon, for_volatility
        )
        draws, past = posterior.sizes["draw"], posterior.level.values.T
        steps = p["level_scale"] * for_level.standard_normal((horizon, draws))
        swings = self._rate_process(p, volatility).simulate(posterior.rate.values[:, None] - past, horizon, for_rate)
        rate = (past[-1] + steps.cumsum(0) + swings).T

        process = HeavyTailedAR(1 - p["age_persistence"][:, None], 0, posterior.mode_scale.values, self.tails)
        shifts = process.simulate(np.stack([posterior.last_shift.values] * 2), horizon, for_ages).swapaxes(0, 1)
        profile, pattern = (posterior[name].values.reshape(draws, 1, -1) for name in ("profile", "pattern"))
        by_band = rate[..., None] * profile + pattern + shifts @ posterior.modes.values.reshape(shifts.shape[-1], -1)

        spreading = bands.spreading(data.population.values[-1]).astype(np.float32)
        migrants = (by_band * _thousands(data, rate)[..., None]).astype(np.float32)
        shares = np.maximum(np.tensordot(profile[:, 0], spreading, 1), 0)
        return xr.Dataset(
            {
                "net_migration": (_CELLS, np.tensordot(migrants, spreading, 1)),
                "age_profile": (("draw", "sex", "age"), shares / shares.sum((1, 2), keepdims=True)),
            }
        )

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """Each year's net migrants by sex and band, predicted from the years before."""
        from scipy import stats

        p = self._priors_by_draw(posterior)
        years, observed, known = (part[-self.pattern_years :] for part in _observed(data))
        draws, modes = posterior.sizes["draw"], posterior.modes.values.reshape(posterior.sizes["mode"], -1)
        profile, pattern = (posterior[name].values.reshape(draws, -1) for name in ("profile", "pattern"))
        rate, level, scale = (
            observed.sum(1)[:, None],
            posterior.level.values.T[-len(years) :],
            posterior.mode_scale.values,
        )

        swings = rate - level
        process = self._rate_process(p, posterior.volatility.values.T[2 - len(years) :])
        next_rate = level[2:] + process.expected(swings[1:-1], swings[:-2])
        shifts = (observed[:, None] - rate[..., None] * profile - pattern) @ np.linalg.pinv(modes)
        next_shifts = p["age_persistence"][:, None] * shifts[1:-1]
        density = stats.t.logpdf(rate[2:], self.tails, next_rate, process.scale)
        density += stats.t.logpdf(shifts[2:], self.tails, next_shifts, scale).sum(-1)
        again_rate = next_rate + process.scale * rng.standard_t(self.tails, next_rate.shape)
        again_shifts = next_shifts + scale * rng.standard_t(self.tails, next_shifts.shape)

        usable = _usable(known)
        coords = {"year": years[2:], "sex": SEXES, "age": bands.STARTS}
        thousands = data.population.sel(year=years[2:]).sum(["sex", "age"]) / 1000

        def people(rates: np.ndarray) -> xr.DataArray:
            cells = xr.DataArray(rates.reshape(*rates.shape[:2], 2, -1), coords, ("year", "draw", "sex", "age"))
            return (cells * thousands)[usable].transpose(*_CELLS)

        return Fitted(
            people(observed[2:, None])[0],
            people(next_rate[..., None] * profile + pattern + next_shifts @ modes),
            people(again_rate[..., None] * profile + pattern + again_shifts @ modes),
            xr.DataArray(density.T, {"year": years[2:]}, ("draw", "year"))[:, usable],
        )


def slow_waves(years: int) -> tuple[np.ndarray, np.ndarray]:
    """A random walk's waves of eight years or more, and their variances. Faster ones would mimic the swings."""
    waves, variances = DampedTrend().waves(years)
    return waves[:, : years // 4], variances[: years // 4]


def _usable(known: np.ndarray) -> np.ndarray:
    """From the third year on: whether it and the two that predict it are all known."""
    return known[2:] & known[1:-1] & known[:-2]


def _observed(data: Data) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Years, net migrants per 1,000 (year, sex x band), and which years are known. Breaks are interpolated."""
    net = arrays.net_migration(data)
    known, years = net.notnull().all(["sex", "age"]).values, net.year.values
    rates = 1000 * net / data.population.sum(["sex", "age"])
    by_band = (rates.values[known] @ group_matrix(bands.STARTS, net.age.values)).reshape(known.sum(), -1)
    return years, np.column_stack([np.interp(years, years[known], cell) for cell in by_band.T]), known


def _thousands(data: Data, rate: np.ndarray) -> np.ndarray:
    """The population (draw, year), in thousands, that a path's rates apply to.

    It grows by the path's own migration and by recent natural increase, fading. Not waiting for
    the projector keeps the components independent, and lets assumptions be stated in persons.
    """
    people = data.population.values.sum((1, 2))
    recent = {"year": slice(data.last_year - 4, data.last_year)}
    natural = float(data.births.sel(recent).sum() - data.deaths.sel(recent).sum()) / 5 / people[-1]
    growth = np.clip(rate / 1000, -0.2, 0.2) + natural * 0.95 ** np.arange(rate.shape[1])
    return people[-1] / 1000 * np.exp(growth.cumsum(1) - growth)
