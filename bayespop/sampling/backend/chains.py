"""Run nutpie's NUTS on a density."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayespop.errors import InputError
from bayespop.sampling.backend.cache import mending_cache
from bayespop.sampling.backend.density import Density
from bayespop.sampling.backend.lockstep import Lockstep
from bayespop.sampling.backend.one_core import OneCore
from bayespop.sampling.backend.variables import named_draws

_STATISTICS = {"diverging": "diverging", "energy": "energy", "logp": "lp", "depth": "tree_depth"}
_STATISTICS |= {"n_steps": "n_steps", "step_size": "step_size", "mean_tree_accept": "acceptance_rate"}
_ONE_CHAIN = {"chains": 1, "cores": 1, "save_warmup": False, "progress_bar": False, "blocking": False}
_POLL_SECONDS = 0.02
_MAX_JITTER, _JITTER_SDS = 0.5, 10  # a start is moved by at most this much, and this many standard deviations


class Run(NamedTuple):
    """The posterior and the sampler's statistics in ArviZ's schema, and each chain's last point."""

    posterior: xr.Dataset
    statistics: xr.Dataset
    ends: np.ndarray

    def then(self, later: "Run") -> "Run":
        """Both runs' draws, one after the other in each chain."""
        posterior, statistics = (xr.concat(pair, "draw") for pair in zip(self[:2], later[:2], strict=True))
        numbers = np.arange(posterior.sizes["draw"])
        return Run(posterior.assign_coords(draw=numbers), statistics.assign_coords(draw=numbers), later.ends)


@mending_cache()
def run_nuts(
    density: Density,
    seed: int,
    on_draw: Callable[[], None],
    chains: int,
    tune: int,
    draws: int,
    after: Run | None = None,
    **settings: Any,
) -> Run:
    """Sample, with each chain going on from where it stood `after` an earlier run. All together use one core."""
    starts = np.tile(density.start, (chains, 1)) if after is None else after.ends
    if not np.isfinite(density(starts)).all():
        raise InputError(
            "The model gives these data a probability of zero at its starting point.\n"
            "Look for a prior that rules out what was observed, or a scale fixed at zero: give that 1e-6."
        )
    lockstep, seeds = Lockstep(density, starts), np.random.default_rng(seed).integers(2**62, size=chains).tolist()
    points = np.full((chains, draws, len(density.start)), np.nan)
    jitter = _jitter(density, chains) if after is None else np.zeros(len(density.start))

    def begin(chain: int) -> Any:
        numbers = count(-tune)

        def keep(point: np.ndarray) -> None:
            on_draw()
            if (number := next(numbers)) >= 0:
                points[chain, number] = point

        target = _target(partial(lockstep, chain), starts[chain], jitter, keep)
        return nutpie.sample(target, tune=tune, draws=draws, seed=seeds[chain], **_ONE_CHAIN, **settings)

    with warnings.catch_warnings(action="ignore"):
        by_chain = [trace.sample_stats for trace in _traces(begin, lockstep)]
    posterior = named_draws(density, points)
    statistics = {
        ours: (("chain", "draw"), np.concatenate([chain[its].values for chain in by_chain]))
        for its, ours in _STATISTICS.items()
    }
    return Run(posterior, xr.Dataset(statistics, {dim: posterior[dim] for dim in ("chain", "draw")}), points[:, -1])


def _jitter(density: Density, rows: int) -> np.ndarray:
    """How far from the start a chain may begin, by coordinate. `rows` is the number of points compiled for.

    Chains must begin apart for R-hat to mean much. But one that begins thousands of standard deviations
    out, as a drift of 0.001 would, spends its tuning on the way back, or never returns.
    """
    size, step = len(density.start), 1e-6
    slope, curvature = density(np.tile(density.start, (rows, 1)))[0, :-1], np.empty(size)
    for first in range(0, size, rows):
        nudged = density(density.start + step * np.eye(rows, size, first))[:, :-1]
        curvature[first : first + rows] = np.diagonal(slope - nudged, first) / step
    return _JITTER_SDS / np.sqrt(np.fmax(np.abs(curvature), (_JITTER_SDS / _MAX_JITTER) ** 2))


def _traces(begin: Callable[[int], Any], lockstep: Lockstep) -> list[Any]:
    """Start each chain's sampler and see them all out. If one fails, or the user interrupts, all are stopped."""
    samplers, traces, core = [], {}, OneCore()
    try:
        for chain in sorted(lockstep.running):
            samplers.append(begin(chain))
        while lockstep.running:
            core.tend()
            for chain in lockstep.running:
                try:
                    traces[chain] = samplers[chain].wait(timeout=_POLL_SECONDS)
                    lockstep.leave(chain)
                except TimeoutError:
                    pass
                finally:
                    if lockstep.failure is not None:
                        raise lockstep.failure
    finally:
        core.release()
        unfinished = lockstep.running
        lockstep.leave(*unfinished)
        for chain in unfinished.intersection(range(len(samplers))):
            with suppress(RuntimeError):  # it has already failed
                samplers[chain].cancel()
    return [traces[chain] for chain in sorted(traces)]


def _target(
    gradient: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    jitter: np.ndarray,
    keep: Callable[[np.ndarray], None],
) -> Any:
    """What nutpie samples from. Draws go to `keep`, since its own trace would hold several copies of them."""

    def log_density(point: np.ndarray) -> tuple[float, np.ndarray]:
        both = gradient(point)
        return both[-1], both[:-1]

    def expand(point: np.ndarray) -> dict[str, np.ndarray]:
        keep(point)
        return {"first": point[:1]}

    def jittered(seed: int) -> np.ndarray:
        return start + np.random.default_rng(seed).uniform(-jitter, jitter)

    return from_pyfunc(
        len(start),
        lambda: log_density,
        lambda *_: expand,
        [start.dtype],
        [(1,)],
        ["first"],
        make_initial_point_fn=jittered,
    )
