"""One year of the cohort-component method, after Hyndman and Booth (2008, appendix).

Arrays end in (sex, age), females first, and any leading axes are independent populations. Flows
are by age reached in the year, so flow 0 belongs to the newborn.
"""

from typing import NamedTuple

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.life_table import cohort_risk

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
    net_migration: np.ndarray,
    share_of_boys: np.ndarray | float,
    rng: np.random.Generator | None = None,
) -> Year:
    """Move a population on by a year: half the migrants, deaths, births, then the other half.

    With `rng` people are whole numbers and events happen by chance. Without it every event
    takes its expected value.
    """
    risk = cohort_risk(death_rates)
    if rng is None:
        early = net_migration / 2
    else:
        net_migration, early = _whole_migrants(net_migration, rng)

    def survive(present: np.ndarray, ages: slice) -> tuple[np.ndarray, np.ndarray]:
        exposed = np.maximum(present + early[..., ages], 0)
        return exposed, exposed * risk[..., ages] if rng is None else rng.binomial(exposed, risk[..., ages])

    present = cohorts(population, 0)
    exposed, deaths = survive(present, slice(None))

    # Women aged x are the cohort that reaches x + 1 as the year opens, and the one that reaches x as it closes.
    opening = exposed[..., 0, MOTHERS.start + 1 : MOTHERS.stop + 1]
    women = (opening + exposed[..., 0, MOTHERS] - deaths[..., 0, MOTHERS]) / 2
    by_mother = fertility_rates * women if rng is None else rng.poisson(fertility_rates * women)
    born = by_mother.sum(-1)
    boys = born * share_of_boys if rng is None else rng.binomial(born, share_of_boys)
    births = np.stack([born - boys, boys], -1)
    present[..., 0] = births
    exposed[..., :1], deaths[..., :1] = survive(births[..., None], slice(1))

    wanted = present + net_migration - deaths
    end = np.maximum(wanted, 0)
    measured = np.divide(by_mother, women, out=np.array(fertility_rates, dtype=float), where=women > 0)
    expected = np.multiply(exposed, risk, dtype=risk.dtype)
    return Year(end, births, deaths, net_migration + (end - wanted), wanted < 0, measured, expected)


def _whole_migrants(net_migration: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Net migration and its first half in whole people, unbiased and with each sex's total kept within one."""
    start, odd = rng.random((2, *net_migration.shape[:-1], 1))
    whole = np.diff(np.floor(np.cumsum(net_migration, -1, dtype=float) + start).astype(np.int64), prepend=0)
    return whole, (whole + (odd < 0.5)) >> 1
