"""How the decline of mortality depends on its level."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from bayespop.demography.curves import standard_death_rates
from bayespop.inputs.arrays import Events

DELAY_AGES = (0, 20, 40, 60, 80, 100)
_YOUNG = slice(60)  # the ages that tell how far the transition has come


@dataclass(frozen=True)
class Transition:
    """What a population's level adds to the yearly change in its log death rates:

        change[s, x] = backlog delay[x] - catch_up max(gap[s, x], 0)

    `gap` is the log of a rate over the standard life table's. `backlog` is 1 - exp(-mean gap under
    age 60): near 1 before the transition, and 0 once the standard is reached. `delay` is given at
    DELAY_AGES. So the old improve little until the young have, and an age that lags catches up.
    """

    catch_up: float
    delay: tuple[float, ...]

    def __bool__(self) -> bool:
        return bool(self.catch_up or any(self.delay))

    def change(self, gap: np.ndarray) -> np.ndarray:
        """For gaps (..., sex, age)."""
        backlog = -np.expm1(-np.maximum(gap[..., _YOUNG].mean((-2, -1), keepdims=True), 0))
        delay = np.interp(np.arange(gap.shape[-1]), DELAY_AGES, self.delay).astype(gap.dtype)
        return backlog * delay - self.catch_up * np.maximum(gap, 0)

    def so_far(self, gaps: np.ndarray) -> np.ndarray:
        """The changes added up over the observed years (year, sex, age), and measured from their mean."""
        changes = self.change(gaps)
        total = changes.cumsum(0) - changes
        return total - total.mean(0)

    def carry_on(self, log_rates: np.ndarray, last: np.ndarray, so_far: np.ndarray) -> None:
        """Add the transition to future log rates (draw, year, sex, age), which follow `last`, both still without it."""
        standard = np.log(standard_death_rates(np.arange(last.shape[-1]))).astype(log_rates.dtype)
        total = np.broadcast_to(so_far[-1], last.shape).astype(log_rates.dtype)
        before = last + total
        for year in range(log_rates.shape[1]):
            total += self.change(before - standard)
            log_rates[:, year] += total
            before = log_rates[:, year]


def observed_gaps(deaths: Events) -> np.ndarray:
    """The gap (year, sex, age) that the counts show, smoothed over age and with single bad years passed over."""
    expected = deaths.exposure * standard_death_rates(deaths.ages)
    seen, usual = (gaussian_filter1d(counts, 4, mode="nearest") + 0.5 for counts in (deaths.single, expected))
    gaps, known = np.log(seen / usual), deaths.exposure.sum((1, 2)) > 1e-3
    gaps = np.apply_along_axis(lambda cell: np.interp(deaths.years, deaths.years[known], cell[known]), 0, gaps)
    return median_filter(gaps, (7, 1, 1), mode="mirror")
