"""How a region's rates depart from the whole's. Arrays end in (sex, age, region), by the age reached in the year."""

from functools import cache
from typing import NamedTuple

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES, group_matrix
from bayespop.demography.migrant_ages import OLDEST, rogers_castro_shares

BANDS = np.array([0, 15, 25, 35, 50, 65, 80])  # the age bands whose migration varies apart from the region's total
_MOTHERS = slice(MOTHERS_AGES[0], MOTHERS_AGES[-1] + 1)
LATENESS = (MOTHERS_AGES - 30) / 5  # what a timing of 1 adds to the log rate at each of the mothers' ages


def mothers(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The years (..., age 15-49, region) lived by women, from the people who open and close the year."""
    return (start[..., 0, _MOTHERS, :] + end[..., 0, _MOTHERS, :]) / 2


def youth(size: int) -> np.ndarray:
    """What a gradient of 1 adds to the log death rate at each age: 1 up to age 50, 0 at 75, and -0.6 from 90."""
    return (75 - np.clip(np.arange(size), 50, 90)) / 25


@cache
def mobility(size: int) -> np.ndarray:
    """How often people move at each age, relative to the mean over ages up to 80: Rogers and Castro's schedule."""
    schedule = 0.85 * OLDEST * rogers_castro_shares(size) + 0.15
    schedule.flags.writeable = False
    return schedule


class Movers(NamedTuple):
    """A region's usual migration, each (sex, age, region)."""

    staying: np.ndarray  # one less the rate of departure, to other regions or abroad
    attraction: np.ndarray  # its weight in arrivals, for each unit of its `size`


def size(cohorts: np.ndarray) -> np.ndarray:
    """Each region's people, weighted by how mobile their ages are. Arrivals are in proportion to it."""
    return (mobility(cohorts.shape[-2]).astype(cohorts.dtype) @ cohorts).sum(-2)


def after_moving(cohorts: np.ndarray, total: np.ndarray, movers: Movers) -> np.ndarray:
    """The people expected after a usual year's migration, where the whole ends with `total` (..., sex, age).

    People leave each region at its rate. All who then make up the whole's total arrive somewhere.
    """
    stayers = cohorts * movers.staying
    arrivals = movers.attraction * (size(cohorts) + 1)[..., None, None, :]
    pool = np.maximum(total - stayers.sum(-1), 0)
    arrivals *= (pool / (arrivals.sum(-1) + 1e-30)).astype(cohorts.dtype)[..., None]
    stayers += arrivals
    return stayers


def by_band(people: np.ndarray) -> np.ndarray:
    """People (..., band, region) of both sexes."""
    return (group_matrix(BANDS, np.arange(people.shape[-2])).T.astype(people.dtype) @ people).sum(-3)


def steer(moved: np.ndarray, cohorts: np.ndarray, net_rate: np.ndarray, band_rates: np.ndarray) -> None:
    """Change the `moved` people so that each region's crude rate of net migration departs by `net_rate` from the rest.

    The change falls on the mobile ages. `band_rates` (..., band, region) move people between a region's ages.
    """
    ages, real = moved.shape[-2], moved.dtype
    basis = np.column_stack([mobility(ages), group_matrix(BANDS, np.arange(ages))]).astype(real)
    sums = (basis.T @ moved).sum(-3, dtype=float)
    before, after = by_band(cohorts).sum(-2, dtype=float), sums[..., 1:, :].sum(-2)
    wanted = before * (1 + net_rate)
    wanted += before * ((after - wanted).sum(-1, keepdims=True) / (before.sum(-1, keepdims=True) + 1e-9))
    level = (wanted - after - (band_rates * sums[..., 1:, :]).sum(-2)) / (sums[..., 0, :] + 1e-9)
    change = basis @ np.concatenate([level[..., None, :], band_rates], -2).astype(real)
    moved *= np.clip(1 + change, 0.1, 10)[..., None, :, :]
