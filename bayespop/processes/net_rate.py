"""A crude rate of net migration, predicted from its own record by exponential smoothing that resists outliers."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

OPENING_YEARS = 4  # these start the record, and are not predicted
LEAST_SCALE = 0.05  # per 1,000: a series interpolated between censuses is not known exactly
_SPREAD_MEMORY = 0.9
_USUAL_SPREAD = 1.7  # per 1,000: the median of the world's long records, at ten million people


class Record(NamedTuple):
    """What the years so far say, in net migrants per 1,000 people. A flight is the rate less its ordinary part."""

    ordinary: Any  # the latest rate, without any flight
    change: Any  # of the ordinary rate, in the latest year
    recent: Any  # a moving mean of the ordinary rate
    spread: Any  # a moving mean of its distance from that
    unrest: Any  # a moving mean of the size of its changes
    turbulence: Any  # the log of `unrest`, less the mean of that log over all the years so far
    years: Any
    usual: Any  # the mean of the ordinary rate over all those years


@dataclass(frozen=True)
class NetRate:
    """rate[t+1] ~ StudentT(tails, expected[t], scale[t]), where

    mean[t]     = (1 - record_weight) (mean_rate + attraction) + record_weight usual[t]
    level[t]    = mean[t] + level_weight (recent[t] - mean[t])
    expected[t] = level[t] + persistence (ordinary[t] - level[t]) + momentum change[t]
    scale[t]    = size rate_scale exp(weight turbulence[t])

    Parameters `p` are PyMC variables in a model, and arrays of draws in a simulation.
    """

    level_memory: float
    level_weight: float
    volatility_memory: float
    flight_threshold: float
    tails: float
    size: Any  # how much larger the rates are than in a population of ten million
    turnaround: Any = 1.0  # how much sooner a swing fades than there
    attraction: Any = 0.0  # what is added to `mean_rate`
    record_weight: float = 0.0
    record_power: float = 0.0
    skew: float = 0.0  # how much larger the level's rises are, and smaller its falls
    understatement: float = 1.0  # the yearly rates' spread over that of the record

    def expected(self, p: dict[str, Any], record: Record) -> Any:
        """The centre of next year's rate."""
        mean = (1 - self.record_weight) * (p["mean_rate"] + self.attraction) + self.record_weight * record.usual
        level = mean + self.level_weight * (record.recent - mean)
        return level + p["persistence"] ** self.turnaround * (record.ordinary - level) + p["momentum"] * record.change

    def scale(self, p: dict[str, Any], record: Record) -> Any:
        """The scale of next year's shock. The more that eras differ, the more it follows the latest years."""
        weight = turbulence_weight(p["volatility_scale"])
        return self.size * ((p["rate_scale"] * np.exp(weight * record.turbulence)) ** 2 + LEAST_SCALE**2) ** 0.5

    def records(self, rates: np.ndarray) -> Record:
        """The record at the end of each of these years."""
        opening = rates[:OPENING_YEARS]
        usual, unrest = np.median(opening), np.median(np.abs(np.diff(opening))) + LEAST_SCALE * self.size
        records = [Record(usual, 0.0, usual, np.median(np.abs(opening - usual)), unrest, 0.0, 0.0, usual)]
        for rate in rates:
            records.append(self.after(records[-1], rate))
        return Record(*np.array(records[1:]).T)

    def after(self, record: Record, rate: Any) -> Record:
        """The record a year later. Whatever lies beyond `flight_threshold` spreads is a flight, and is forgotten."""
        limit = self.flight_threshold * (record.spread + self.size)
        distance = np.clip(rate - record.recent, -limit, limit)
        change = record.recent + distance - record.ordinary
        unrest = _moved(record.unrest, np.abs(change) + LEAST_SCALE * self.size / 5, self.volatility_memory)
        return Record(
            record.ordinary + change,
            change,
            record.recent + (1 - self.level_memory) * distance,
            _moved(record.spread, np.abs(distance), _SPREAD_MEMORY),
            unrest,
            (record.turbulence + np.log(unrest / record.unrest)) * record.years / (record.years + 1),
            record.years + 1,
            _moved(record.usual, record.ordinary + change, record.years / (record.years + 1)),
        )

    @property
    def level_damping(self) -> float:
        """The share of a shift in the level that is left a year later."""
        return self.level_memory + (1 - self.level_memory) * self.level_weight

    def simulate(self, p: dict[str, Any], rates: np.ndarray, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """The rates (draw, year) that follow these.

        From the second year on the level also takes steps of `level_scale`, for the changes of
        regime that no calm record rules out. They are larger after a restless one, and may be skewed.
        """
        record, draws = Record(*np.array(self.records(rates))[:, -1]), len(p["mean_rate"])
        for_shocks, for_level = rng.spawn(2)
        future, shift = for_shocks.standard_t(self.tails, (horizon, draws)), np.zeros(draws)
        restless = restlessness(self.understatement * record.spread, record.years, self.size)
        step = self.size * p["level_scale"] * restless**self.record_power
        for year in range(horizon):
            rate = self.expected(p, record) + self.scale(p, record) * future[year]
            record, future[year] = self.after(record, rate), rate + shift + self.skew * np.abs(shift)
            shift = self.level_damping * shift + step * for_level.standard_normal(draws)
        return future.T


def restlessness(spread: Any, years: Any, size: Any) -> Any:
    """A record's `spread` over what is usual at that `size`. The calmest record still has some.

    A few `years` seem calmer than they are, so the usual spread stands in for those before them.
    """
    return 0.15 + 0.5 * (spread / size + _USUAL_SPREAD * _SPREAD_MEMORY**years)


def turbulence_weight(volatility_scale: Any) -> Any:
    """How far to trust the latest years' turbulence, which measures their log scale with a variance of about 0.3."""
    return volatility_scale**2 / (volatility_scale**2 + 0.3)


def _moved(mean: Any, value: Any, memory: float) -> Any:
    return memory * mean + (1 - memory) * value
