"""One year of the cohort-component method, after Hyndman and Booth (2008, appendix).

Arrays end in (region, sex, age), females first, and any leading axes are independent draws. The
axis of regions may be left out if nobody moves between them. Flows are by age reached in the
year, so flow 0 belongs to the newborn.
"""

from typing import NamedTuple

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.life_table import cohort_risk
from bayespop.demography.migrants import Migrants, Migration, add_newborn, migrate

MOTHERS = slice(MOTHERS_AGES[0], MOTHERS_AGES[-1] + 1)


class Year(NamedTuple):
    """What happened in one year."""

    population: np.ndarray  # at the year's end
    births: np.ndarray  # by the child's sex
    deaths: np.ndarray
    net_migration: np.ndarray
    capped: np.ndarray  # true where emigration was cut to the people who were there
    fertility_rates: np.ndarray  # births over exposure, by the mother's age
    expected_deaths: np.ndarray
    migrants: Migrants  # as they set out, before any cap

    @property
    def arrivals(self) -> np.ndarray:
        """Those who came from outside. Of a net count, they are its gains."""
        return np.maximum(self.migrants.arrivals, 0)

    @property
    def departures(self) -> np.ndarray:
        """Those who left for outside, after any cap. Of a net count, they are its losses."""
        return self.arrivals + self.migrants.moved_in - self.migrants.moved_out - self.net_migration


def cohorts(population: np.ndarray, births: np.ndarray | float) -> np.ndarray:
    """Those alive on 1 January or born in the year, by the age they reach in it."""
    aged = np.empty_like(population)
    aged[..., 0] = births
    aged[..., 1:] = population[..., :-1]
    aged[..., -1] += population[..., -1]
    return aged


def growth_balance(start: np.ndarray, end: np.ndarray, births: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """Net migration as the change in each cohort that its deaths do not explain."""
    return end - cohorts(start, births) + deaths


def cohort_deaths(start: np.ndarray, births: np.ndarray, deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Deaths by age reached, from deaths by age at death: the life table's, scaled to the true total."""
    expected = cohorts(start, births) * cohort_risk(deaths / np.maximum(exposure, 0.5))
    return expected * deaths.sum(-1, keepdims=True) / np.maximum(expected.sum(-1, keepdims=True), 1e-9)


def measured_death_rates(rates: np.ndarray, deaths: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """The rates a statistician would measure: the underlying ones times actual over expected deaths.

    Two cohorts pass through each age, and each gives it about half of its deaths. All deaths of
    the newborn and most of the next cohort's are infants'. The open group keeps its underlying
    rate, as a year without a death in it would make life expectancy infinite.
    """
    later = np.full(rates.shape[-1], 0.5, dtype=rates.dtype)
    later[:2] = 1, 0.2

    def by_age(flow: np.ndarray) -> np.ndarray:
        return flow[..., :-1] * later[:-1] + flow[..., 1:] * (1 - later[1:])

    measured = rates.copy()
    measured[..., :-1] *= (by_age(deaths.astype(rates.dtype)) + 1e-6) / (by_age(expected) + 1e-6)
    return measured


def step(
    population: np.ndarray,
    fertility_rates: np.ndarray,
    death_rates: np.ndarray,
    migration: Migration | np.ndarray,
    share_of_boys: np.ndarray | float,
    rng: np.random.Generator | None = None,
) -> Year:
    """Move a population on by a year: half the migrants, deaths, births, then the other half.

    With `rng` people are whole numbers and events happen by chance. Without it every event
    takes its expected value. An array in place of `migration` is a count of net migrants.
    """
    migration = migration if isinstance(migration, Migration) else Migration(migration)
    risk, present = cohort_risk(death_rates), cohorts(population, 0)
    migrants = migrate(present, migration, rng)
    net_migration, by_rates = migrants.net, migration.departure_rates is not None or migration.move_rates is not None
    if rng is None:
        early = net_migration / 2
    else:
        early = (net_migration + (rng.random((*net_migration.shape[:-1], 1)) < 0.5)) >> 1

    def survive(present: np.ndarray, ages: slice) -> tuple[np.ndarray, np.ndarray]:
        exposed = np.maximum(present + early[..., ages], 0)
        died = exposed * risk[..., ages] if rng is None else rng.binomial(exposed, risk[..., ages])
        # Those who were picked to leave from among the living cannot also die here.
        return exposed, np.clip(present + net_migration[..., ages], 0, died) if by_rates else died

    exposed, deaths = survive(present, slice(None))

    # Women aged x are the cohort that reaches x + 1 as the year opens, and the one that reaches x as it closes.
    opening = exposed[..., 0, MOTHERS.start + 1 : MOTHERS.stop + 1]
    women = (opening + exposed[..., 0, MOTHERS] - deaths[..., 0, MOTHERS]) / 2
    by_mother = fertility_rates * women if rng is None else rng.poisson(fertility_rates * women)
    born = by_mother.sum(-1)
    boys = born * share_of_boys if rng is None else rng.binomial(born, share_of_boys)
    births = np.stack([born - boys, boys], -1)
    present[..., 0] = births
    if by_rates:
        add_newborn(migrants, births, migration, rng)
        net_migration = migrants.net
    exposed[..., :1], deaths[..., :1] = survive(births[..., None], slice(1))

    wanted = present + net_migration - deaths
    end = np.maximum(wanted, 0)
    measured = np.divide(by_mother, women, out=np.array(fertility_rates, dtype=float), where=women > 0)
    expected = np.multiply(exposed, risk, dtype=risk.dtype)
    return Year(end, births, deaths, net_migration + (end - wanted), wanted < 0, measured, expected, migrants)
