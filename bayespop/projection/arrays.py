"""The arrays that the projector reads and fills. Each starts with the axes (draw, year)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Rates(NamedTuple):
    """The paths of the components. A flow that the model or its assumptions do not have is an empty array."""

    fertility: np.ndarray
    mortality: np.ndarray
    arrivals: np.ndarray  # or else net migrants
    departure_rates: np.ndarray
    total_departures: np.ndarray  # by sex, if an assumption sets them
    share_of_boys: np.ndarray  # (draw)


class Outcomes(NamedTuple):
    """What happened, by the names that a result has for it."""

    population: np.ndarray
    births: np.ndarray
    deaths: np.ndarray
    net_migration: np.ndarray
    immigration: np.ndarray
    emigration: np.ndarray
    tfr: np.ndarray
    mean_age_at_childbearing: np.ndarray
    life_expectancy: np.ndarray
    underlying_life_expectancy: np.ndarray
    capped_cohorts: np.ndarray

    @classmethod
    def empty(cls, rates: Rates, whole: bool, consume: bool) -> Outcomes:
        """Room for the outcomes of these rates. With `consume`, `whole` people take their migration's memory."""
        (draws, horizon, *cells), count = rates.mortality.shape, np.int32 if whole else np.float64
        migrants, deaths = (
            spent.view(count) if whole and consume and spent.size else np.empty(rates.mortality.shape, count)
            for spent in (rates.arrivals, rates.departure_rates)
        )
        births, came, went = (np.empty((draws, horizon, 2), count) for _ in range(3))
        tfr, mean_age = (np.empty((draws, horizon)) for _ in range(2))
        measured, underlying = (np.full((draws, horizon, 2), np.nan) for _ in range(2))
        people, capped = np.empty((draws, horizon + 1, *cells), count), np.empty((draws, horizon), np.int16)
        return cls(people, births, deaths, migrants, came, went, tfr, mean_age, measured, underlying, capped)
