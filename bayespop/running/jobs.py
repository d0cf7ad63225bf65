"""One job, wherever it runs: how its failure comes back, and how many cores it may use."""

import sys
import traceback
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from bayespop.errors import InputError

Key = TypeVar("Key", bound=Hashable)
Result = TypeVar("Result")
_inside_job: ContextVar[bool] = ContextVar("inside_job", default=False)


def cores(workers: int | None = None) -> int:
    """How many cores to use. Inside a job it is one, since other jobs have the rest."""
    if workers is not None and workers < 1:
        raise InputError(f"{workers} workers were asked for.\nAsk for one or more.")
    if _inside_job.get():
        return 1
    if workers:
        return workers
    from joblib import cpu_count

    return cpu_count()


def one_thread() -> Any:
    """A context in which linear algebra starts no threads. The matrices are small, and other work has the cores."""
    return _libraries(len(sys.modules)).limit(limits=1)


@lru_cache(1)
def _libraries(modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()


def lost_worker() -> RuntimeError:
    """What a job gives if no process survives it."""
    return RuntimeError(
        "The process that ran this job died each time it was tried, perhaps for lack of memory.\n"
        "Use fewer workers, draws or years."
    )


def attempt_elsewhere(job: Callable[[], Any]) -> Any:
    """`attempt` in another process, from which a traceback can return only as a note."""
    result = attempt(job)
    if isinstance(result, Exception) and not isinstance(result, InputError):
        result.add_note("In a worker:\n" + "".join(traceback.format_tb(result.__traceback__)))
    return result


def attempt(job: Callable[[], Any], alone: bool = False) -> Any:
    """The job's result, or the exception it raised. A job that is `alone` may use every core."""
    token = _inside_job.set(_inside_job.get() or not alone)
    try:
        return job()
    except Exception as error:
        return error
    finally:
        _inside_job.reset(token)
