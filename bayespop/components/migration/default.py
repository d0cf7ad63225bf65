"""The default model of migration."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from pydantic import Field, model_validator
from scipy.special import softmax

from bayespop.components.base import Component, Fitted
from bayespop.components.migration import bands, observed
from bayespop.demography.ages import SEXES
from bayespop.demography.turnover import Reference
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.processes.gaussian import shared
from bayespop.processes.net_rate import OPENING_YEARS, NetRate, Record
from bayespop.processes.series import HeavyTailedAR
from bayespop.spec.defaults import defaults
from bayespop.spec.model_file import as_stated
from bayespop.spec.prior import Correlation, Fraction, Positive, Prior
from bayespop.spec.section import Section

if TYPE_CHECKING:
    import pymc as pm

DEFAULT = defaults("migration")
_CELLS = ("draw", "year", "sex", "age")
_SMALLEST_COUNTRY = 0.025  # in tens of millions: `attraction` was learned from none smaller, so it fades below
_HIDDEN_BY_MEANS = 1.4  # the spread of six countries' yearly rates over that of their five-year means


def _key(name: str, description: str, **limits: Any) -> Any:
    return Field(DEFAULT[name], description=description, **limits)


class Priors(Section):
    """Rates are migrants a year per 1,000 people. Scales and turnover are those of a population of ten million."""

    mean_rate: Prior = _key("mean_rate", "Long-run net migrants a year per 1,000 people, before `attraction`")
    level_scale: Positive = _key("level_scale", "The size of a year's lasting step in net migration, per 1,000")
    persistence: Fraction = _key("persistence", "The share of a swing in net migration that is left a year later")
    momentum: Correlation = _key("momentum", "The share of one year's change that recurs the next")
    rate_scale: Positive = _key("rate_scale", "The size of an ordinary year's surprise in net migration, per 1,000")
    volatility_scale: Positive = _key("volatility_scale", "How much calm and turbulent eras differ, in logs")
    profile_scale: Positive = _key("profile_scale", "How far the ages of extra migrants lie from the standard curve")
    pattern_scale: Positive = _key("pattern_scale", "How much some ages gain and others lose, whatever the total")
    age_persistence: Fraction = _key("age_persistence", "The share of a shift between ages that is left a year later")
    age_scale: Positive = _key("age_scale", "The size of a year's passing shift between ages")
    sex_correlation: Fraction = _key("sex_correlation", "How closely women and men of one age move together")
    turnover: Positive = _key("turnover", "How many per 1,000 arrive, and as many leave, in a year with no net change")
    turnover_scale: Positive = _key("turnover_scale", "The size of a year's change in turnover, in logs")


class Shifts(NamedTuple):
    """How the recent years' net migration departs from the standard profile, along each mode."""

    modes: np.ndarray  # (mode, sex x band)
    parting: np.ndarray  # whether each mode parts the sexes
    standard: np.ndarray  # (sex x band)
    values: np.ndarray  # (year, mode)
    usual_rate: float
    excess: np.ndarray  # (year, 1): the crude rate less the usual one
    blur: np.ndarray  # (year, 1): a flight has ages of its own, so it tells little about the lasting ones
    used: np.ndarray  # the positions of the years that are predicted

    def lasting_scale(self, p: Any) -> Any:
        """How far the pattern at the usual rate lies from the standard one: the more migrants, the further."""
        return (p["pattern_scale"] ** 2 + (p["profile_scale"] * shared(self.usual_rate)) ** 2) ** 0.5


