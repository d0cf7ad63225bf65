"""The compiled step against the readable one, and its counts against SciPy's distributions."""

import numba
import numpy as np
import pytest
from scipy import stats

from bayespop.demography import cohort
from bayespop.demography.curves import mean_age_at_childbearing, standard_death_rates, standard_fertility
from bayespop.demography.life_table import life_expectancy
from bayespop.demography.migrants import Migration
from bayespop.projection.arrays import Outcomes, Rates
from bayespop.projection.compiled.events import count
from bayespop.projection.compiled.life_table import life_expectancies
from bayespop.projection.compiled.year import advance, random_numbers

AGES, MOTHERS = np.arange(101), np.arange(15, 50)
DEATH_RATES, FERTILITY = standard_death_rates(AGES), 2 * standard_fertility(MOTHERS)
MOVING = np.exp(-(((AGES - 20) / 25) ** 2)) * np.array([[1], [1.3]])


@numba.njit
def counts(means, chances, levels):
    return np.array([count(means[cell], chances[cell], levels[cell]) for cell in range(len(levels))])


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_counts_are_exact_quantiles(family):
    rng, size = np.random.default_rng(1), 200_000
    means, chances = np.exp(rng.uniform(-3, 5, size) + rng.exponential(2, size).clip(0, 9)), np.zeros(size)
    exact = stats.poisson(means)
    if family == "binomial":
        chances = 1 / (1 + np.exp(rng.uniform(-4, 10, size)))
        trials = np.ceil(means / chances).clip(max=1e8)
        means, exact = trials * chances, stats.binom(trials, chances)
    levels = stats.norm.cdf(rng.uniform(-5, 5, size))
    found = counts(means, chances, levels)
    slack = 1e-6 * levels  # the logarithm of a large factorial is rounded
    assert (exact.cdf(found - 1) < levels + slack).all() and (levels - slack <= exact.cdf(found)).all()


def test_certain_events_and_the_extreme_levels():
    for level in (0, 0.5, 1 - 2**-53):
        found = counts(
            np.array([0, 0, 9, 4.5, 50, 400.0]), np.array([0, 0.3, 1, 0.5, 0.5, 0]), np.full(6, float(level))
        )
        assert found[:3].tolist() == [0, 0, 9] and (found >= 0).all() and (found[3:] <= [9, 100, 700]).all()


def test_life_expectancy_is_the_life_tables_at_any_level():
    rates = (DEATH_RATES * np.geomspace(1e-3, 300, 60)[:, None, None]).reshape(-1, len(AGES)).astype(np.float32)
    rates[::7, :30] = 0
    np.testing.assert_allclose(life_expectancies(rates), life_expectancy(rates.astype(float)), rtol=1e-7)


def migrations(size):
    rates = 0.1 * MOVING
    return {
        "net": Migration(size * (0.2 * MOVING - 0.05)),
        "capped": Migration(-size * 1.5 * MOVING),
        "rates": Migration(size * 0.07 * MOVING, rates),
        "stated": Migration(size * 0.07 * MOVING, rates, size * np.array([2.0, 9.0])),
    }


def compiled(people, migration, draws, seed=1):
    def each(values, dtype=np.float32, axes=4):
        return (
            np.empty((0,) * axes, dtype)
            if values is None
            else np.tile(values, (draws, 1, *[1] * values.ndim)).astype(dtype)
        )

    flows = each(migration.arrivals), each(migration.departure_rates), each(migration.total_departures, float, 3)
    given = Rates(each(FERTILITY), each(DEATH_RATES), *flows, np.full(draws, 0.51))
    kept = Outcomes.empty(given, whole=True, consume=True)
    kept.population[:, 0] = people
    advance(0, given, kept, *random_numbers(draws, len(AGES), np.random.default_rng(seed)))
    return kept


@pytest.mark.parametrize("size", [3, 3000])
@pytest.mark.parametrize("kind", migrations(1))
def test_a_year_has_the_distribution_of_the_readable_step(kind, size):
    draws, migration = 10_000, migrations(size)[kind]
    people = np.round(size * np.ones((2, 1)) * np.linspace(1.2, 0.4, len(AGES))).astype(np.int64)
    kept, many = (
        compiled(people, migration, draws),
        Migration(np.tile(migration.arrivals, (draws, 1, 1)), *migration[1:]),
    )
    rates = np.tile(DEATH_RATES, (draws, 1, 1))
    fertility = np.tile(FERTILITY, (draws, 1))
    year = cohort.step(np.tile(people, (draws, 1, 1)), fertility, rates, many, 0.51, np.random.default_rng(2))
    expected = {
        "population": year.population,
        "births": year.births,
        "deaths": year.deaths,
        "net_migration": year.net_migration,
        "immigration": year.arrivals.sum(-1),
        "emigration": year.departures.sum(-1),
        "capped_cohorts": year.capped.sum((1, 2)),
        "tfr": year.fertility_rates.sum(-1),
        "mean_age_at_childbearing": mean_age_at_childbearing(year.fertility_rates, MOTHERS),
        "life_expectancy": life_expectancy(cohort.measured_death_rates(rates, year.deaths, year.expected_deaths)),
    }
    for name, theirs in expected.items():
        ours = getattr(kept, name)[:, -1]
        centre = np.nanmean(theirs, 0)
        for power in (1, 2):
            one, other = ((values - centre) ** power for values in (ours, theirs))
            error = np.sqrt((np.nanvar(one, 0) + np.nanvar(other, 0)) / draws)
            assert (np.abs(np.nanmean(one, 0) - np.nanmean(other, 0)) <= 4.5 * error + 1e-5).all(), name
    np.testing.assert_allclose(kept.underlying_life_expectancy[0, 0], life_expectancy(DEATH_RATES), rtol=1e-6)
    balance = cohort.growth_balance(kept.population[:, 0], kept.population[:, 1], kept.births[:, 0], kept.deaths[:, 0])
    assert (balance == kept.net_migration[:, 0]).all() and kept.population.min() >= 0


def test_a_change_at_one_age_leaves_the_chance_at_the_others_alone():
    people, migration = np.full((2, len(AGES)), 500), migrations(500)["net"]
    more = people + 100 * (AGES == 69)
    changed = (compiled(people, migration, 50).deaths != compiled(more, migration, 50).deaths).any((0, 1, 2))
    assert AGES[changed].tolist() == [70]
