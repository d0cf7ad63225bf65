"""Run independent jobs in local processes or on a Dask cluster, through the same code."""

import atexit
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from bayespop.running.jobs import Key, Result, attempt, attempt_elsewhere, cores, lost_worker
from bayespop.running.starting import load

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_ENVIRONMENT = _ONE_THREAD | {"MALLOC_ARENA_MAX": "1"}  # glibc would keep freed memory for each thread
_IDLE_SECONDS = 120
_idle: list[Any] = []  # processes kept, with their compiled models, for the next call
atexit.register(_idle.clear)  # left until Python unloads its modules, loky would print an error


def run_jobs(
    jobs: Mapping[Key, Callable[[], Result]], workers: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[Key, Result | Exception]]:
    """Yield each job's key and result as it ends. A job that fails yields its exception and stops no other.

    If a job's process dies, the job is run again in another.
    """
    if scheduler is not None:
        from bayespop.running.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler)
    elif min(cores(workers), len(jobs)) <= 1:
        for key, job in jobs.items():
            yield key, attempt(job, alone=len(jobs) == 1 and workers != 1)
    else:
        yield from _run_in_processes(jobs, min(cores(workers), len(jobs)))


def _run_in_processes(jobs: Mapping[Key, Callable[[], Any]], count: int) -> Iterator[tuple[Key, Any]]:
    """Each process is a pool of its own, since a death takes the whole pool's jobs with it."""
    from joblib.externals.loky import BrokenProcessPool

    waiting, retried = deque(jobs), set()
    running: dict[Future[Any], tuple[Key, Any]] = {}

    def start_more() -> None:
        while waiting and len(running) < count:
            key = waiting.popleft()
            future, pool = _submit(jobs[key])
            running[future] = key, pool

    try:
        start_more()
        while running:
            future = next(iter(wait(running, return_when=FIRST_COMPLETED).done))
            (key, pool), error = running.pop(future), future.exception()
            if not isinstance(error, Exception | None):  # an interruption
                raise error
            if not isinstance(error, BrokenProcessPool):
                _idle.append(pool)
            elif key in retried:
                error = lost_worker()
                error.__cause__ = future.exception()
            else:
                retried.add(key)
                waiting.append(key)
            again = key in waiting
            start_more()
            if not again:
                yield key, future.result() if error is None else error
    finally:
        for _, pool in running.values():
            pool.shutdown(wait=True, kill_workers=True)


def _submit(job: Callable[[], Any]) -> tuple[Future[Any], Any]:
    """Loky needs no `if __name__ == "__main__"`, and carries classes defined in a notebook."""
    from joblib.externals.loky import BrokenProcessPool

    while _idle:
        with suppress(BrokenProcessPool):  # it died while idle
            pool = _idle.pop()
            return pool.submit(attempt_elsewhere, job), pool
    pool = _new_process()
    return pool.submit(attempt_elsewhere, job), pool


def _new_process() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, env=_ENVIRONMENT)


@contextmanager
def started_early(count: int, *modules: str) -> Iterator[None]:
    """Have this many processes import these modules while the caller prepares their jobs. One is no use."""
    try:
        while count > 1 and len(_idle) < count:
            _idle.append(_new_process())
            _idle[-1].submit(load, *modules)
        yield
    finally:
        end_idle_workers()


def end_idle_workers() -> None:
    """Give back the memory of the processes that were kept for another call."""
    while _idle:
        _idle.pop().shutdown(wait=True, kill_workers=True)