class DefaultMigration(Component):
    """Arrivals and departures, from their balance, its spread by sex and age, and their turnover.

    rate[t]         ~ NetRate: swings around a level that follows the record, with flights left out
    band[t, s, x]   = rate[t] profile[s, x] + pattern[s, x] + shift[t, s, x]
    log turnover[t] ~ AR(1), observed where the data give gross flows

    The profile sums to one. The lasting `pattern` and the passing `shift`, a Student-t AR(1), both
    sum to zero, so nothing divides by a net total. docs/migration.md gives the reasons.
    """

    kind: ClassVar[str] = "migration"
    model: ClassVar[str] = "default"

    pattern_years: int = _key("pattern_years", "The ages of migrants come from this many latest years", ge=5)
    level_memory: float = _key("level_memory", "The weight of earlier years in the moving mean rate", ge=0, lt=1)
    level_weight: float = _key("level_weight", "The level's weight on that mean, against the long run's", ge=0, le=1)
    record_weight: float = _key("record_weight", "The long run's weight on the mean of all years so far", ge=0, le=1)
    record_power: float = _key("record_power", "Lasting steps grow as past swings to this power", ge=-1, le=2)
    level_skew: float = _key("level_skew", "How much rises exceed falls where lives are longest", ge=-1, le=1)
    volatility_memory: float = _key("volatility_memory", "The weight of earlier years in turbulence", ge=0, lt=1)
    turnover_memory: float = _key("turnover_memory", "The share of unusual turnover left a year later", ge=0, lt=1)
    guest_departures: float = _key(
        "guest_departures", "Adults' extra yearly departures, over the surplus of men of working age", ge=0, le=1
    )
    flight_threshold: float = _key("flight_threshold", "Beyond this many usual swings, a year is a flight", gt=0)
    attraction: float = _key("attraction", "Extra long-run net migrants per 1,000 where lives are longest")
    size_power: float = _key("size_power", "Rates scale as the population to minus this power", ge=-1, le=1)
    persistence_power: float = _key("persistence_power", "Swings last as the population to this power", ge=-1, le=1)
    tails: float = _key("tails", "Degrees of freedom of the shocks: wars, crashes and census corrections", gt=2)
    priors: Priors = Priors()

    @model_validator(mode="before")
    @classmethod
    def _as_stated(cls, given: Any) -> Any:
        return as_stated(given) if isinstance(given, dict) else given

    def check(self, data: Data) -> None:
        years = np.arange(data.first_year, data.last_year + 1)
        marked = observed.Balance(years, years, ~np.isin(years, data.breaks))
        usable = min(len(marked.predictable(OPENING_YEARS)), len(marked.latest(self.pattern_years).predictable(1)) + 1)
        if usable < 4:
            raise InputError(
                f"The breaks leave {usable} usable recent years of migration, and 4 are needed.\n"
                "Use more years, or mark fewer as breaks."
            )

    def build(self, data: Data) -> pm.Model:
        import pymc as pm

        balance, development = observed.balance(data), observed.development(data)[-1]
        process = self.net_rate(data, development)
        records, shifts = process.records(balance.rate), self.shifts(data)
        used = observed.informative(balance.predictable(OPENING_YEARS), balance.years, data)
        coords = {"year": balance.years, "rate_year": balance.years[used], "sex": SEXES, "band": bands.STARTS}
        coords |= {"pattern_year": balance.years[-self.pattern_years :][shifts.used], "mode": range(len(shifts.modes))}
        with pm.Model(coords=coords) as model:
            p = {name: self.variable(name) for name in self.named_priors()}

            # The crude rate, each year from the record up to the year before.
            pm.Data("development", development)
            pm.Data("rate", balance.rate, dims="year")
            process = replace(process, **{k: shared(getattr(process, k)) for k in ("size", "turnaround", "attraction")})
            before = Record(*(shared(series[used - 1]) for series in records))
            centre, scale = process.expected(p, before), process.scale(p, before)

            # Its spread by sex and age, in modes that each sum to zero.
            by_sex = pm.math.sqrt(1 + p["sex_correlation"] * (1 - 2 * shifts.parting))
            response = pm.Normal("response", 0, p["profile_scale"] * by_sex, dims="mode")
            lasting = pm.Normal("lasting", 0, shifts.lasting_scale(p) * by_sex, dims="mode")
            mode_scale = pm.LogNormal("mode_scale", np.log(p["age_scale"] * by_sex), bands.SCALE_SPREAD, dims="mode")
            usual = lasting + shared(shifts.excess) * response
            passing, spread = shared(shifts.values) - usual, (mode_scale**2 + shared(shifts.blur**2)) ** 0.5
            next_shifts = usual[shifts.used] + p["age_persistence"] * passing[shifts.used - 1]
            _keep_patterns(shifts, response, lasting, passing[-1] * (mode_scale / spread[-1]) ** 2)

            self._observe_gross_flows(p, process.size, data)
            by_age, dims = shared(shifts.values[shifts.used]), ("pattern_year", "mode")
            pm.StudentT("by_age", self.tails, mu=next_shifts, sigma=spread[shifts.used], observed=by_age, dims=dims)
            rates = shared(balance.rate[used])
            pm.StudentT("net_rate", self.tails, mu=centre, sigma=scale, observed=rates, dims="rate_year")
        return model

    def _observe_gross_flows(self, p: dict[str, Any], size: Any, data: Data) -> None:
        """Turnover and its ages, as far as the data give them. The rest is left to the priors."""
        import pymc as pm

        model, (years, logs) = pm.modelcontext(None), observed.log_turnover(data)
        if len(years):
            model.add_coord("flow_year", years)
            # A year after a gap, or the first, has less or none of the year before in it.
            kept = np.append(0, self.turnover_memory ** np.diff(years))
            usual, widening = np.log(p["turnover"] * size), np.sqrt((1 - kept**2) / (1 - self.turnover_memory**2))
            centre = usual + shared(kept) * (shared(np.roll(logs, 1)) - usual)
            scale = (p["turnover_scale"] ** 2 + 1e-6) ** 0.5 * shared(widening)
            pm.StudentT("log_turnover", self.tails, mu=centre, sigma=scale, observed=shared(logs), dims="flow_year")
        if exchange := observed.exchange(data):
            curves = bands.exchange_curves(data.population.sizes["age"])
            model.add_coords({"curve": range(len(curves)), "flow_group": range(len(exchange.noise))})
            tilt = pm.Normal("exchange_tilt", 0, 1, dims="curve")
            weights = shared(bands.standard_profile(observed.composition(data)).ravel()) * np.exp(tilt @ curves)
            centre, seen = np.log(weights @ shared(exchange.groups) / weights.sum()), shared(exchange.log_shares)
            pm.Normal("log_exchange", centre, shared(exchange.noise), observed=seen, dims="flow_group")

    def net_rate(self, data: Data, development: float = 0) -> NetRate:
        """The process of the crude rate in this population. A fixed `mean_rate` is taken as it stands."""
        relative = observed.relative_size(data)
        size, adjusted = relative**-self.size_power, not self.priors.mean_rate.is_fixed
        # A record of means between censuses cannot tell calm eras from turbulent ones.
        by_census = len(observed.repeated_years(data)) > (data.last_year - data.first_year) / 4
        memory = 1.0 if by_census else self.volatility_memory
        constants = self.level_memory, self.level_weight, memory, self.flight_threshold, self.tails
        appeal = adjusted * development * min(relative / _SMALLEST_COUNTRY, 1)
        adjustments = size * self.attraction * appeal, adjusted * self.record_weight, self.record_power
        process = NetRate(*constants, size, relative**-self.persistence_power, *adjustments, self.level_skew * appeal)
        return replace(process, understatement=_HIDDEN_BY_MEANS) if by_census else process

    def shifts(self, data: Data) -> Shifts:
        """The observations by sex and age."""
        balance, people = observed.balance(data), observed.composition(data)
        ordinary = self.net_rate(data).records(balance.rate).ordinary[-self.pattern_years :]
        recent, standard = balance.latest(self.pattern_years), bands.in_bands(bands.standard_profile(people))
        (modes, parting), rate = bands.modes(people), recent.rate[:, None]
        flight = np.abs(recent.rate - ordinary)
        blur = 0.02 + flight + np.append(0, flight[:-1])  # the least is for series smoother than any count
        values, usual = (recent.by_band - rate * standard) @ np.linalg.pinv(modes), ordinary.mean()
        return Shifts(modes, parting, standard, values, usual, rate - usual, blur[:, None], recent.predictable(1))

    def simulate(self, posterior: xr.Dataset, data: Data, horizon: int, rng: np.random.Generator) -> xr.Dataset:
        p, draws = self._priors_by_draw(posterior), posterior.sizes["draw"]
        for_rate, for_ages, for_turnover, for_exchange = rng.spawn(4)
        process = self.net_rate(data, float(posterior.get("development", 0)))
        rate = process.simulate(p, posterior.rate.values, horizon, for_rate)

        passing = HeavyTailedAR(1 - p["age_persistence"][:, None], 0, posterior.mode_scale.values, self.tails)
        shifts = passing.simulate(np.stack([posterior.last_shift.values] * 2), horizon, for_ages).swapaxes(0, 1)
        profile, pattern = (posterior[name].values.reshape(draws, 1, -1) for name in ("profile", "pattern"))
        # Ages that moved against the total are not taken to do so at rates beyond any in the record.
        seen, along = posterior.rate.values[-self.pattern_years :], np.maximum(profile, 0)
        within = np.clip(rate, seen.min(), seen.max())[..., None]
        by_band = within * profile + (rate[..., None] - within) * (along / along.sum(-1, keepdims=True)) + pattern
        by_band += shifts @ posterior.modes.values.reshape(shifts.shape[-1], -1)
        people, composition = data.population.values[-1], observed.composition(data)
        spreading = bands.spreading(composition, posterior.band.values).astype(np.float32)
        net = np.tensordot(by_band.astype(np.float32), spreading, 1)

        curves = bands.exchange_curves(people.shape[1])
        tilt = np.asarray(posterior.get("exchange_tilt", for_exchange.standard_normal((draws, len(curves)))))
        exchange = softmax(np.log(bands.standard_profile(composition)).ravel() + tilt @ curves, 1)
        recent = {"year": slice(data.last_year - 4, data.last_year)}
        births, deaths = (float(table.sel(recent).sum()) / 5 for table in (data.births, data.deaths))
        # Gross flows, where they are given, already count the guest workers who go home.
        guests = 0 if len(observed.log_turnover(data)[0]) else self.guest_departures * observed.surplus_of_men(people)
        adults = np.arange(people.shape[1]) >= 18
        arrivals, rates, expected = Reference(people, composition, births, deaths, guests * adults).flows(
            net,
            self._future_turnover(p, process.size, data, horizon, for_turnover),
            exchange.reshape(draws, *people.shape).astype(np.float32),
        )
        return xr.Dataset(
            {"arrivals": (_CELLS, arrivals), "departure_rate": (_CELLS, rates), "emigration": (_CELLS[:3], expected)}
        )

    def _future_turnover(
        self, p: dict[str, np.ndarray], size: float, data: Data, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Turnover (draw, year), carried on from the last year with gross flows."""
        (years, logs), usual = observed.log_turnover(data), np.log(p["turnover"] * size + 1e-12)
        last, gap = (logs[-1] - usual, data.last_year - years[-1]) if len(years) else (0 * usual, 0)
        process = HeavyTailedAR(1 - self.turnover_memory, 0, p["turnover_scale"], self.tails)
        return np.exp(usual + np.minimum(process.simulate(np.stack([last] * 2), gap + horizon, rng)[gap:], 3)).T

    def fitted(self, posterior: xr.Dataset, data: Data, rng: np.random.Generator) -> Fitted:
        """Each recent year's net migrants by sex and band, predicted from the years before."""
        from scipy import stats

        p = {name: values[:, None] for name, values in self._priors_by_draw(posterior).items()}
        balance, draws = observed.balance(data, posterior.band.values), posterior.sizes["draw"]
        used = balance.predictable(max(OPENING_YEARS, len(balance.years) - self.pattern_years + 1))
        process = self.net_rate(data, float(posterior.get("development", 0)))
        before = Record(*(series[used - 1] for series in process.records(balance.rate)))
        centre, scale = process.expected(p, before), process.scale(p, before)

        modes = posterior.modes.values.reshape(posterior.sizes["mode"], -1)
        profile, pattern = (posterior[name].values.reshape(draws, 1, -1) for name in ("profile", "pattern"))
        shifts = (balance.by_band - balance.rate[:, None] * profile - pattern) @ np.linalg.pinv(modes)
        next_shifts = p["age_persistence"][..., None] * shifts[:, used - 1]
        spread = np.hypot(posterior.mode_scale.values[:, None], self.shifts(data).blur[used - len(balance.years)])
        density = stats.t.logpdf(balance.rate[used], self.tails, centre, scale)
        density += stats.t.logpdf(shifts[:, used], self.tails, next_shifts, spread).sum(-1)

        coords = {"year": balance.years[used], "sex": SEXES, "age": posterior.band.values}
        thousands = data.population.sel(year=coords["year"]).sum(["sex", "age"]) / 1000

        def people(rates: np.ndarray) -> xr.DataArray:
            return xr.DataArray(rates.reshape(*rates.shape[:2], 2, -1), coords, _CELLS) * thousands

        def predicted(rate: np.ndarray, shifts: np.ndarray) -> xr.DataArray:
            return people(rate[..., None] * profile + pattern + shifts @ modes)

        noise = [width * rng.standard_t(self.tails, width.shape) for width in (scale, spread)]
        return Fitted(
            people(balance.by_band[None, used])[0],
            predicted(centre, next_shifts),
            predicted(centre + noise[0], next_shifts + noise[1]),
            xr.DataArray(density, {"year": coords["year"]}, ("draw", "year")),
        )


def _keep_patterns(shifts: Shifts, response: Any, lasting: Any, last_shift: Any) -> None:
    """Store by sex and band what was sampled by mode, so that a saved fit does not depend on how modes are made."""
    import pymc as pm

    modes = pm.Data("modes", shifts.modes.reshape(-1, 2, len(bands.STARTS)), dims=("mode", "sex", "band"))
    standard = shared(shifts.standard.reshape(2, -1))
    pm.Deterministic("profile", standard + (response[:, None, None] * modes).sum(0), dims=("sex", "band"))
    at_no_migration = lasting - shared(shifts.usual_rate) * response
    pm.Deterministic("pattern", (at_no_migration[:, None, None] * modes).sum(0), dims=("sex", "band"))
    pm.Deterministic("last_shift", last_shift, dims="mode")
