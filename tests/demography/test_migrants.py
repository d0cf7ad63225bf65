import numpy as np
import pytest

from bayespop.demography import cohort
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.demography.migrants import Migration

DEATH_RATES = standard_death_rates(np.arange(101))
FERTILITY = 2 * standard_fertility(np.arange(15, 50))


def step(population, migration, rng=None):
    leading = population.shape[:-2]
    fertility, deaths = np.broadcast_to(FERTILITY, (*leading, 35)), np.broadcast_to(DEATH_RATES, population.shape)
    return cohort.step(population, fertility, deaths, migration, 0.51, rng)


def test_departures_are_a_share_of_those_who_are_there():
    population = np.full((2, 101), 1000.0)
    population[1, 39] = 0
    year = step(population, Migration(np.full((2, 101), 7.0), np.full((2, 101), 0.1)))
    assert year.departures[0, 40] == pytest.approx(100) and year.departures[1, 40] == 0
    np.testing.assert_allclose(year.departures[:, 0], 0.1 * year.births)
    np.testing.assert_allclose(year.net_migration, 7 - year.departures)


def test_a_stated_total_keeps_the_ages_of_the_rates():
    rates, stated = np.tile(np.linspace(0, 0.1, 101), (2, 1)), np.array([500, 40])
    migration = Migration(np.full((2, 101), 1000 / 101), rates, stated)
    year = step(np.full((2, 101), 1000), migration, np.random.default_rng(1))
    assert year.net_migration.sum(-1).tolist() == [500, 960]
    assert np.abs(year.departures[0, [30, 60]] - 500 * np.array([30, 60]) / 5150).max() < 1


@pytest.mark.parametrize("origins", [1, 6])
@pytest.mark.parametrize("chance", [True, False])
def test_moves_cancel_and_no_village_runs_out(origins, chance):
    rng, shape = np.random.default_rng(1), (40, 6, 2, 101)
    population = rng.poisson(np.geomspace(0.3, 3000, 6)[:, None, None], shape).astype(int if chance else float)
    rates = rng.uniform(0, 0.7, (2, *shape))
    migration = Migration(rng.gamma(0.2, size=shape), rates[0], None, rates[1], rng.random((origins, 6)))
    year = step(population, migration, rng if chance else None)

    moved = year.migrants
    np.testing.assert_allclose(moved.moved_in.sum(1), moved.moved_out.sum(1), rtol=0 if chance else 1e-12)
    gained = year.arrivals - year.departures + moved.moved_in - moved.moved_out
    np.testing.assert_allclose(
        year.population, cohort.cohorts(population, year.births) - year.deaths + gained, atol=1e-9
    )
    assert min(year.population.min(), year.deaths.min()) >= 0 and year.departures.min() > -1e-9
    assert not (chance and year.capped.any())


def test_movers_go_where_their_origin_sends_them():
    shape = (3, 2, 101)
    onwards = np.roll(np.eye(3), 1, axis=1)
    rates = np.array([0.1, 0.2, 0])[:, None, None] * np.ones(shape)
    year = step(np.full(shape, 1000.0), Migration(np.zeros(shape), move_rates=rates, destinations=onwards))
    np.testing.assert_allclose(year.net_migration[:, 0, 30], [-100, -100, 200])
