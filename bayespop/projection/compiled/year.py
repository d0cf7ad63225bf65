"""`cohort.step` with chance, for one population, with the measures that the projector keeps of each year."""

import math
from typing import Any

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.projection.compiled.events import count
from bayespop.projection.compiled.life_table import cohort_risk, life_expectancy
from bayespop.running.compiling import kept_on_disk, part

_YOUNGEST, _MOTHERS = int(MOTHERS_AGES[0]), len(MOTHERS_AGES)
_ROUNDING, _HALVING, _INFANTS, _BOYS, _OTHERS = range(5)  # a sex's random numbers after those of its ages


def random_numbers(draws: int, ages: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A year's. Each event has its own, so that two scenarios keep in step."""
    levels = rng.random((draws, 2 * (ages + _OTHERS) + _MOTHERS))
    return levels[:, _MOTHERS:].reshape(draws, 2, -1), levels[:, :_MOTHERS]


@kept_on_disk
def advance(year: int, given: Any, kept: Any, by_cohort: np.ndarray, by_mother: np.ndarray) -> None:
    """Fill in this year of every draw in `kept`, an `Outcomes`, from `given`, the `Rates`, and the random numbers.

    A draw's migration is read before its outcomes are written, so the two may share their memory.
    """
    ages = kept.deaths.shape[-1]
    present, net, exposed, died = np.empty((4, 2, ages), np.int64)
    risk, table = np.empty((2, ages)), np.empty((2, ages))
    arrived, early = np.empty(2, np.int64), np.empty(2, np.int64)
    leaving, measured = np.empty(ages), np.empty(ages, np.float32)
    by_rates, stated = given.departure_rates.size > 0, given.total_departures.size > 0

    for draw in range(len(by_cohort)):
        for sex in range(2):
            start, cohorts, gain = kept.population[draw, year, sex], present[sex], net[sex]
            rates, levels = given.mortality[draw, year, sex], by_cohort[draw, sex]
            kept.underlying_life_expectancy[draw, year, sex] = life_expectancy(rates, table)
            cohort_risk(table, risk[sex])
            cohorts[0] = 0
            for age in range(ages - 1):
                cohorts[age + 1] = start[age]
            cohorts[ages - 1] += start[ages - 1]

            arrived[sex] = _arrive(given.arrivals[draw, year, sex], levels[ages + _ROUNDING], gain)
            if by_rates:
                total = given.total_departures[draw, year, sex] if stated else -1.0
                _depart(cohorts, given.departure_rates[draw, year, sex], total, levels[ages + _ROUNDING], leaving, gain)
            odd = int(levels[ages + _HALVING] < 0.5)
            early[sex] = (gain[0] + odd) >> 1
            for age in range(1, ages):
                exposed[sex, age] = at_risk = max(cohorts[age] + ((gain[age] + odd) >> 1), 0)
                dead = count(at_risk * risk[sex, age], risk[sex, age], levels[age])
                died[sex, age] = min(dead, max(cohorts[age] + gain[age], 0)) if by_rates else dead

        born, tfr, moment = 0, 0.0, 0.0
        for mother in range(_MOTHERS):
            age, rate = _YOUNGEST + mother, np.float64(given.fertility[draw, year, mother])
            women = (exposed[0, age + 1] + exposed[0, age] - died[0, age]) / 2
            babies = count(rate * women, 0.0, by_mother[draw, mother])
            rate = babies / women if women > 0 else rate
            born, tfr, moment = born + babies, tfr + rate, moment + rate * (age + 0.5)
        kept.tfr[draw, year], kept.mean_age_at_childbearing[draw, year] = tfr, moment / tfr
        share = given.share_of_boys[draw]
        present[1, 0] = count(born * share, share, by_cohort[draw, 1, ages + _BOYS])
        present[0, 0] = born - present[1, 0]

        capped = 0
        for sex in range(2):
            cohorts, gain, dead_by_age, levels = present[sex], net[sex], died[sex], by_cohort[draw, sex]
            kept.births[draw, year, sex] = babies = cohorts[0]
            if by_rates and not stated:
                gain[0] -= int(babies * given.departure_rates[draw, year, sex, 0] + levels[ages + _INFANTS])
            exposed[sex, 0] = max(babies + early[sex], 0)
            dead = count(exposed[sex, 0] * risk[sex, 0], risk[sex, 0], levels[0])
            dead_by_age[0] = min(dead, max(babies + gain[0], 0)) if by_rates else dead

            end, deaths = kept.population[draw, year + 1, sex], kept.deaths[draw, year, sex]
            migrants, balance = kept.net_migration[draw, year, sex], 0
            for age in range(ages):
                wanted = cohorts[age] + gain[age] - dead_by_age[age]
                moved = gain[age] - min(wanted, 0)
                end[age], deaths[age], migrants[age] = max(wanted, 0), dead_by_age[age], moved
                capped, balance = capped + (wanted < 0), balance + moved
            kept.emigration[draw, year, sex], kept.immigration[draw, year, sex] = arrived[sex] - balance, arrived[sex]
            _measure(given.mortality[draw, year, sex], dead_by_age, exposed[sex], risk[sex], measured)
            kept.life_expectancy[draw, year, sex] = life_expectancy(measured, table)
        kept.capped_cohorts[draw, year] = capped


@part()
def _arrive(arrivals: np.ndarray, offset: float, gain: np.ndarray) -> int:
    """Set each cohort's gain to its arrivals, rounded at random. It returns the sum of the gains above zero."""
    running, before, came = offset, 0, 0
    for age in range(len(gain)):
        running += arrivals[age]
        reached = math.floor(running)
        gain[age], came, before = reached - before, came + max(reached - before, 0), reached
    return came


@part()
def _depart(
    cohorts: np.ndarray, rates: np.ndarray, total: float, offset: float, leaving: np.ndarray, gain: np.ndarray
) -> None:
    """Take those who leave from each cohort's gain. A `total` that is not negative is met."""
    everyone = 0.0
    for age in range(len(gain)):
        everyone += cohorts[age] * np.float64(rates[age])
        leaving[age] = everyone
    scale, before = 1.0 if total < 0 else total / max(everyone, 1e-12), 0
    for age in range(len(gain)):
        reached = int(scale * leaving[age] + offset)
        gain[age], before = gain[age] - (reached - before), reached


@part("contract")
def _measure(rates: np.ndarray, died: np.ndarray, exposed: np.ndarray, risk: np.ndarray, measured: np.ndarray) -> None:
    """Fill in `cohort.measured_death_rates`."""
    for age in range(len(rates) - 1):
        own, next_one = (1.0, 0.8) if age == 0 else (0.2, 0.5) if age == 1 else (0.5, 0.5)
        expected = own * exposed[age] * risk[age] + next_one * exposed[age + 1] * risk[age + 1]
        measured[age] = rates[age] * (own * died[age] + next_one * died[age + 1] + 1e-6) / (expected + 1e-6)
    measured[-1] = rates[-1]
