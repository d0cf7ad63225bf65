"""Run nutpie's NUTS on a density."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayespop.errors import InputError
from bayespop.running.jobs import cores
from bayespop.sampling.backend.density import Density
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
    """Sample, with each chain going on from where it stood `after` an earlier run."""
    starts = np.tile(density.start, (chains, 1)) if after is None else after.ends
    if not np.isfinite(density(starts)).all():
        raise InputError(
            "The model gives these data a probability of zero at its starting point.\n"
            "Look for a prior that rules out what was observed, or a scale fixed at zero: give that 1e-6."
        )
    seeds = np.random.default_rng(seed).integers(2**62, size=chains).tolist()
    points = np.full((chains, draws, len(density.start)), np.nan)
    jitter = _jitter(density) if after is None else np.zeros(len(density.start))
    failures: list[Exception] = []

    def begin(chain: int) -> Any:
        numbers = count(-tune)

        def keep(point: np.ndarray) -> None:
            on_draw()
            if (number := next(numbers)) >= 0:
                points[chain, number] = point

        target = _target(density.new_function(), starts[chain], jitter, keep, failures)
        return nutpie.sample(target, tune=tune, draws=draws, seed=seeds[chain], **_ONE_CHAIN, **settings)

    with warnings.catch_warnings(action="ignore"):
        by_chain = [trace.sample_stats for trace in _traces(begin, chains, failures)]
    posterior = named_draws(density, points)
    statistics = {
        ours: (("chain", "draw"), np.concatenate([chain[its].values for chain in by_chain]))
        for its, ours in _STATISTICS.items()
    }
    return Run(posterior, xr.Dataset(statistics, {dim: posterior[dim] for dim in ("chain", "draw")}), points[:, -1])


def _jitter(density: Density) -> np.ndarray:
    """How far from the start a chain may begin, by coordinate.

    Chains must begin apart for R-hat to mean much. But one that begins thousands of standard deviations
    out, as a drift of 0.001 would, spends its tuning on the way back, or never returns.
    """
    size, step = len(density.start), 1e-6
    slope, curvature = density(density.start[None])[0], np.empty(size)
    for which in range(size):
        curvature[which] = (slope - density(density.start + step * np.eye(1, size, which)))[0, which] / step
    return _JITTER_SDS / np.sqrt(np.fmax(np.abs(curvature), (_JITTER_SDS / _MAX_JITTER) ** 2))


def _traces(begin: Callable[[int], Any], chains: int, failures: list[Exception]) -> list[Any]:
    """Run a chain on each free core until all are done. If one fails, or the user interrupts, all are stopped."""
    waiting, at_once, traces = list(range(chains)), cores(), {}
    running: dict[int, Any] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                chain = waiting.pop(0)
                running[chain] = begin(chain)
            for chain in list(running):
                try:
                    traces[chain] = running[chain].wait(timeout=_POLL_SECONDS)
                    del running[chain]
                except TimeoutError:
                    pass
                finally:
                    if failures:
                        raise failures[0]
    finally:
        for sampler in running.values():
            with suppress(RuntimeError):  # it has already failed
                sampler.cancel()
    return [traces[chain] for chain in range(chains)]


def _target(
    gradient: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    jitter: np.ndarray,
    keep: Callable[[np.ndarray], None],
    failures: list[Exception],
) -> Any:
    """What nutpie samples from. Draws go to `keep`, since its own trace would hold several copies of them."""

    def log_density(point: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            both = gradient(point)
        except Exception as error:  # which would make nutpie panic
            failures.append(error)
            both = np.full(len(point) + 1, np.nan)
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
