"""Each region's usual migration by sex and age: the rate at which people leave it, and its share of arrivals.

Net migration comes from the growth balance. As in Wilson's (2016) bi-regional model, it is laid on a turnover of
arrivals and departures, which is recorded or else follows a standard schedule. Arrays end in (sex, age, region).
"""

import numpy as np
import xarray as xr
from scipy.interpolate import BSpline

from bayespop.components.regions.units import Units
from bayespop.demography import regional_rates
from bayespop.demography.ages import group_matrix
from bayespop.demography.regional_rates import Movers
from bayespop.inputs.regions.regions import Regions, groups_in

_USUAL_TURNOVER = 0.035  # of a region's people a year, where no moves are recorded
_KNOTS = [0, 2, 6, 11, 15, 17, 18, 19, 20, 21, 22, 23, 24, 26, 28, 31, 35, 40, 45, 50, 55, 60, 65, 70, 75]
_OLD = 80  # from here one rate serves, as a count of 80+ tells no more
_PRIOR_MOVES = 20


def turnover(regions: Regions, cohorts: np.ndarray, years: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The mean of the rates of arrival and departure: the standard schedule, scaled to each recorded group."""
    ages = np.arange(cohorts.shape[2])
    schedule = _USUAL_TURNOVER * regional_rates.mobility(len(ages))[:, None]
    moves, expected = np.zeros((2, *cohorts.shape[1:]))
    for name in ("arrivals", "departures"):
        table: xr.Dataset | None = regions.tables.get(name)
        for at, year in enumerate(years):
            if table is not None and year in table.year.values:
                starts, counts = groups_in(table, year)
                groups, usual = group_matrix(starts, ages), schedule * cohorts[at]
                usual = groups.T @ (usual if len(counts) == 2 else usual.sum(0, keepdims=True))
                moves += weights[at] * groups @ np.nan_to_num(counts)
                expected += weights[at] * groups @ (usual * ~np.isnan(counts))
    # A thin cell follows the whole's ratio at its age, times the region's over all ages.
    by_age = (moves.sum(-1, keepdims=True) + _PRIOR_MOVES) / (expected.sum(-1, keepdims=True) + _PRIOR_MOVES)
    prior = by_age * (moves.sum((0, 1)) + _PRIOR_MOVES) / ((expected * by_age).sum((0, 1)) + _PRIOR_MOVES)
    return np.minimum(schedule * (moves + _PRIOR_MOVES * prior) / (expected + _PRIOR_MOVES), 0.5)


def _smoothed(net: np.ndarray, people: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis (age, curve) of linear splines, and the coefficients (sex, curve, ...) of the rates net / people."""
    ages = np.arange(net.shape[1])
    splines = BSpline.design_matrix(np.minimum(ages, _KNOTS[-1]), [0, *_KNOTS, _KNOTS[-1]], 1).toarray()
    basis = np.column_stack([splines * (ages < _OLD)[:, None], ages >= _OLD])
    profile = people.sum((0, 2)) + 1e-6
    people = np.concatenate([people[:, :_OLD], people[:, _OLD:].mean(1, keepdims=True).repeat(len(ages) - _OLD, 1)], 1)
    profile[_OLD:] = profile[_OLD:].mean()
    fitting = np.linalg.solve(basis.T * profile @ basis, basis.T * profile)
    return basis, fitting @ (net / (people + 1))


def net_rates(excess: np.ndarray, people: np.ndarray, moving: np.ndarray, units: Units) -> np.ndarray:
    """Regions' rates of net migration above the whole's, from their `excess` net migrants and `people` over the years.

    A unit's departure from its parent is pulled towards zero by as much as chance could explain it, in each of the
    directions in which the units' age patterns differ. That covariance is estimated by the method of moments.
    """
    people = units.sums(people)
    basis, coefficients = _smoothed(units.sums(excess), people)
    size = people.sum((0, 1))
    # The variance of a coefficient in a unit of one person-year.
    chance = 2 * (basis.T @ (moving * people[..., : moving.shape[-1]]).sum(-1).T).T / (people[..., -1] @ basis + 1e-9)
    chance = np.sqrt((chance + 1e-6) * size[-1] / (people[..., -1] @ basis + 1e-9))[..., None]
    scores = (units.from_parent(coefficients) / chance).reshape(-1, len(units.codes))
    noise = 1 / (size[:-1] + 1)
    weights = 1 / (noise + np.median(noise))
    variances, directions = np.linalg.eigh((scores * weights) @ scores.T / weights.sum())
    signal = np.maximum(variances - weights @ noise / weights.sum(), 0)[:, None]
    shrunk = directions @ (signal / (signal + noise) * (directions.T @ scores))
    return basis @ units.inherited(shrunk.reshape(2, -1, len(units.codes)) * chance)


def usual_movers(net: np.ndarray, cohorts: np.ndarray, moving: np.ndarray, units: Units) -> Movers:
    """Departures and arrivals whose difference is the regions' net migration.

    `net` and `cohorts` are weighted sums over the years, and `moving` is the turnover.
    """
    whole = cohorts.sum(-1, keepdims=True)
    basis, national = _smoothed(net.sum(-1, keepdims=True), whole)
    excess = net - cohorts * net.sum(-1, keepdims=True) / (whole + 1e-9)
    rates = np.clip(net_rates(excess, cohorts, moving, units) + basis @ national, -0.8, 20)
    leaving = np.minimum(np.maximum(moving - rates / 2, moving / 4 + np.maximum(-rates, 0)), 0.9)
    size = regional_rates.size(cohorts) + 1
    # A trace of the whole's ages, so that a village can gain an age that it has never had.
    structure = (cohorts + 10 * whole / whole.sum()) / size
    return Movers(1 - leaving, np.maximum(leaving + rates, 1e-6) * structure)
