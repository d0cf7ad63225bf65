"""One sex's population by single age in every year, from counts that are grouped or that skip years.

Cohorts are followed through a state-space model, in the manner of Wheldon and others (2013):

    people[t+1] = cohorts(people[t], births[t]) (1 - risk[t] + migration[t]) + chance
    log death rates[t] = a standard table + a smooth curve that follows a random walk
    migration[t] = a usual age profile times (a level + a smooth curve), both AR(1)
    counted[t]   = sums of people[t] over that year's groups, if there was a count
    deaths[t]    ~ death rates[t] exposure[t], summed over that year's groups

It is linearised around the latest estimate and solved by the Kalman smoother, a few times over. Each
pass also moves the sizes of migration's shocks, and of the first year's irregularities, towards their
maximum likelihood.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from bayespop.demography.ages import group_matrix, single_ages
from bayespop.demography.cohort import cohorts
from bayespop.demography.curves import standard_death_rates
from bayespop.demography.kalman import Step, smooth
from bayespop.demography.life_table import cohort_risk

_PASSES = 5
_LEAST_TOP = 105  # the highest age that is followed, unless the forecast goes higher
_DEATH_KNOTS = [0, 1, 5, 15, 20, 30, 40, 50, 60, 70, 80, 85, 90, 95, 100]
_MIGRATION_KNOTS = [0, 5, 10, 15, 18, 21, 25, 30, 35, 40, 50, 60, 70, 85]
_PROFILE = [0, 14, 21, 28, 40, 60, 75], [0.5, 0.3, 1, 1, 0.4, 0.15, 0.1]  # rates of migration, relative to their peak
_LEVEL_MEMORY, _CURVE_MEMORY = 0.7, 0.9
_SETTLED_YEARS = 8  # the sizes of shocks are estimated in a Gaussian window with this standard deviation
# After the last count, migration's surprises are at least 1 per 1,000: a few censuses cannot show that they are less.
_LEAST_SIZE = 0.16
_FEW = 0.01  # people, for an age that would otherwise be empty


class Groups(NamedTuple):
    """One year's counts. The last group is open."""

    starts: np.ndarray
    counts: np.ndarray


class Record(NamedTuple):
    """What is known of one sex in one year. The population is that of 1 January."""

    population: Groups | None
    deaths: Groups | None
    births: float  # NaN if unknown, like the next two
    net_migration: float
    turnover: float
    is_break: bool


def reconstruct(records: list[Record], max_age: int) -> tuple[np.ndarray, np.ndarray]:
    """The people (year, age) up to an open `max_age`, and the covariance of the last year's."""
    model = _Model(max(max_age, _LEAST_TOP))
    people = _first_guess(records, model.top)
    curves = np.array([model.first_curve(record.deaths, row) for record, row in zip(records, people, strict=True)])
    curves, sizes = _filled(curves), np.ones((len(records), 3))
    start, steady = people[0].copy(), _steady(records)
    latest = max(t for t, record in enumerate(records) if record.population is not None)
    for _ in range(_PASSES):
        moves = [model.start(start, curves[0])]
        moves += [
            model.move(records[t], people[t], people[t + 1, 0], curves[t], steady[t + 1])
            for t in range(len(records) - 1)
        ]
        steps = []
        for t, (transition, shift, shocks) in enumerate(moves):
            shocks[:2] *= sizes[t, :2, None, None]
            steps.append(Step(transition, shift, shocks, *model.observe(records[t], people[t], curves[t])))
        found = smooth(steps)
        people = np.maximum(found.states[:, model.people], np.maximum(people / 4, _FEW))
        curves += np.clip(found.states[:, model.mortality] - curves, -0.5, 0.5)
        squares, expected = (_nearby(part) + 1 for part in (found.squares, found.expected_squares))
        sizes *= np.clip(squares / expected, 0.1, 10)
        sizes[latest:-1, 0] = np.maximum(sizes[latest:-1, 0], _LEAST_SIZE)
    closing = group_matrix(np.arange(max_age + 1), model.ages)
    people = np.array([matching(row, record.population) for row, record in zip(people, records, strict=True)])
    return people @ closing, closing.T @ found.last_covariance[model.people, model.people] @ closing


def matching(people: np.ndarray, counted: Groups | None) -> np.ndarray:
    """People (..., age), scaled within each group so that they add up to its count."""
    if counted is None:
        return people
    groups, counts = _sums(counted, np.arange(people.shape[-1]))
    people = np.maximum(people, 1e-9)
    return people * ((counts / (people @ groups)) @ groups.T)


