"""Keep the sampler's threads on one core. They take turns, and waking another core for each turn is slow."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from bayespop.sampling.backend.device import own_device, threads

_THREADS = ("nutpie-worker", "tf_XLAEigen")  # nutpie's chains, and the thread on which JAX computes
_SECONDS = 0.5  # between looks at whether the core is still free


class OneCore:
    """Holds them on the caller's core while nothing else wants it. It does nothing outside Linux.

    Make it before the chains start.
    """

    def __init__(self) -> None:
        self._since, self._used = -float("inf"), 0.0
        self._core: int | None = None
        self._others = threads() - own_device().threads  # the user's own JAX and nutpie have the same names
        self._held: dict[int, set[int]] = {}  # the cores that each thread had before

    def tend(self) -> None:
        """Call this often while the chains run."""
        now, used = time.monotonic(), time.process_time()
        if sys.platform != "linux" or now - self._since < _SECONDS:
            return
        if self._core is not None and used - self._used < 0.75 * (now - self._since):
            self.release()
        else:
            with suppress(OSError):
                self._core = _current_core() if self._core is None else self._core
                self._hold(self._core)  # each time, for threads that have started since
        self._since, self._used = now, used

    def release(self) -> None:
        """Let the system place them again."""
        while self._held:
            with suppress(OSError):  # it has just ended
                os.sched_setaffinity(*self._held.popitem())
        self._core = None

    def _hold(self, core: int) -> None:
        for thread in threads() - self._others - self._held.keys():
            with suppress(OSError):
                if (
                    Path(f"/proc/self/task/{thread}/comm")
                    .read_text(encoding="utf-8", errors="replace")
                    .startswith(_THREADS)
                ):
                    self._held[thread] = os.sched_getaffinity(thread)
                    os.sched_setaffinity(thread, {core})


def _current_core() -> int:
    return int(Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()[36])
