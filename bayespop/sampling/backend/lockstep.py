"""Chains that take their leapfrog steps together.

These models are so small that calling the compiled gradient costs more than its arithmetic. So each
chain runs in its own thread and waits for the others, and one call answers them all. A chain always
has the same row, so its draws do not depend on which thread came first.
"""

from collections.abc import Callable
from queue import SimpleQueue
from threading import Lock

import numpy as np


class Lockstep:
    """Shares a function of many points (rows) among threads that each have one point."""

    def __init__(self, function: Callable[[np.ndarray], np.ndarray], starts: np.ndarray) -> None:
        self._function, self._points, self._values = function, starts.copy(), function(starts)
        self._lock, self._turns = Lock(), [SimpleQueue[None]() for _ in starts]
        self._waiting: set[int] = set()
        self.running = set(range(len(starts)))
        self.failure: Exception | None = None  # what the function raised

    def __call__(self, chain: int, point: np.ndarray) -> np.ndarray:
        """The function at this chain's point, once every running chain has given its own.

        After a failure, or for a chain that has left, it is NaN: an exception would make nutpie panic.
        """
        self._points[chain] = point
        with self._lock:
            self._waiting.add(chain)
            self._step()
        self._turns[chain].get()
        values = self._values[chain]
        return values if self.failure is None and chain in self.running else np.full_like(values, np.nan)

    def leave(self, *chains: int) -> None:
        """Wait for these chains no more."""
        with self._lock:
            self.running = self.running.difference(chains)
            self._step()

    def _step(self) -> None:
        if not self.running <= self._waiting:
            return
        if self.running and self.failure is None:
            try:
                self._values = self._function(self._points)
            except Exception as error:
                self.failure = error
        while self._waiting:
            self._turns[self._waiting.pop()].put(None)
