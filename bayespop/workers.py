"""Run independent jobs in local processes or on a Dask cluster, through the same code."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import as_completed
from contextvars import ContextVar
from typing import Any, TypeVar

from bayespop.errors import InputError

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_inside_job: ContextVar[bool] = ContextVar("inside_job", default=False)


def cores(workers: int | None = None) -> int:
    """How many cores to use. Inside a job it is one, since other jobs have the rest."""
    if workers is not None and workers < 1:
        raise InputError(f"{workers} workers were asked for.\nAsk for one or more.")
    if _inside_job.get():
        return 1
    from joblib import cpu_count

    return workers or cpu_count()


def run_jobs(
    jobs: Mapping[Key, Callable[[], Result]], workers: int | None = None, scheduler: str | None = None
) -> Iterator[tuple[Key, Result | Exception]]:
    """Yield each job's key and result as it ends. A job that fails yields its exception and stops no other."""
    if scheduler is not None:
        from bayespop.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler)
    elif min(cores(workers), len(jobs)) <= 1:
        for key, job in jobs.items():
            yield key, attempt(job, alone=len(jobs) == 1 and workers != 1)
    else:
        from joblib.externals.loky import get_reusable_executor

        # Loky needs no `if __name__ == "__main__"`, carries classes defined in a notebook, and keeps
        # its processes, with their compiled models, for the next call.
        pool = get_reusable_executor(min(cores(workers), len(jobs)), timeout=120, env=_ONE_THREAD)
        pending = {pool.submit(attempt, job): key for key, job in jobs.items()}
        try:
            for future in as_completed(list(pending)):
                yield pending.pop(future), future.exception() or future.result()
        finally:
            if pending:
                pool.shutdown(wait=True, kill_workers=True)


def attempt(job: Callable[[], Any], alone: bool = False) -> Any:
    """The job's result, or the exception it raised. A job that is `alone` may use every core."""
    token = _inside_job.set(_inside_job.get() or not alone)
    try:
        return job()
    except Exception as error:
        return error
    finally:
        _inside_job.reset(token)
