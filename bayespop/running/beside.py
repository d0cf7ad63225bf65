"""Do a job beside the caller's own work, where threads would only take turns at Python's lock."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing.connection import Connection
from typing import TypeVar

Result = TypeVar("Result")


@contextmanager
def beside(job: Callable[[], Result], wanted: bool = True) -> Iterator[Callable[[], Result]]:
    """Give a function that waits for the job's result. The job is done when the block ends, and may be begun twice.

    On Linux, a copy of this process does it meanwhile, unless another thread might hold a lock that the copy needs.
    Otherwise, or if the copy fails, it is done here when it is needed, so its errors are raised as usual.
    """
    copy = None
    if wanted and sys.platform == "linux" and threading.active_count() == 1:
        # The only other threads are libraries' idle pools, of which Python 3.12 warns all the same.
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            answers, answering = multiprocessing.Pipe(duplex=False)
            with answering:
                (process := multiprocessing.get_context("fork").Process(target=_answer, args=(job, answering))).start()
            copy = process

    @cache
    def result() -> Result:
        if copy is not None:
            with suppress(Exception):  # it ended without an answer, or with one that cannot be unpickled
                return answers.recv()
        return job()

    try:
        yield result
        result()
    finally:
        if copy is not None:
            copy.kill()
            copy.join()
            answers.close()


def _answer(job: Callable[[], object], answering: Connection) -> None:
    with suppress(BaseException):
        answering.send(job())
    os._exit(0)
