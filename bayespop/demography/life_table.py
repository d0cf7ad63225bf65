"""Period life tables from central death rates. Age is the last axis, and the last age is open.

The hazard is constant within each year of age, which stays valid however high the rate. Infants
are the exception: they die early in the year.
"""

from typing import NamedTuple

import numpy as np

LEAST_RATE = 1e-9
# Andreev and Kingkade's (2015) rule for the time lived by infants who die, sexes averaged.
INFANT_RATES, INFANTS_LIVE = (0.0, 0.02, 0.075), (0.149, 0.107, 0.305)


class LifeTable(NamedTuple):
    """The usual columns, with a radix of one."""

    mx: np.ndarray
    qx: np.ndarray
    lx: np.ndarray
    dx: np.ndarray
    Lx: np.ndarray
    Tx: np.ndarray
    ex: np.ndarray


def dying_and_lived(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For one who reaches each age: the chance of dying at it, and the years lived at it."""
    rates = np.maximum(rates, LEAST_RATE)
    dying = -np.expm1(-rates)
    infant = rates[..., 0]
    lived = np.interp(infant, INFANT_RATES, INFANTS_LIVE)
    dying[..., 0] = np.minimum(infant / (1 + (1 - lived) * infant), 0.999)
    dying[..., -1] = 1
    return dying, dying / rates


def _survivors(dying: np.ndarray) -> np.ndarray:
    alive = np.ones_like(dying)
    np.cumprod(1 - dying[..., :-1], axis=-1, out=alive[..., 1:])
    return alive


def survivors(rates: np.ndarray) -> np.ndarray:
    """The share of the newborn who reach each age."""
    return _survivors(dying_and_lived(rates)[0])


def life_table(rates: np.ndarray) -> LifeTable:
    """The whole table."""
    dying, lived = dying_and_lived(rates)
    alive = _survivors(dying)
    expectancy = lived.copy()
    # Backwards, so that expectancy is defined even at ages that nobody reaches.
    for age in range(rates.shape[-1] - 2, -1, -1):
        expectancy[..., age] += (1 - dying[..., age]) * expectancy[..., age + 1]
    return LifeTable(rates, dying, alive, alive * dying, alive * lived, alive * expectancy, expectancy)


def life_expectancy(rates: np.ndarray, age: int = 0) -> np.ndarray:
    """Remaining life expectancy at an exact age."""
    dying, lived = dying_and_lived(rates)
    return np.einsum("...x,...x->...", _survivors(dying[..., age:]), lived[..., age:])


def cohort_risk(rates: np.ndarray) -> np.ndarray:
    """The chance of dying within the year, by age reached in it.

    It is 1 - L(0)/l(0) for the newborn, 1 - L(x)/L(x-1) for others, and 1 - T(p)/T(p-1) for all
    who end the year in the open group p (Hyndman and Booth 2008, section 2).
    """
    dying, lived = dying_and_lived(rates)
    surviving = lived.copy()
    surviving[..., 1:] *= (1 - dying[..., :-1]) / lived[..., :-1]
    surviving[..., -1] /= 1 + surviving[..., -1]
    return np.clip(1 - surviving, 0, 1)


def share_before_birthday(rates: np.ndarray, population: np.ndarray) -> np.ndarray:
    """Of the deaths in the cohort that reaches each age x in the year, the share that are at age x - 1.

    It is (L(x-1) - l(x)) / (L(x-1) - L(x)). Of those who end the year in the open group, only the
    youngest in `population`, which opens the year, have a birthday that matters.
    """
    dying, lived = dying_and_lived(rates)
    before = np.zeros_like(dying)
    before[..., 1:] = 1 - (1 - dying[..., :-1]) / lived[..., :-1]
    before[..., -1] *= population[..., -2] / np.maximum(population[..., -2] + population[..., -1], 1e-9)
    return np.clip(before / np.maximum(cohort_risk(rates), 1e-300), 0, 1)


def _from_counts(alive: np.ndarray, deaths: np.ndarray, lived: np.ndarray, to_live: np.ndarray) -> LifeTable:
    return LifeTable(deaths / lived, deaths / alive, alive, deaths, lived, to_live, to_live / alive)


def sexes_together(table: LifeTable, shares: np.ndarray) -> LifeTable:
    """The table of a generation that starts with these shares of each sex, which is the last axis but one."""
    return _from_counts(*(shares @ column for column in (table.lx, table.dx, table.Lx, table.Tx)))


def abridged(table: LifeTable, starts: np.ndarray) -> LifeTable:
    """The table for groups of ages, which start at these positions."""
    deaths, lived = (np.add.reduceat(column, starts, -1) for column in (table.dx, table.Lx))
    return _from_counts(table.lx[..., starts], deaths, lived, table.Tx[..., starts])
