"""demography/life_table.py for one schedule of rates at a time. `table` has the rows `dying` and `lived`."""

import math

import numpy as np

from bayespop.demography.life_table import INFANT_RATES, INFANTS_LIVE, LEAST_RATE
from bayespop.running.compiling import kept_on_disk, part


@kept_on_disk
def life_expectancies(rates: np.ndarray) -> np.ndarray:
    """At birth, for rates (schedule, age)."""
    found, table = np.empty(len(rates)), np.empty((2, rates.shape[1]))
    for schedule in range(len(rates)):
        found[schedule] = life_expectancy(rates[schedule], table)
    return found


@part("contract")
def life_expectancy(rates: np.ndarray, table: np.ndarray) -> float:
    """At birth. It fills in the table on the way."""
    last = len(rates) - 1
    for age in range(last):  # (1 - exp(-m)) / m as a series, which the processor takes several ages at a time
        m = np.float64(rates[age])
        tail = 1 / 120 - m * (1 / 720 - m * (1 / 5040 - m * (1 / 40320 - m * (1 / 362880))))
        table[1, age] = lived = 1 - m * (1 / 2 - m * (1 / 6 - m * (1 / 24 - m * tail)))
        table[0, age] = m * lived
    infant = max(rates[0], LEAST_RATE)
    low = int(infant > INFANT_RATES[1])
    along = min((infant - INFANT_RATES[low]) / (INFANT_RATES[low + 1] - INFANT_RATES[low]), 1)
    share = INFANTS_LIVE[low] + along * (INFANTS_LIVE[low + 1] - INFANTS_LIVE[low])
    table[0, 0] = min(infant / (1 + (1 - share) * infant), 0.999)
    table[1, 0], table[1, last] = table[0, 0] / infant, 1 / max(rates[last], LEAST_RATE)
    expectancy = table[1, last]
    for age in range(last - 1, -1, -1):
        if age and rates[age] > 0.6:  # beyond the series' reach
            table[0, age] = -math.expm1(-np.float64(rates[age]))
            table[1, age] = table[0, age] / rates[age]
        expectancy = table[1, age] + (1 - table[0, age]) * expectancy
    return expectancy


@part("contract")
def cohort_risk(table: np.ndarray, risk: np.ndarray) -> None:
    """Fill in the chance of dying within the year, by age reached in it."""
    last = len(risk) - 1
    risk[0] = max(1 - table[1, 0], 0)
    for age in range(last - 1):
        risk[age + 1] = max(1 - table[1, age + 1] * (1 - table[0, age]) / table[1, age], 0)
    risk[last] = 1 / (1 + table[1, last] * (1 - table[0, last - 1]) / table[1, last - 1])
