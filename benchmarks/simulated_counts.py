"""Simulated data from each default component's equations, written out again in plain NumPy.

The recovery tests and the simulation-based calibration fit the components to these.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import softmax

import bayespop as bp
from bayespop.components.fertility.postponement import Schedule
from bayespop.components.fertility.transition import ONSET_WIDTH
from bayespop.components.migration import bands, observed
from bayespop.components.mortality.transition import DELAY_AGES
from bayespop.demography.ages import MOTHERS_AGES, SEXES
from bayespop.demography.cohort import cohorts
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.demography.life_table import life_table
from bayespop.inputs import arrays
from bayespop.processes.factors import SCALE_SPREAD

AGES = np.arange(81)
Truth = dict[str, float]


def draw_truth(component: bp.Component, rng: np.random.Generator) -> Truth:
    """One draw of every prior."""
    return {name: float(prior.to_scipy().rvs(random_state=rng)) for name, prior in component.named_priors().items()}


def _stationary(years: int, born: float) -> bp.Data:
    """A constant population with the standard schedules' expected deaths and births."""
    rates, year = standard_death_rates(AGES), 2000 + np.arange(years + 1)
    people = np.tile(born / 2 * life_table(rates).Lx, (years + 1, 1, 1))
    population = xr.DataArray(people, {"year": year, "sex": SEXES, "age": AGES})
    women = population[:-1, 0, 15:50].drop_vars("sex")
    return bp.Data("simulated", population, population[:-1] * rates, women * 1.8 * standard_fertility(MOTHERS_AGES))


def _autoregression(memory: float, shape: Any, rng: np.random.Generator) -> np.ndarray:
    """A stationary AR(1) with unit variance."""
    series = rng.standard_normal(shape)
    for year in range(1, len(series)):
        series[year] = memory * series[year - 1] + np.sqrt(1 - memory**2) * series[year]
    return series


def _surface(factors: Any, scale: float, noise: float, rng: np.random.Generator) -> np.ndarray:
    process, shape = factors.process, (200 + factors.years, len(factors.curves))
    level = process.slope * _autoregression(process.damping, shape, rng) + rng.standard_normal(shape)
    for year in range(1, len(level)):
        level[year] += process.memory * level[year - 1]
    own = scale * rng.lognormal(0, SCALE_SPREAD, shape[1])
    series = (own * level + noise * rng.standard_normal(shape))[200:]
    return (series - series.mean(0)) @ factors.curves


def _baseline(baseline: Any, truth: Truth, rng: np.random.Generator) -> np.ndarray:
    return baseline.standard + rng.normal(0, truth["baseline_scale"], len(baseline.curves)) @ baseline.curves


def _volatility(component: Any, truth: Truth, years: int, rng: np.random.Generator) -> np.ndarray:
    log_factor = truth["volatility_scale"] * _autoregression(component.volatility_memory, years, rng)
    return np.exp(log_factor - log_factor.mean())


def mortality(component: Any, truth: Truth, years: int, born: float, rng: np.random.Generator) -> bp.Data:
    """Deaths under these parameters, in a population with `born` births a year."""
    data = _stationary(years, born)

    def with_rates(log_rates: np.ndarray) -> bp.Data:
        return replace(data, deaths=data.population[:-1] * np.exp(log_rates).reshape(-1, 2, len(AGES)))

    schedule = _baseline(component._terms(arrays.deaths(data))[0], truth, rng)
    _, trend, ages, sexes = component._terms(arrays.deaths(with_rates(schedule)))  # curves depend on where deaths lie
    pace = truth["pace_scale"] * _autoregression(component.pace_damping, years, rng)
    index = np.cumsum(truth["drift"] + pace + truth["level_scale"] * rng.standard_normal(years))
    shocks = truth["shock_scale"] * rng.standard_t(component.tails, years)
    winter = component.winter_loadings(trend, ages) @ np.vstack([trend.curves, ages.curves])
    log_rates = schedule + np.outer(index - index.mean(), trend.curves[0]) + np.outer(shocks, winter)
    log_rates += _surface(ages, truth["age_scale"], truth["age_noise"], rng)
    log_rates += _surface(sexes, truth["sex_scale"], truth["sex_noise"], rng)
    standard, so_far = np.log(standard_death_rates(AGES)), np.zeros((years, 2, len(AGES)))
    for year in range(1, years):
        gap = log_rates[year - 1].reshape(2, -1) + so_far[year - 1] - standard
        backlog = 1 - np.exp(-max(gap[:, :60].mean(), 0))
        change = backlog * np.interp(AGES, DELAY_AGES, component.delay) - component.catch_up * np.maximum(gap, 0)
        so_far[year] = so_far[year - 1] + change
    expected = with_rates(log_rates + so_far.reshape(years, -1)).deaths
    return replace(data, deaths=expected.copy(data=rng.poisson(expected).astype(float)))


