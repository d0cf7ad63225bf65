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
from bayespop.components.migration import bands
from bayespop.components.migration.default import slow_waves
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


def _heavy_tailed(
    start: np.ndarray, persistence: float, momentum: float, scale: np.ndarray, tails: float, rng: np.random.Generator
) -> np.ndarray:
    series = scale * rng.standard_t(tails, scale.shape)
    series[:2] = start
    for year in range(2, len(series)):
        series[year] += persistence * series[year - 1] + momentum * (series[year - 1] - series[year - 2])
    return series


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
    index += truth["shock_scale"] * rng.standard_t(component.tails, years)
    log_rates = schedule + np.outer(index - index.mean(), trend.curves[0])
    log_rates += _surface(ages, truth["age_scale"], truth["age_noise"], rng)
    log_rates += _surface(sexes, truth["sex_scale"], truth["sex_noise"], rng)
    expected = with_rates(log_rates).deaths
    return replace(data, deaths=expected.copy(data=rng.poisson(expected).astype(float)))


def fertility(component: Any, truth: Truth, years: int, born: float, rng: np.random.Generator) -> bp.Data:
    """Births under these parameters, from a TFR of 2."""
    data = _stationary(years, born)
    baseline, factors = component._terms(arrays.births(data))
    changes = sum(_surface(f, truth["age_scale"], truth["age_noise"], rng) for f in factors)
    pattern = softmax(_baseline(baseline, truth, rng) + changes, -1)
    scale = truth["tfr_scale"] * _volatility(component, truth, years, rng)
    start = np.log(2 / truth["long_run_tfr"])
    path = _heavy_tailed(start, 1 - truth["pull"], truth["momentum"], scale, component.tails, rng)
    expected = truth["long_run_tfr"] * np.exp(path)[:, None] * pattern * data.population.values[:-1, 0, 15:50]
    return replace(data, births=data.births.copy(data=rng.poisson(expected).astype(float)))


def migration(component: Any, truth: Truth, years: int, born: float, rng: np.random.Generator) -> bp.Data:
    """A population without deaths, whose growth balance is migration under these parameters."""
    data, (modes, parting), standard = _stationary(years, born), bands.modes(), bands.standard_profile()
    waves, walk = slow_waves(years)[0], truth["level_scale"] * rng.standard_normal(years).cumsum()
    level = truth["mean_rate"] + walk @ waves @ waves.T
    scale = truth["rate_scale"] * _volatility(component, truth, years, rng)
    rate = level + _heavy_tailed(1 - level[:2], truth["persistence"], truth["momentum"], scale, component.tails, rng)

    curves = bands.profile_curves()
    profile = softmax(np.log(standard) + rng.normal(0, truth["profile_scale"], len(curves)) @ curves)
    by_sex = np.sqrt(1 + truth["sex_correlation"] * (1 - 2 * parting))
    pattern = rng.normal(0, truth["pattern_scale"] * by_sex)
    scale = np.tile(truth["age_scale"] * by_sex * rng.lognormal(0, bands.SCALE_SPREAD, len(modes)), (years, 1))
    recent = rate[-component.pattern_years :].mean()
    # The model conditions on its first two years, so those must not depend on the parameters.
    start = -pattern - np.outer(rate[:2] - recent, (profile - standard) @ np.linalg.pinv(modes))
    shifts = _heavy_tailed(start, truth["age_persistence"], 0, scale, component.tails, rng)
    by_band = recent * standard + np.outer(rate - recent, profile) + (pattern + shifts) @ modes

    people, births = data.population.values.copy(), arrays.births_by_sex(data).values
    net = np.tensordot(by_band, bands.spreading(people[0]), 1) / 1000
    for year in range(years):
        people[year + 1] = cohorts(people[year], births[year]) + net[year] * people[year].sum()
    return replace(data, population=data.population.copy(data=people), deaths=data.deaths * 0)


SIMULATORS: dict[str, Callable[..., bp.Data]] = {"fertility": fertility, "mortality": mortality, "migration": migration}
