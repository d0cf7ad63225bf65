"""The draws of the population, packed small enough to travel in a page. templates/draws.js unpacks them.

Each draw is coded age by age, as a whole number of steps from what the age before predicts. What
rounding loses at one age is carried to the next, so errors do not add up: a sum over any range of
ages is off by at most half a step at each end, in every draw and therefore in every quantile.
"""

from __future__ import annotations

import base64
import zlib
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from bayespop.results.result import Result

MAX_BYTES = 6_000_000  # 8 MB as text
MAX_CELLS = 25_000_000  # what a phone unpacks without a wait
LEVELS = np.array([0.025, 0.1, 0.5, 0.9, 0.975])
_COMMON_GROUPS = ((0, None), (0, 5), (6, 15), (0, 19), (20, 64), (65, None), (80, None))
_STEPS = (0.3, 0.45, 0.7, 1.0)  # in standard deviations of a single age; the finest that fits is taken
_LEAST_STEP = 0.25  # people
_LEAST_HISTORY = 50


class Packed(NamedTuple):
    """The sizes that the page needs, and its arrays as base64 text of deflated bytes."""

    layout: dict[str, Any]
    arrays: dict[str, str]


def pack(forecast: Result) -> Packed:
    """As many draws as fit, exact quantiles of all draws for single ages and common groups, and the past."""
    population = forecast["stocks"].population.values
    draws, years, _, ages = population.shape
    groups = [(first, last or ages - 1) for first, last in _COMMON_GROUPS]
    kept = min(draws, MAX_CELLS // population[0].size)
    exact = np.empty((years, 3, ages + len(groups), len(LEVELS)))
    by_age = np.empty((ages, years, 2, kept), np.float32)
    for year in range(years):
        people = np.ascontiguousarray(population[:, year].transpose(1, 2, 0))
        by_age[:, year] = people[..., :kept].swapaxes(0, 1)
        for sex, cells in enumerate((*people, people[0] + people[1])):
            exact[year, sex, ages:] = _quantiles(np.array([cells[a : b + 1].sum(0, float) for a, b in groups]))
            exact[year, sex, :ages] = _quantiles(cells)
    past = forecast.fit.closed.population.values[:-1][-max(_LEAST_HISTORY, years) :]
    arrays = {"exact": _deflate(exact.round().astype("<f4")), "past": _deflate(past.round().astype("<f4"))}
    room = MAX_BYTES - sum(map(len, arrays.values()))
    # Standard deviations from the shorter side of the 80% interval, which skew and outliers do not inflate.
    spreads = (np.diff(exact[:, :2, :ages, 1:4]).min(-1) / 1.28).transpose(2, 0, 1).astype(np.float32)
    coded, kept = _fit_into(room, by_age, spreads)
    layout = {
        "baseYear": forecast.fit.base_year,
        "years": years,
        "ages": ages,
        "draws": draws,
        "kept": kept,
        "groups": groups,
        "levels": LEVELS.tolist(),
    }
    return Packed(layout, {name: base64.b64encode(raw).decode() for name, raw in (arrays | coded).items()})


def _fit_into(room: int, by_age: np.ndarray, spreads: np.ndarray) -> tuple[dict[str, bytes], int]:
    """The finest coding that a trial on a few years says will fit, of as many draws as then do."""
    _, years, _, kept = by_age.shape
    trial = slice(years // 12, None, max(years // 6, 1))
    for step in _STEPS:
        if _size(_code(by_age[:, trial], step * spreads[:, trial])) / len(range(years)[trial]) < 0.95 * room / years:
            break
    while (size := _size(coded := _code(by_age[..., :kept], step * spreads))) > room:
        kept = int(0.95 * kept * room / size)
    return coded, kept


def _code(by_age: np.ndarray, wanted_steps: np.ndarray) -> dict[str, bytes]:
    """Codes (age, year, sex, draw), and the mean, slope and step (age, year, sex, 3) that undo them."""
    codes, rules = np.empty(by_age.shape, np.int8), np.empty((*by_age.shape[:3], 3), "<f4")
    before, carried = np.zeros((2, *by_age.shape[1:]), np.float32)
    for age, people in enumerate(by_age):
        mean = people.mean(-1, keepdims=True)
        wanted = people - mean + carried
        slope = (np.vecdot(wanted, before) / (np.vecdot(before, before) + np.float32(1e-6)))[..., None]
        predicted = slope * before
        surprise = wanted - predicted
        # The rounding here shows in this age and the next, so the less uncertain of the two sets the step.
        size = np.maximum(wanted_steps[age : age + 2].min(0), np.abs(surprise).max(-1) / 127)
        size = np.maximum(size, _LEAST_STEP)[..., None]
        codes[age] = steps = np.rint(surprise / size)
        before = predicted + steps * size
        carried = wanted - before
        rules[age] = np.concatenate([mean, slope, size], -1)
    return {"codes": _deflate(codes, zlib.Z_HUFFMAN_ONLY), "rules": _deflate(rules)}


def _quantiles(draws: np.ndarray) -> np.ndarray:
    """What `np.quantile` gives over the last axis, but several times as fast."""
    ordered, place = np.sort(draws), LEVELS * (draws.shape[-1] - 1)
    below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
    return below + (above - below) * (place % 1)


def _deflate(values: np.ndarray, strategy: int = zlib.Z_DEFAULT_STRATEGY) -> bytes:
    packer = zlib.compressobj(level=1, strategy=strategy)
    return packer.compress(np.ascontiguousarray(values).data) + packer.flush()


def _size(arrays: dict[str, bytes]) -> int:
    return sum(map(len, arrays.values()))
