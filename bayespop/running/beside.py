"""Do a job beside the caller's own work, where threads would only take turns at Python's lock."""

import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def beside(job: Callable[[], object], wanted: bool = True) -> Iterator[None]:
    """The job has been done when the block ends. It must only write files, and may be begun twice.

    On Linux, a copy of this process does it meanwhile, unless another thread might hold a lock that the copy needs.
    Otherwise, or if the copy fails, it is done here after the block, so its errors are raised as usual.
    """
    copy = None
    if wanted and sys.platform == "linux" and threading.active_count() == 1:
        # The only other threads are libraries' idle pools, of which Python 3.12 warns all the same.
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            (process := multiprocessing.get_context("fork").Process(target=_silently, args=(job,))).start()
            copy = process
    try:
        yield
        if copy is not None:
            copy.join()
    finally:
        if copy is not None:
            copy.kill()
            copy.join()
    if copy is None or copy.exitcode:
        job()


def _silently(job: Callable[[], object]) -> None:
    with suppress(BaseException):
        job()
        os._exit(0)
    os._exit(1)
