"""How the decline of mortality depends on its level."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter
from scipy.special import expit

from bayespop.demography.curves import standard_death_rates
from bayespop.inputs.arrays import Events

DELAY_AGES = (0, 20, 40, 60, 80, 100)
_YOUNG = slice(60)  # the ages that tell how far the transition has come
_ORDINARY_RISE = 0.1  # in a log rate; what lies beyond is a setback
_POOLED = 50  # smoothing gives a gap about the precision of so many cells
_smoothed = partial(gaussian_filter1d, sigma=4, mode="nearest")


class Standing(NamedTuple):
    """Where log death rates (..., sex, age) stand."""

    gap: np.ndarray  # above the standard life table's
    rise: np.ndarray  # above their own lowest so far


@dataclass(frozen=True)
class Transition:
    """What a population's `Standing` adds to the yearly change in its log death rates:

        change[s, x] = backlog delay[x] - catch_up max(gap[s, x], 0) - recovery setback[s, x]

    `backlog` is 1 - exp(-mean gap under age 60): near 1 before the transition, and 0 once the standard
    is reached. `delay` is given at DELAY_AGES. `setback` is the rise beyond an ordinary one, under about age 70.
    So the old improve little until the young have, an age that lags catches up, and lost ground is regained.
    """

    catch_up: float
    delay: tuple[float, ...]
    recovery: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.catch_up or any(self.delay) or self.recovery)

    def change(self, standing: Standing) -> np.ndarray:
        """In the year that follows."""
        gap, rise = standing
        delay, recovery = _by_age(self, gap.shape[-1], gap.dtype)
        backlog = -np.expm1(-np.maximum(gap[..., _YOUNG].mean((-2, -1), keepdims=True), 0))
        return backlog * delay - self.catch_up * np.maximum(gap, 0) - recovery * np.maximum(rise - _ORDINARY_RISE, 0)

    def so_far(self, standing: Standing) -> np.ndarray:
        """The changes added up over the observed years (year, sex, age), and measured from their mean."""
        changes = self.change(standing)
        total = changes.cumsum(0) - changes
        return total - total.mean(0)

    def carry_on(self, log_rates: np.ndarray, last: np.ndarray, so_far: np.ndarray, rise: np.ndarray) -> None:
        """Add the transition to future log rates (draw, year, sex, age), which follow `last`, both still without it."""
        standard = np.log(standard_death_rates(np.arange(last.shape[-1]))).astype(log_rates.dtype)
        total = np.broadcast_to(so_far[-1], last.shape).astype(log_rates.dtype)
        before = last + total
        lowest = before - rise.astype(log_rates.dtype)
        for year in range(log_rates.shape[1]):
            total += self.change(Standing(before - standard, before - np.minimum(lowest, before, out=lowest)))
            log_rates[:, year] += total
            before = log_rates[:, year]


@lru_cache
def _by_age(transition: Transition, size: int, dtype: np.dtype) -> np.ndarray:
    """The delay and the recovery at each age."""
    ages = np.arange(size)
    return np.array(
        [np.interp(ages, DELAY_AGES, transition.delay), transition.recovery * expit((70 - ages) / 4)], dtype
    )


def observed_standing(deaths: Events, crisis_years: np.ndarray) -> Standing:
    """By year, smoothed over age, and with crises and single bad years passed over. A rise is net of chance."""
    expected = deaths.exposure * standard_death_rates(deaths.ages)
    seen, usual = (_smoothed(counts) + 0.5 for counts in (deaths.single, expected))
    calm = deaths.counted & ~crisis_years
    weights = np.stack([np.interp(deaths.years, deaths.years[calm], one) for one in np.eye(calm.sum())], 1)
    gaps = median_filter(np.tensordot(weights, np.log(seen / usual)[calm], 1), (7, 1, 1), mode="mirror")
    error = 1.5 / np.sqrt(_pooled(deaths.ages) * np.tensordot(weights, seen[calm], 1))
    return Standing(gaps, np.maximum(gaps - error - np.minimum.accumulate(gaps + error), 0))


def _pooled(ages: np.ndarray) -> np.ndarray:
    """The cells that stand behind each age's gap. In childhood they are fewer, as infants' deaths outweigh the rest."""
    weights, rates = _smoothed(np.eye(len(ages))), standard_death_rates(ages)
    cells = (rates @ weights) / (rates @ weights**2)
    return _POOLED * np.where(ages < 10, np.minimum(cells / np.median(cells), 1), 1)
