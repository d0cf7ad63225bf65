"""Where the age pattern of childbearing is heading: earlier during the transition, and later after it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curves import standard_fertility
from bayespop.inputs.arrays import Events

_AGES = MOTHERS_AGES + 0.5
_TURN_WIDTH = 0.2  # of the log TFR


class Schedule(NamedTuple):
    """Fertility rates in three numbers."""

    level: np.ndarray  # the log TFR
    mean_age: np.ndarray
    spread: np.ndarray  # the standard deviation of the age at childbearing

    @classmethod
    def of(cls, rates: np.ndarray) -> "Schedule":
        """From rates (..., age)."""
        tfr = rates.sum(-1)
        mean = rates @ _AGES / tfr
        return cls(np.log(tfr), mean, np.sqrt(np.maximum(rates @ _AGES**2 / tfr - mean**2, 1)))

    @classmethod
    def observed(cls, births: Events) -> "Schedule":
        """By year, with half a birth added so that none is empty. A year that was not observed is interpolated."""
        seen = (births.exposure > 1e-8).all(1)
        rates = births.rates + 0.5 * standard_fertility(births.ages) / births.exposure.mean(1, keepdims=True)
        return cls(*(np.interp(births.years, births.years[seen], series) for series in cls.of(rates[seen])))

    def year_before(self) -> "Schedule":
        """Each year's predecessor. The first year stands for its own."""
        return Schedule(*(np.append(series[0], series[:-1]) for series in self))


@dataclass(frozen=True)
class Postponement:
    """The mean age and the spread each close the share `pull` of their gap to a goal each year.

    The goals are the first of each pair while the TFR is well above `turn`, and the second well below it.
    So late births go first in the transition, and after it births are postponed and made up at later ages.
    """

    pull: Any
    turn: Any  # a log TFR
    mean_ages: Any
    spreads: Any

    def moves(self, schedule: Schedule) -> tuple[Any, Any]:
        """The next year's expected change in the mean age and in the spread."""
        late = 1 / (1 + np.exp((schedule.level - self.turn) / _TURN_WIDTH))
        mean_age, spread = (goals[0] + late * (goals[1] - goals[0]) for goals in (self.mean_ages, self.spreads))
        return self.pull * (mean_age - schedule.mean_age), self.pull * (spread - schedule.spread)

    def step(self, schedule: Schedule) -> np.ndarray:
        """The change in log rates (..., age) that would make those moves in a bell-shaped schedule."""
        later, wider = (move[..., None] for move in self.moves(schedule))
        distance = (_AGES - schedule.mean_age[..., None]) / schedule.spread[..., None]
        return (later * distance + wider * (distance**2 - 1)) / schedule.spread[..., None]

    def shifts(self, before: Schedule) -> np.ndarray:
        """The running sum of the steps (year, age), measured from its mean."""
        total = self.step(before).cumsum(0)
        return total - total.mean(0)
