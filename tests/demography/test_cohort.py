import numpy as np
import pytest

from bayespop.demography import cohort
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.demography.life_table import life_expectancy, life_table

AGES = np.arange(101)
DEATH_RATES = standard_death_rates(AGES)
FERTILITY = 2 * standard_fertility(np.arange(15, 50))
NONE = np.zeros((2, 101))


def test_a_small_case_worked_by_hand():
    # From age 1 a tenth die each year, and no infant dies. 1,000 women aged 29 are joined by 200.
    rates = np.full((2, 61), -np.log(0.9))
    rates[:, 0] = 0
    population, migration, fertility = np.zeros((2, 61)), np.zeros((2, 61)), np.zeros(35)
    population[0, 29], migration[0, 30] = 1000, 200
    population[1, 59:], migration[1, 60] = (100, 300), -40
    fertility[29 - 15], fertility[30 - 15] = 0.1, 0.2

    year = cohort.step(population, fertility, rates, migration, 0.6)

    # Half the migrants are exposed: 1,100 women, of whom 110 die, and 990 + 100 remain.
    assert year.deaths[0, 30] == pytest.approx(110)
    assert year.population[0, 30] == pytest.approx(1090)
    # They live 1,100 / 2 years at 29 and 990 / 2 at 30: 55 + 99 births.
    np.testing.assert_allclose(year.births, [0.4 * 154, 0.6 * 154])
    np.testing.assert_allclose(year.population[:, 0], year.births, rtol=1e-6)
    # The open group pools 400 men; 380 are exposed, 38 die, and 20 more leave.
    assert year.population[1, 60] == pytest.approx(322)
    assert year.population.sum() == pytest.approx(1090 + 154 + 322)


def test_without_migration_it_is_a_leslie_matrix():
    table, rates = life_table(DEATH_RATES[0]), np.zeros(102)
    rates[15:50] = FERTILITY
    survival = np.append(table.Lx[1:-1] / table.Lx[:-2], [table.Tx[-1] / table.Tx[-2]] * 2)
    leslie = np.diag(survival[:-1], -1)
    leslie[-1, -1] = survival[-1]
    leslie[0] = 0.49 * table.Lx[0] * (rates[:-1] + survival * rates[1:]) / 2
    start = np.random.default_rng(1).uniform(500, 1500, (2, 101))

    population = start
    for _ in range(60):
        population = cohort.step(population, FERTILITY, DEATH_RATES, NONE, 0.51).population
    np.testing.assert_allclose(population[0], np.linalg.matrix_power(leslie, 60) @ start[0])


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("chance", [True, False])
def test_the_balance_closes_and_nobody_is_negative(seed, chance):
    rng = np.random.default_rng(seed)
    size = 10 ** rng.uniform(-0.5, 5)
    population = rng.poisson(size, (30, 2, 101)) * (rng.random((30, 2, 101)) > 0.1)
    population = population if chance else population.astype(float)
    rates = np.minimum(DEATH_RATES * np.exp(rng.normal(0, 2, population.shape)), 20)
    wanted = rng.normal(0, size, population.shape)

    year = cohort.step(population, FERTILITY * np.ones((30, 1)), rates, wanted, 0.51, rng if chance else None)

    before = np.concatenate([year.births[..., None], population[..., :-2], population[..., -2:].sum(-1)[..., None]], -1)
    np.testing.assert_allclose(year.population, before - year.deaths + year.net_migration, atol=0 if chance else 1e-9)
    assert min(year.population.min(), year.deaths.min(), year.births.min()) >= 0
    assert year.capped.any() and (year.population[year.capped] == 0).all()
    assert np.abs(year.net_migration - wanted)[~year.capped].max() < 1
    assert all(part.dtype.kind == "i" for part in year[:4]) == chance


def test_chance_is_unbiased_and_of_binomial_size():
    draws, population, migration = 4000, np.full((2, 101), 300), np.full((2, 101), 0.7)
    expected = cohort.step(population.astype(float), FERTILITY, DEATH_RATES, migration, 0.51)
    many = [np.broadcast_to(x, (draws, *x.shape)) for x in (population, FERTILITY, DEATH_RATES, migration)]
    year = cohort.step(*many, 0.51, np.random.default_rng(1))

    for name in ("population", "births", "deaths", "net_migration"):
        totals = getattr(year, name).reshape(draws, 2, -1).sum(-1)
        error = totals.mean(0) - getattr(expected, name).reshape(2, -1).sum(-1)
        assert (np.abs(error) < 4 * totals.std(0) / np.sqrt(draws)).all(), name
    assert year.births.sum(1).var() == pytest.approx(expected.births.sum(), rel=4 * np.sqrt(2 / draws))
    assert year.deaths[:, 0, 90].var() == pytest.approx(
        expected.deaths[0, 90] * (1 - expected.deaths[0, 90] / 300), rel=4 * np.sqrt(2 / draws)
    )


def test_measured_life_expectancy_varies_as_with_poisson_deaths_by_age():
    draws, rng = 4000, np.random.default_rng(1)
    population = np.round(2000 * life_table(DEATH_RATES).Lx).astype(int)
    many = [np.broadcast_to(x, (draws, *x.shape)) for x in (population, FERTILITY, DEATH_RATES, NONE)]
    year = cohort.step(*many, 0.51, rng)
    ours = life_expectancy(cohort.measured_death_rates(many[2], year.deaths, year.expected_deaths))[:, 0]

    direct = rng.poisson(population[0] * DEATH_RATES[0], (draws, 101)) / population[0]
    direct[:, -1] = DEATH_RATES[0, -1]
    theirs = life_expectancy(direct)
    assert ours.mean() == pytest.approx(theirs.mean(), abs=4 * theirs.std() * np.sqrt(2 / draws))
    assert ours.std() == pytest.approx(theirs.std(), rel=4 / np.sqrt(draws))


def test_the_growth_balance_recovers_the_migration_of_a_step():
    rng = np.random.default_rng(1)
    start, migration = rng.uniform(500, 1500, (2, 101)), rng.normal(0, 20, (2, 101))
    year = cohort.step(start, FERTILITY, DEATH_RATES, migration, 0.51)
    np.testing.assert_allclose(cohort.growth_balance(start, year.population, year.births, year.deaths), migration)
