"""Finding the years in which a war, a famine or an epidemic raised mortality for a while."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from bayespop.inputs.arrays import Events

GROUPS = ("children", "women 15-44", "men 15-44", "women 45-64", "men 45-64", "women 65+", "men 65+")
_ONSET = 3  # standard errors of a prediction
_LEAST_STEP = 0.013  # smoothed series would otherwise make a crisis of every kink
_BRIEF, _LONGEST = 3, 10  # years
_SUDDEN_FALL, _FASTEST_DECLINE = np.log(4 / 3), 0.05  # in log rates: at once, and in a year
_LEAST_PEACE = 15  # years: fewer would say too little about the trend


class Record(NamedTuple):
    """A population's crises."""

    excess: np.ndarray  # (year, group): log rates above their prediction; 0 outside a crisis

    @property
    def years(self) -> np.ndarray:
        """Whether each year was one of crisis."""
        return np.count_nonzero(self.excess, axis=1) > 0

    @property
    def episodes(self) -> list[np.ndarray]:
        """The excess in each unbroken run of such years."""
        runs = np.split(self.excess, 1 + np.flatnonzero(np.diff(self.years)))
        return [run for run in runs if run.any()]


def group_curves(ages: np.ndarray) -> np.ndarray:
    """Each group's share (group, sex, age) of a cell. The groups blend over a few years of age."""
    older = expit((ages + 0.5 - np.c_[[15, 45, 65]]) / np.c_[[1.5, 3, 2]])
    children, *adults = -np.diff(older, axis=0, prepend=1, append=0)
    return np.stack([np.outer([1, 1], children), *(np.outer(sex, band) for band in adults for sex in np.eye(2))])


def _by_group(deaths: Events) -> tuple[np.ndarray, np.ndarray]:
    """The deaths (group, year), and those that the mean rates of all years would give."""
    usual, curves = deaths.single.sum(0) / deaths.exposure.sum(0), group_curves(deaths.ages)
    seen, expected = (
        np.einsum("tsx,gsx->gt", by_age, curves) + 1 for by_age in (deaths.single, usual * deaths.exposure)
    )
    return seen, expected


def incredible_years(deaths: Events) -> tuple[int, ...]:
    """The years in which a group's rate is under half of its lowest before, beyond chance. Deaths must be missing."""
    seen, expected = _by_group(deaths)
    log_rates, found = np.log(seen / expected), []
    lowest = np.full(len(GROUPS), np.inf)
    for count, year in enumerate(np.flatnonzero(deaths.counted)):
        least = expected[:, year] * np.exp(lowest) / 2
        if count >= _BRIEF and (seen[:, year] < least - 4 * np.sqrt(least)).any():
            found.append(int(deaths.years[year]))
        else:
            lowest = np.minimum(lowest, log_rates[:, year])
    return tuple(found) if len(found) <= _BRIEF else ()  # a fall that lasts is taken as real


def find_crises(deaths: Events) -> Record:
    """Follow each group's age-standardised rate forwards in time, and for the first years also backwards."""
    seen, expected = _by_group(deaths)
    known = deaths.counted
    log_rates, chance, excess = np.log(seen / expected)[:, known], 1 / seen[:, known], np.zeros(seen.shape[::-1])
    excess[known] = np.transpose([_excess(*group) for group in zip(log_rates, chance, strict=True)])
    return Record(excess * (np.mean(excess.any(1)) < 0.75))  # or there would be nothing to measure them from


def first_year_of_peace(deaths: Events) -> int | None:
    """When a crisis that was too long to be found ended: a group's rate fell at once by a quarter, and stayed down."""
    seen, expected = _by_group(deaths)
    calm = (find_crises(deaths).excess.T == 0) & deaths.counted
    ends = []
    for count, log_rate, kept in zip(seen, np.log(seen / expected), calm, strict=True):
        years, flat = deaths.years[kept], (log_rate + _FASTEST_DECLINE * deaths.years)[kept]
        fall = np.minimum(flat[:-3], flat[1:-2]) - np.maximum(flat[2:-1], flat[3:])
        error = np.sqrt(1 / count[kept][1:-2] + 1 / count[kept][2:-1])
        ends += years[2:-1][fall > _SUDDEN_FALL + _ONSET * error].tolist()
    return max((year for year in ends if year + _LEAST_PEACE <= deaths.years[-1] + 1), default=None)


def _excess(log_rates: np.ndarray, chance: np.ndarray) -> np.ndarray:
    changes = np.diff(log_rates)
    spread = np.median(np.abs(changes - np.median(changes))) / ndtri(0.75)  # scipy.stats is slow to import
    beyond_chance = max(spread**2 - 2 * np.median(chance), 0)
    step, noise = max(beyond_chance / 2, _LEAST_STEP**2), chance + beyond_chance / 4
    lag = min(5, len(log_rates) // 3)
    flat = log_rates - np.median(log_rates[lag:] - log_rates[:-lag]) / lag * np.arange(len(log_rates))
    early = _filtered(flat[::-1], step, noise[::-1])[::-1]
    return np.maximum(_filtered(flat, step, noise), early * np.cumprod(early > 0))


def _filtered(series: np.ndarray, step: float, noise: np.ndarray) -> np.ndarray:
    """A Kalman filter of a random walk, which passes over any sudden rise that does not last, and gives its size."""
    excess, level, variance, year = np.zeros(len(series)), series[0], noise[0], 1
    while year < len(series):
        variance += step
        above, error = series[year:] - level, np.sqrt(variance + noise[year])
        if above[0] > _ONSET * error and (length := _length(above, error)):
            excess[year : year + length] = above[:length]
            variance, year = variance + step * (length - 1), year + length
        else:
            gain = variance / error**2
            level, variance, year = level + gain * above[0], variance * (1 - gain), year + 1
    return excess


def _length(above: np.ndarray, error: float) -> int:
    """How many years a rise lasted; 0 if it seems to have come to stay."""
    over = above < np.maximum(np.maximum.accumulate(above) / 4, error)
    receding = above[-1] < 0.6 * above.max()
    length = int(over.argmax()) if over.any() else len(above)
    # A faint rise that goes on is a swing of the trend, which comes back by chance.
    clear = (over.any() or receding) and above[:length].max() > 2 * _ONSET * error
    return length if length <= (_LONGEST if clear else _BRIEF) else 0