class _Model:
    """The state is the people by age, mortality's curve, and migration's level and curve."""

    def __init__(self, top: int) -> None:
        self.top, self.ages = top, np.arange(top + 1)
        # From 70, Kannisto's logistic curve at the slope of today's life tables.
        usual, oldest = standard_death_rates(self.ages).mean(0), expit(0.135 * (self.ages - 101))
        self.standard = np.where(self.ages < 70, usual * oldest[70] / usual[70], oldest)
        self.profile = np.interp(self.ages, *_PROFILE)
        death_knots, migration_knots = np.array([*_DEATH_KNOTS, top]), np.array(_MIGRATION_KNOTS)
        self.death_basis = _hats(death_knots, self.ages)
        self.migration_basis = self.profile[:, None] * np.c_[np.ones(top + 1), _hats(migration_knots, self.ages)]
        self.memory = np.r_[_LEVEL_MEMORY, np.full(len(migration_knots), _CURVE_MEMORY)]
        self.migration_shocks = block_diag(0.005**2, 0.002**2 * _smooth(migration_knots, 6))
        # Populations' death rates draw together at the highest ages, where a table's open group hides them.
        fading = np.interp(death_knots, [75, 97], [1, 0])
        free, young = np.outer(fading, fading) * (1 + _smooth(death_knots, 25) / 2), np.diag(death_knots < 30)
        self.first_mortality = free + young * 0.5**2 + _wiggles(death_knots, 0.1, 0.25)
        self.mortality_shocks = free * 0.04**2 + young * 0.03**2 + _wiggles(death_knots, 0.02, 0.0375)
        self.ageing = cohorts(np.eye(top + 1), 0).T
        middle = top + 1 + len(death_knots)
        self.size = middle + len(self.memory)
        self.people, self.mortality, self.migration = slice(top + 1), slice(top + 1, middle), slice(middle, None)

    def first_curve(self, deaths: Groups | None, people: np.ndarray) -> np.ndarray:
        """Mortality's curve, roughly."""
        if deaths is None:
            return np.full(self.death_basis.shape[1], np.nan)
        groups, counts = _sums(deaths, self.ages)
        expected = groups.T * people * self.standard
        total = expected.sum(1)
        design, prior = expected @ self.death_basis / total[:, None], self.first_mortality
        ratios, noise = np.log((counts + 0.5) / (total + 0.5)), np.diag(1 / (counts + 0.01) + 0.1**2)
        return prior @ design.T @ np.linalg.solve(design @ prior @ design.T + noise, ratios)

    def start(self, people: np.ndarray, curve: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first year's state: a smooth guess, from which single cohorts depart."""
        shocks, relative = np.zeros((3, self.size, self.size)), np.outer(people, people)
        shocks[0, self.migration, self.migration] = self.migration_shocks / (1 - np.outer(self.memory, self.memory))
        shocks[1, self.people, self.people] = relative * 0.05**2 * 0.6 ** abs(self.ages[:, None] - self.ages)
        shocks[2, self.people, self.people] = relative * 0.2**2 * _smooth(self.ages, 10) + np.diag(people + 1)
        shocks[2, self.mortality, self.mortality] = self.first_mortality
        return np.zeros((self.size, self.size)), np.r_[people, curve, np.zeros(len(self.memory))], shocks

    def move(
        self, record: Record, people: np.ndarray, infants: float, curve: np.ndarray, steady: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A year's transition, shift and shocks, linearised at these people and this curve.

        If `steady`, next year's rates of migration are this year's.
        """
        unborn = np.isnan(record.births)
        present = cohorts(people, infants if unborn else record.births)
        risk = np.minimum(cohort_risk(self._rates(curve)), 0.99)
        alive = present * (1 - risk)
        passed_through = (self.death_basis + self.death_basis[np.maximum(self.ages - 1, 0)]) / 2
        by_curve = (alive * np.log1p(-risk))[:, None] * passed_through

        memory = self.memory ** (not steady)
        transition = block_diag((1 - risk)[:, None] * self.ageing, np.eye(len(curve)), np.diag(memory))
        transition[self.people, self.mortality] = by_curve
        transition[self.people, self.migration] = alive[:, None] * self.migration_basis
        shift = np.zeros(self.size)
        shift[self.people] = alive * (self.ages == 0) - by_curve @ curve

        shocks = np.zeros((3, self.size, self.size))  # migration's curve; its irregularities; all of known size
        shocks[0, self.migration, self.migration] = self.migration_shocks * (not steady)
        shocks[1, self.ages, self.ages] = (0.002 * alive) ** 2 * self.profile
        shocks[2, self.ages, self.ages] = alive * (risk + 0.02 * self.profile) + (0.02 * alive * risk) ** 2 + _FEW
        shocks[2, 0, 0] += (0.1 * alive[0]) ** 2 * unborn
        shocks[2, self.mortality, self.mortality] = self.mortality_shocks
        if record.is_break:
            shocks[2, self.people, self.people] += np.outer(alive, alive) * 0.05**2 * (1 + _smooth(self.ages, 10))
        return transition, shift, shocks

    def observe(self, record: Record, people: np.ndarray, curve: np.ndarray) -> list[np.ndarray]:
        """The design, values and error variances of all that was recorded in a year."""
        parts = [(np.zeros((1, self.size)), np.zeros(1), np.ones(1))]  # a year may have nothing else
        if record.population is not None:
            groups, counts = _sums(record.population, self.ages)
            parts.append((self._padded(self.people, groups.T), counts, _FEW + (1e-5 * counts) ** 2))
        if record.deaths is not None:
            groups, counts = _sums(record.deaths, self.ages)
            rates = self._rates(curve)
            lived = (np.eye(self.top + 1) + (1 - cohort_risk(rates))[:, None] * self.ageing) / 2
            lived[0, 0] = 1
            by_people, by_curve = (groups.T * rates) @ lived, (groups.T * rates * (lived @ people)) @ self.death_basis
            design = self._padded(self.people, by_people) + self._padded(self.mortality, by_curve)
            # Below 50, deaths follow no curve as smooth as this one.
            misfit, expected = np.where(groups.argmax(0) < 50, 0.3, 0.03), by_people @ people
            parts.append((design, counts + by_curve @ curve, 1 + expected + (misfit * expected) ** 2))
        if np.isfinite(record.net_migration):
            design = self._padded(self.migration, people[None] @ self.migration_basis)
            parts.append((design, np.array([record.net_migration]), np.array([1 + (0.05 * record.turnover) ** 2])))
        return [np.concatenate(part) for part in zip(*parts, strict=True)]

    def _rates(self, curve: np.ndarray) -> np.ndarray:
        return np.minimum(self.standard * np.exp(self.death_basis @ curve), 2)

    def _padded(self, part: slice, design: np.ndarray) -> np.ndarray:
        whole = np.zeros((len(design), self.size))
        whole[:, part] = design
        return whole


def _steady(records: list[Record]) -> list[bool]:
    """The years between two counts that have no recorded flows.

    Only the children born since a count could tell one such year's migration from another's, and the least
    error in their births would pass for a wave of migrants. So the rates are held until the next count.
    """
    counted = [t for t, record in enumerate(records) if record.population is not None]
    return [
        counted[0] < t < counted[-1] and t not in counted and bool(np.isnan(record.net_migration))
        for t, record in enumerate(records)
    ]


def _first_guess(records: list[Record], top: int) -> np.ndarray:
    """Each count split by itself, and the years between them interpolated."""
    people = np.full((len(records), top + 1), np.nan)
    for row, record in zip(people, records, strict=True):
        if record.population is not None:
            row[:] = single_ages(record.population.counts, record.population.starts, top)
    return np.maximum(_filled(people), _FEW)


def _filled(values: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(values[:, 0]))
    return _hats(known, np.arange(len(values))) @ values[known] if len(known) else np.zeros_like(values)


def _nearby(values: np.ndarray) -> np.ndarray:
    """Sums over the years around each. The first year's irregularities are of another kind, and stand alone."""
    around = gaussian_filter1d(values[1:], _SETTLED_YEARS, axis=0) * _SETTLED_YEARS * np.sqrt(2 * np.pi)
    return np.vstack([values[:1], around])


def _sums(given: Groups, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The matrix (age, group) and the counts, with groups past the highest age joined to it."""
    starts = given.starts[given.starts <= ages[-1]]
    return group_matrix(starts, ages), np.add.reduceat(given.counts, np.arange(len(starts)))


def _hats(knots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The matrix that interpolates linearly from the knots to the points."""
    return np.column_stack([np.interp(points, knots, one) for one in np.eye(len(knots))])


def _smooth(ages: np.ndarray, length: float) -> np.ndarray:
    return np.exp(-0.5 * ((ages[:, None] - ages) / length) ** 2)


def _wiggles(ages: np.ndarray, wide: float, narrow: float) -> np.ndarray:
    return wide**2 * _smooth(ages, 35) + narrow**2 * _smooth(ages, 8)
