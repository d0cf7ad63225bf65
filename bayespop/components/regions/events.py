"""Regions' births and deaths, reduced to two figures a year: a level and a slope over age.

A region's rate at age x is the whole's times exp(level + slope shape[x]). One step of Fisher scoring from the
unit's fit over all years turns each year's Poisson counts into estimates that are nearly normal, with known
variances, and that stay unbiased where a village has two births a year.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from bayespop.components.regions.units import Units
from bayespop.demography.ages import group_matrix
from bayespop.inputs.regions.regions import groups_in

_PRIOR_EVENTS = 10  # steadies the point of expansion in a unit with hardly any events


class Estimates(NamedTuple):
    """Yearly estimates (series, year, unit and whole), with the precision that chance leaves them; zero if none."""

    values: np.ndarray
    precision: np.ndarray


def sums(
    table: xr.Dataset | None, expected: np.ndarray, ages: np.ndarray, shape: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Over the cells that are not withheld: events and their sum of `shape` (year, region), and those expected by age.

    `expected` (year, sex, age, region) is at the whole's rates. The sum of `shape` is NaN without ages.
    """
    events, moment = np.zeros((2, len(years), expected.shape[-1]))
    counted = np.zeros_like(expected[:, 0])
    for at, year in enumerate(years):
        if table is None or year not in table.year.values:
            continue
        starts, counts = groups_in(table, year)
        into = np.union1d(ages[:1], starts[(starts > ages[0]) & (starts <= ages[-1])])
        counts = np.add.reduceat(counts, np.r_[0, np.searchsorted(starts, into[1:])], 1)
        groups = group_matrix(into, ages)
        by_age = expected[at] if len(counts) == len(expected[at]) else expected[at].sum(0, keepdims=True)
        known, counts = groups @ ~np.isnan(counts), np.nan_to_num(counts)
        mean_shape = ((groups.T * shape) @ by_age) / (groups.T @ by_age + 1e-300)
        events[at], counted[at] = counts.sum((0, 1)), (by_age * known).sum(0)
        moment[at] = (counts * mean_shape).sum((0, 1)) if len(into) > 2 else np.nan
    return events, moment, counted


def level_and_slope(
    events: np.ndarray, moment: np.ndarray, expected: np.ndarray, shape: np.ndarray, units: Units
) -> tuple[Estimates, np.ndarray]:
    """The yearly estimates from `sums`, and each unit's level and slope over all years."""
    by_age = ~np.isnan(moment)
    aged_events, moment = units.sums(events * by_age), units.sums(np.nan_to_num(moment))
    aged, events, expected = units.sums(expected * by_age[:, None]), units.sums(events), units.sums(expected)
    slope = np.zeros(events.shape[-1])
    for _ in range(4):
        weights = aged * np.exp(shape[:, None] * slope) + 1e-300
        mean = shape @ weights / weights.sum(1)
        information = aged_events * np.maximum(shape**2 @ weights / weights.sum(1) - mean**2, 1e-6)
        score, at = moment - aged_events * mean, slope
        slope = slope + (score.sum(0) - _PRIOR_EVENTS * slope) / (information.sum(0) + _PRIOR_EVENTS)
    slopes = at + score / np.maximum(information, 1e-9)
    # The slope moves the expected total too, so the level is taken at the slope of the years around.
    nearby = np.exp(-np.abs(np.subtract.outer(*[np.arange(len(events))] * 2)) / 2)
    local = (nearby @ (information * slopes) + 1000 * slope) / (nearby @ information + 1000)
    expected = (expected * np.exp(shape[:, None] * local[:, None])).sum(1)
    ratio = (events.sum(0) + _PRIOR_EVENTS) / (expected.sum(0) + _PRIOR_EVENTS)
    levels = np.log(ratio) + events / np.maximum(ratio * expected, 1e-9) - 1
    yearly = Estimates(np.stack([levels, slopes]), np.stack([ratio * expected, information]))
    return yearly, np.stack([np.log(ratio), slope])
