"""Who arrives, leaves and moves between the parts of a population in one year.

Arrays end in (sex, age reached). Where people move between parts, the axis before those is the region.
"""

from typing import NamedTuple

import numpy as np


class Migration(NamedTuple):
    """A year's migration before it meets the population. Rates are the shares of a cohort that go."""

    arrivals: np.ndarray  # people from outside; a model of net migration gives its balance here
    departure_rates: np.ndarray | None = None
    total_departures: np.ndarray | None = None  # (..., sex): if stated, the rates decide only their ages
    move_rates: np.ndarray | None = None  # to the population's own parts
    destinations: np.ndarray | None = None  # (..., origin, destination): weights; one row may serve every origin


class Migrants(NamedTuple):
    """The people who migrate. A flow that the model does not have is a plain zero."""

    arrivals: np.ndarray
    departures: np.ndarray | int = 0
    moved_in: np.ndarray | int = 0
    moved_out: np.ndarray | int = 0

    @property
    def net(self) -> np.ndarray:
        """What each cohort gains."""
        return self.arrivals - (self.departures + (self.moved_out - self.moved_in))


def migrate(cohorts: np.ndarray, migration: Migration, rng: np.random.Generator | None = None) -> Migrants:
    """Apply the rates to the `cohorts` that are there. With `rng`, migrants are whole people.

    They are rounded at random and not drawn as binomial counts, since the models' own shocks
    were fitted to counts that already held that chance.
    """
    # One offset serves both directions, so that a whole-numbered balance is met exactly.
    offset = None if rng is None else rng.random((*cohorts.shape[:-1], 1))
    arrivals = _whole(migration.arrivals, offset)
    departures: np.ndarray | int = 0
    if migration.departure_rates is not None:
        leaving = cohorts * migration.departure_rates
        if migration.total_departures is not None:
            leaving *= migration.total_departures[..., None] / np.maximum(leaving.sum(-1, keepdims=True), 1e-12)
        departures = _whole(leaving, offset)
    if migration.move_rates is None or migration.destinations is None:
        return Migrants(arrivals, departures)

    moving = np.clip(cohorts - departures, 0, cohorts * migration.move_rates)
    moved_out = _whole(moving, None if rng is None else rng.random((*cohorts.shape[:-1], 1)))
    return Migrants(arrivals, departures, _settled(moved_out, migration.destinations, rng), moved_out)


def add_newborn(migrants: Migrants, births: np.ndarray, migration: Migration, rng: np.random.Generator | None) -> None:
    """Add, in place, the year's newborn who leave. A stated total of departures has been met without them."""
    departure_rates, move_rates = (
        None if rates is None else rates[..., :1] for rates in (migration.departure_rates, migration.move_rates)
    )
    departure_rates = departure_rates if migration.total_departures is None else None
    newborn = births[..., None]
    theirs = Migration(np.zeros(newborn.shape), departure_rates, None, move_rates, migration.destinations)
    for flow, infants in zip(migrants[1:], migrate(newborn, theirs, rng)[1:], strict=True):
        if isinstance(flow, np.ndarray):
            flow[..., :1] += infants


def _settled(moved_out: np.ndarray, destinations: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Where the movers go. Over the regions, as many of each sex and age come as went."""
    everyone = moved_out.sum(-3, keepdims=True)
    shares = destinations / destinations.sum(-1, keepdims=True, dtype=float)
    origins = everyone if shares.shape[-2] == 1 else moved_out
    expected = np.einsum("...od,...osx->...dsx", shares, origins, optimize=True)
    return _whole(expected, None if rng is None else rng.random(everyone.shape), axis=-3)


def _whole(people: np.ndarray, offset: np.ndarray | None, axis: int = -1) -> np.ndarray:
    """Round each count up or down without bias, so that their total along `axis` stays within one."""
    if offset is None:
        return people
    running = np.cumsum(people.astype(float), axis)
    running += offset
    running = np.floor(running, out=running).astype(np.int64).swapaxes(axis, -1)
    whole = np.empty_like(running)
    whole[..., 0] = running[..., 0]
    np.subtract(running[..., 1:], running[..., :-1], out=whole[..., 1:])
    return whole.swapaxes(axis, -1)
