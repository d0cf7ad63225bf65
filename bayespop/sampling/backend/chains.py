"""Run nutpie's NUTS on a density."""

import ctypes
import warnings
from collections.abc import Callable
from contextlib import suppress
from threading import Event, Semaphore
from typing import Any, NamedTuple, Self

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayespop.errors import InputError
from bayespop.running.jobs import cores
from bayespop.sampling.backend.density import Density, Function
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


class Chains:
    """Chains that make as many draws as they are asked for, and can then go on without being tuned again.

    Use them in a `with` block. They make at most `most` draws each, and begin where they stood `after` another run.
    """

    def __init__(
        self, density: Density, seed: int, chains: int, tune: int, most: int, after: Run | None = None, **settings: Any
    ) -> None:
        starts = np.tile(density.start, (chains, 1)) if after is None else after.ends
        if not np.isfinite(density(starts)).all():
            raise InputError(
                "The model gives these data a probability of zero at its starting point.\n"
                "Look for a prior that rules out what was observed, or a scale fixed at zero: give that 1e-6."
            )
        seeds = np.random.default_rng(seed).integers(2**62, size=chains).tolist()
        jitter = _jitter(density) if after is None else np.zeros(len(density.start))
        self._density = density
        self._chains = [
            _Chain(density.new_function(), start, jitter, tune, settings | {"seed": own, "draws": most + 2})
            for start, own in zip(starts, seeds, strict=True)
        ]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for chain in self._chains:
            chain.end()

    def draw(self, draws: int, on_draw: Callable[[], None] = lambda: None) -> Run:
        """Each chain's next draws. As many chains run at once as there are cores, which changes no draw."""
        points = np.full((len(self._chains), draws, len(self._density.start)), np.nan)
        waiting, at_once = list(zip(self._chains, points, strict=True)), cores()
        running: list[_Chain] = []
        while waiting or running:
            while waiting and len(running) < at_once:
                chain, own = waiting.pop(0)
                chain.fill(own, on_draw)
                running.append(chain)
            running = [chain for chain in running if not chain.has_filled()]
        with warnings.catch_warnings(action="ignore"):
            by_chain = [chain.sampler.inspect().sample_stats for chain in self._chains]
        statistics = {
            ours: (("chain", "draw"), np.concatenate([chain[its].values[:, -draws:] for chain in by_chain]))
            for its, ours in _STATISTICS.items()
        }
        posterior = named_draws(self._density, points)
        coords = {dim: posterior[dim] for dim in ("chain", "draw")}
        return Run(posterior, xr.Dataset(statistics, coords), points[:, -1].copy())


class _Chain:
    """One of nutpie's samplers. Its thread hands over each draw, and is held there while no more are wanted.

    Its own trace would hold several copies of the draws, so that is left with the statistics alone.
    """

    def __init__(self, gradient: Function, start: np.ndarray, jitter: np.ndarray, tune: int, settings: dict) -> None:
        self._gradient, self._start, self._jitter = gradient, start, jitter
        self._settings, self._next = settings | {"tune": tune}, -tune
        self._filled, self._wanted, self._ended = Event(), Semaphore(0), False
        self._failure: Exception | None = None
        self._thread_state: int | None = None
        self.sampler: Any = None

    def fill(self, points: np.ndarray, on_draw: Callable[[], None]) -> None:
        """Start putting the next draws in `points`."""
        self._points, self._on_draw = points, on_draw
        self._filled.clear()
        if self.sampler is not None:
            self._wanted.release()
            return
        size, kinds = len(self._start), [self._start.dtype]
        functions = (lambda: self._log_density), (lambda *_: self._keep)
        target = from_pyfunc(size, *functions, kinds, [(1,)], ["first"], make_initial_point_fn=self._jittered)
        with warnings.catch_warnings(action="ignore"):
            self.sampler = nutpie.sample(target, **_ONE_CHAIN, **self._settings)

    def has_filled(self) -> bool:
        """Wait for that a moment, and raise what the chain has failed with."""
        filled = self._filled.wait(_POLL_SECONDS)
        if self._failure is not None:
            raise self._failure
        if not filled:
            with suppress(TimeoutError):
                self.sampler.wait(timeout=1e-4)
                raise RuntimeError("A chain was asked for more draws than it was made for.")
        return filled

    def end(self) -> None:
        """Stop its thread."""
        self._ended = True
        self._wanted.release()
        if self.sampler is not None:
            with suppress(RuntimeError):  # it has already failed
                self.sampler.cancel()
        self.sampler = None  # it refers back to this chain, where Python's collector cannot see it

    def _jittered(self, seed: int) -> np.ndarray:
        return self._start + np.random.default_rng(seed).uniform(-self._jitter, self._jitter)

    def _log_density(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        try:
            both = self._gradient(point)
        except Exception as error:  # which would make nutpie panic
            self._failure, both = error, np.full(len(point) + 1, np.nan)
        return both[-1], both[:-1]

    def _keep(self, point: np.ndarray) -> dict[str, np.ndarray]:
        if self._next == len(self._points) and not self._ended:  # only now has nutpie noted the last one's statistics
            self._next = 0
            self._filled.set()
            self._wanted.acquire()
        if not self._ended:
            self._on_draw()
            if self._next >= 0:
                self._points[self._next] = point
            self._next += 1
        self._hold_thread_state()
        return {"first": point[:1]}

    def _hold_thread_state(self) -> None:
        """Python would otherwise make and free its record of nutpie's thread at every gradient, which is slow."""
        if self._thread_state is None and not self._ended:
            self._thread_state = ctypes.pythonapi.PyGILState_Ensure()
        elif self._thread_state is not None and self._ended:
            ctypes.pythonapi.PyGILState_Release(self._thread_state)
            self._thread_state = None


def run_nuts(
    density: Density, seed: int, on_draw: Callable[[], None], chains: int, tune: int, draws: int, **settings: Any
) -> Run:
    """Sample once."""
    with Chains(density, seed, chains, tune, draws, **settings) as running:
        return running.draw(draws, on_draw)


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