def fertility(component: Any, truth: Truth, years: int, born: float, rng: np.random.Generator) -> bp.Data:
    """Births under these parameters, from a TFR of about 3."""
    data = _stationary(years, born)
    baseline, *factors = component._terms(arrays.births(data))
    changes = sum(_surface(f, truth["age_scale"], truth["age_noise"], rng) for f in factors)
    patterns, rates, shift = _baseline(baseline, truth, rng) + changes, [], 0
    for level, pattern in zip(_log_tfr(component, truth, years, rng), patterns, strict=True):
        rates.append(np.exp(level) * softmax(pattern + shift))
        shift = shift + component.postponement.step(Schedule.of(rates[-1]))
    expected = np.array(rates) * data.population.values[:-1, 0, 15:50]
    return replace(data, births=data.births.copy(data=rng.poisson(expected).astype(float)))


def _log_tfr(component: Any, truth: Truth, years: int, rng: np.random.Generator) -> list[float]:
    long_run, pull, momentum = np.log(truth["long_run_tfr"]), truth["pull"], truth["momentum"]
    shocks = truth["tfr_scale"] * _volatility(component, truth, years, rng) * rng.standard_t(component.tails, years)
    stalls, trend = truth["stall_scale"] * _autoregression(component.stall_memory, years, rng), np.log(3)
    earlier = swing = shocks[0] / np.sqrt(2 * pull * (1 - momentum))
    path = [trend + swing]
    for shock, stall in zip(shocks[1:], stalls[1:], strict=True):
        begun = 1 / (1 + (np.exp(path[-1]) / component.onset_tfr) ** (1 / ONSET_WIDTH))
        remoteness = 1 / (1 + (truth["transition_pace"] / (component.settling * (path[-1] - long_run))) ** 2)
        trend -= begun * (component.settling * np.sqrt(1 - remoteness) * (trend - long_run) - remoteness**2 * stall)
        calm = min(1, 2.1 / np.exp(path[-1])) ** (3 if min(path) < np.log(2.1) else 1)
        earlier, swing = swing, (1 - pull) * swing + momentum * (swing - earlier) + calm * shock
        path.append(trend + swing)
    return path


def migration(component: Any, truth: Truth, years: int, born: float, rng: np.random.Generator) -> bp.Data:
    """A population without deaths, whose growth balance is migration under these parameters."""
    data, seed = _stationary(years, born), rng.integers(2**62)
    data, births = replace(data, deaths=data.deaths * 0), arrays.births_by_sex(data).values
    for _ in range(5):  # the model's constants depend on the population's size and shape, which soon settle
        by_band = _net_by_band(component, truth, years, data, np.random.default_rng(seed))
        people = data.population.values.copy()
        net = np.tensordot(by_band, bands.spreading(people[0]), 1) / 1000
        for year in range(years):
            people[year + 1] = cohorts(people[year], births[year]) + net[year] * people[year].sum()
        data = replace(data, population=data.population.copy(data=people))
    return data


def _net_by_band(component: Any, truth: Truth, years: int, data: bp.Data, rng: np.random.Generator) -> np.ndarray:
    process, people = component.net_rate(data, observed.development(data)[-1]), observed.composition(data)
    rates, far = [1.0, 2.0, 0.5, 1.5], truth["mean_rate"] + process.attraction
    for shock in rng.standard_t(component.tails, years - len(rates)):
        ordinary, change, recent, _, _, turbulence, _, usual = np.array(process.records(np.array(rates)))[:, -1]
        mean = far + component.record_weight * (usual - far)
        level = mean + component.level_weight * (recent - mean)
        swing = truth["persistence"] ** process.turnaround * (ordinary - level) + truth["momentum"] * change
        scale = truth["rate_scale"] * np.exp(turbulence / (1 + 0.3 / truth["volatility_scale"] ** 2))
        rates.append(level + swing + process.size * np.hypot(scale, 0.05) * shock)
    rate, ordinary = np.array(rates), process.records(np.array(rates)).ordinary

    (modes, parting), recent = bands.modes(people), min(component.pattern_years, years)
    by_sex, usual = np.sqrt(1 + truth["sex_correlation"] * (1 - 2 * parting)), ordinary[-recent:].mean()
    response = rng.normal(0, truth["profile_scale"] * by_sex)
    lasting = rng.normal(0, np.hypot(truth["pattern_scale"], truth["profile_scale"] * usual) * by_sex)
    expected, flight = lasting + np.outer(rate - usual, response), np.abs(rate - ordinary)[:, None]
    own = truth["age_scale"] * by_sex * rng.lognormal(0, bands.SCALE_SPREAD, len(modes))
    scale = np.hypot(own, 0.02 + flight + np.roll(flight, 1))
    shifts = scale * rng.standard_t(component.tails, scale.shape)
    # The model conditions on its first year, so that must not depend on the parameters.
    shifts[: years - recent + 1] = -expected[: years - recent + 1]
    for year in range(years - recent + 1, years):
        shifts[year] += truth["age_persistence"] * shifts[year - 1]
    return np.outer(rate, bands.in_bands(bands.standard_profile(people))) + (expected + shifts) @ modes


SIMULATORS: dict[str, Callable[..., bp.Data]] = {"fertility": fertility, "mortality": mortality, "migration": migration}
