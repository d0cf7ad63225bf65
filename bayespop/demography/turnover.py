"""From net migration by sex and age to arrivals, as counts, and departures, as rates."""

from dataclasses import dataclass

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.cohort import MOTHERS, cohorts
from bayespop.demography.curves import standard_death_rates, standard_fertility
from bayespop.demography.life_table import cohort_risk

MOST_LEAVING = 0.8  # of one cohort in one year


def split(net: np.ndarray, turnover: np.ndarray, exchange: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Arrivals and departures (draw, sex, age) that differ by `net`.

    A cell's gain arrives and its loss departs. Others offset each other, in the shares `exchange`,
    until the geometric mean of the two totals is `turnover` (draw), unless it is more already.
    """
    total, losses = net.sum((1, 2)), np.maximum(-net, 0)
    wanted = (np.hypot(total, 2 * turnover.astype(net.dtype)) - total) / 2
    departures = losses + np.maximum(wanted - losses.sum((1, 2)), 0)[:, None, None] * exchange
    return net + departures, departures


@dataclass(frozen=True)
class Reference:
    """A rough projection, which tells how many arrivals make a path's balance without waiting for the projector.

    Its births and deaths follow standard curves at the recent level, and its TFR slowly nears
    1.8. What the real projection does otherwise changes the departures, and not the arrivals.
    """

    people: np.ndarray  # (sex, age) at the start
    composition: np.ndarray  # the shares by sex and age reached that the rates per 1,000 were observed in
    births: float  # in a recent year
    deaths: float
    guests: np.ndarray  # (age): the further share of each cohort that goes home in a year, and is replaced

    def flows(self, net: np.ndarray, turnover: np.ndarray, exchange: np.ndarray) -> tuple[np.ndarray, ...]:
        """Arrivals, rates of departure and the departures to expect (draw, year, sex), from rates per 1,000.

        A net loss is a share of those who are there, and slackens as the country empties. A net gain
        is a share of the population as it would be without migration, or of the real one up to its
        starting size if that is more. So neither compounds without limit. The arrivals overwrite `net`.
        """
        draws, horizon = turnover.shape
        standard, schedule = standard_death_rates(np.arange(self.people.shape[1])), standard_fertility(MOTHERS_AGES)
        surviving = (1 - cohort_risk(standard * self.deaths / np.sum(standard * self.people))).astype(np.float32)
        tfr = self.births / max(self.people[0, MOTHERS] @ schedule, 1)
        per_person = (1e-3 / np.maximum(self.composition, 1e-7)).astype(np.float32)
        relieved = (1000 * self.guests * self.composition).astype(np.float32)
        people = np.tile(self.people.astype(np.float32), (draws + 1, 1, 1))  # the last has no migration
        arrivals, rates, expected = net, np.empty_like(net), np.empty((draws, horizon, 2))
        for year in range(horizon):
            born = (1.8 + (tfr - 1.8) * 0.97**year) * people[:, 0, MOTHERS] @ schedule
            present, totals = cohorts(people, born[:, None] / 2), people.sum((1, 2))
            coming, going = (flow + relieved for flow in split(net[:, year], turnover[:, year], exchange))
            rates[:, year] = np.minimum(going * per_person, MOST_LEAVING)
            leaving = rates[:, year] * present[:-1]
            expected[:, year] = leaving.sum(-1)

            inflow, outflow = coming.sum((1, 2)) + 1e-12, going.sum((1, 2)) + 1e-12
            thousands = np.maximum(np.minimum(totals[:-1], self.people.sum()), totals[-1]) / 1000
            remaining = np.minimum(totals[:-1] / max(min(totals[-1], self.people.sum()), 1e-9), 1)
            count = expected[:, year].sum(1) * (1 - remaining * np.maximum(1 - inflow / outflow, 0))
            count += thousands * np.maximum(inflow - outflow, 0)
            arrivals[:, year] = coming * (count / inflow).astype(np.float32)[:, None, None]
            people = present * surviving
            people[:-1] = np.maximum(people[:-1] + arrivals[:, year] - leaving, 0)
        return arrivals, rates, expected
