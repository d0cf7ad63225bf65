"""Bend the paths (draw, year) of one quantity: the modes replace, centre and path."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from bayespop.projection.assumptions.opinion import Opinion
from bayespop.projection.assumptions.statements import Statement, Timeline
from bayespop.seeds import stream
from bayespop.spec.assumption import Subject

# What must stay positive is bent in logarithms, after adding this much to allow for zeros.
_LOG_OFFSET = {"tfr": 1e-9, "life_expectancy": 0.0, "immigration": 1.0, "emigration": 1.0}


class _Fan(NamedTuple):
    """The model's paths (year, draw), taken apart."""

    median: np.ndarray
    deviation: np.ndarray
    rank: np.ndarray  # among that year's paths, from 0 to 1
    spread: np.ndarray


class _Knot(NamedTuple):
    """A stated year. `deviation` gives the paths' distances from the median, had it been stated for another year."""

    step: int
    median: float
    deviation: Callable[[int], np.ndarray]
    mode: str


def bend(values: np.ndarray, subject: Subject, timeline: Timeline, base_year: int, seed: int) -> np.ndarray:
    """The paths after the assumptions.

    Each year is changed as a whole, by a map that keeps the paths in order. Moving each path by its
    own miss in the stated year would be simpler, but would pinch the fan there and swell it around.
    """
    offset = _LOG_OFFSET.get(subject.quantity)

    def scale(natural: np.ndarray) -> np.ndarray:
        return np.asarray(natural, float) if offset is None else np.log(np.maximum(natural, 0) + offset)

    old = scale(values).T
    fan, new = _take_apart(old, stream(seed, "ties", str(subject))), old.copy()
    knots = [_knot(year - base_year, statements, fan, scale, seed) for year, statements in timeline.items()]
    first, last = knots[0], knots[-1]
    opening, closing = timeline[min(timeline)][0].view, timeline[max(timeline)][0].view

    origin = max((opening.from_year or base_year) - base_year, 0) - 1
    for step in range(origin + 1, first.step):
        along = (step - origin) / (first.step - origin)
        new[step] += along**2 * (3 - 2 * along) * (_carried(first, step, fan) - old[step])

    if len(knots) > 1:
        median = PchipInterpolator([knot.step for knot in knots], [knot.median for knot in knots])
        for before, after in pairwise(knots):
            for step in range(before.step, after.step):
                along = (step - before.step) / (after.step - before.step)
                new[step] = median(step) + (1 - along) * before.deviation(step) + along * after.deviation(step)
    new[last.step] = last.median + last.deviation(last.step)

    for step in range(last.step + 1, len(new)):
        if not closing.hold:  # what the model expects of a path that has been moved so far
            new[step] += _persistence(old[last.step], old[step]) * (new[last.step] - old[last.step])
        else:
            new[step] = new[last.step] if last.mode == "path" else _carried(last, step, fan)

    bent = new if offset is None else np.exp(np.minimum(new, 50)) - offset
    _, _, least, greatest = subject.steerable
    return np.where(new == old, values.T, np.clip(bent, least, greatest)).T


def _take_apart(paths: np.ndarray, rng: np.random.Generator) -> _Fan:
    median, draws = np.median(paths, axis=1), paths.shape[1]
    # Where a model has no spread of its own, this gives each path a lasting place in the stated one.
    apart = paths + 1e-5 * (1 + np.abs(median[:, None])) * rng.standard_normal(draws)
    low, high = np.quantile(apart, [0.1, 0.9], axis=1)
    return _Fan(median, paths - median[:, None], (apart.argsort(1).argsort(1) + 0.5) / draws, high - low + 1e-12)


def _knot(step: int, statements: list[Statement], fan: _Fan, scale: Callable[..., np.ndarray], seed: int) -> _Knot:
    mode = statements[0].view.mode
    if mode == "centre":
        pooled = np.average([s.median for s in statements], weights=[s.view.weight or 1 for s in statements])
        return _Knot(step, float(scale(pooled)), lambda other: fan.deviation[other], mode)
    if mode == "replace":
        opinion = Opinion(statements, scale)
        # Experts who do not overlap leave the median anywhere in the gap, so take its middle.
        median = float(opinion.quantile(np.array([0.4999, 0.5001])).mean())
        return _Knot(step, median, lambda other: opinion.quantile(fan.rank[other]) - median, mode)
    values = scale(statements[0].values)
    # One order for every quantity, so that trajectories which were drawn together stay together.
    chosen = values[np.resize(stream(seed, "trajectories").permutation(len(values)), fan.rank.shape[1])]
    median = float(np.median(values))
    return _Knot(step, median, lambda _: chosen - median, mode)


def _carried(knot: _Knot, step: int, fan: _Fan) -> np.ndarray:
    """Another year's paths, with the same shift of the median and the same stretch as in the stated year."""
    growth = 1 if knot.mode == "centre" else fan.spread[step] / fan.spread[knot.step]
    return fan.median[step] + knot.median - fan.median[knot.step] + growth * knot.deviation(step)


def _persistence(earlier: np.ndarray, later: np.ndarray) -> float:
    """The regression of one year's paths on an earlier year's; one, if those do not differ."""
    earlier, size = earlier - earlier.mean(), 1 + np.abs(earlier).mean()
    return float(earlier @ (later - later.mean()) / (earlier @ earlier)) if earlier.std() > 1e-6 * size else 1.0
