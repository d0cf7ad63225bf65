"""Period life tables from central death rates. Age is the last axis, and the last age is open.

The hazard is constant within each year of age, which stays valid however high the rate. Infants
are the exception: they die early in the year.
"""

from typing import NamedTuple

import numpy as np

LEAST_RATE = 1e-9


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
    # Andreev and Kingkade's (2015) rule for the time lived by infants who die, sexes averaged.
    lived = np.interp(infant, [0, 0.02, 0.075], [0.149, 0.107, 0.305])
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
