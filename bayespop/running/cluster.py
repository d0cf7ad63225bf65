"""Run jobs on a Dask cluster. A job and its result travel as bytes, so workers need no shared disk."""

import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from functools import partial
from typing import Any

from bayespop import __version__
from bayespop.errors import InputError
from bayespop.running.jobs import Key, Result, attempt_elsewhere, lost_worker

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 300  # with no worker at all; a batch queue may be slow to start them
_POLL_SECONDS = 0.25
# PyTensor's settings and the limits on threads belong to the whole process, which Dask may give several threads.
_one_at_a_time = threading.Lock()


def run_on_cluster(
    jobs: Mapping[Key, Callable[[], Result]], scheduler: str
) -> Iterator[tuple[Key, Result | Exception]]:
    """Yield each job's key and its result or exception, as it ends. Dask runs a dead worker's jobs again."""
    if not jobs:
        return
    with _connect(scheduler) as client:
        pending = {}
        for key, job in jobs.items():
            try:
                pending[key] = _submit(client, job)
            except Exception as error:  # it cannot be pickled
                yield key, error
        staffed = time.monotonic()
        while pending:
            for key in [key for key, future in pending.items() if future.done()]:
                try:
                    result = _collect(pending[key], scheduler)
                except TimeoutError:  # its worker died before handing it over, so it is being run again
                    continue
                pending.pop(key).release()
                yield key, result
                staffed = time.monotonic()
            if not pending:
                break
            time.sleep(_POLL_SECONDS)
            if _has_workers(client):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > PATIENCE_SECONDS:
                message = (
                    f"The scheduler at {scheduler} has had no workers for {PATIENCE_SECONDS} s.\n"
                    f"Start some with `dask worker {scheduler} --nthreads 1`, and run this again."
                )
                yield from ((key, InputError(message)) for key in pending)
                return


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask, which is not installed.\nInstall it with `pip install 'dask[distributed]'`."
        ) from None
    advice = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786, or leave it out."
    if not scheduler.rpartition(":")[2].rstrip("/").isdigit():
        raise InputError(f"The scheduler's address '{scheduler}' does not end in a port.\n{advice}")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answered at {scheduler} ({error}).\n{advice}") from None
    if not _has_workers(client):
        warnings.warn(f"{scheduler} has no workers yet. Waiting up to {PATIENCE_SECONDS} s for one.", stacklevel=2)
    return client


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except (OSError, AttributeError):  # the scheduler has just gone; the client then cancels every job
        return False


def _submit(client: Any, job: Callable[[], Any]) -> Any:
    import cloudpickle

    packed = pickle.dumps(partial(_run, __version__, cloudpickle.dumps(job)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # a saved fit; it is needed only once
        # A lambda travels by value, so the scheduler itself needs no bayespop.
        return client.submit(lambda sent: pickle.loads(sent)(), packed, key=f"bayespop-{uuid.uuid4().hex}")


def _run(version: str, packed: bytes) -> bytes:
    import cloudpickle

    if version != __version__:
        raise InputError(f"A worker has bayespop {__version__}, not {version}.\nInstall the same version everywhere.")
    with _one_at_a_time:
        return cloudpickle.dumps(attempt_elsewhere(pickle.loads(packed)))


def _collect(future: Any, scheduler: str) -> Any:
    from distributed import KilledWorker

    try:
        return pickle.loads(future.result(timeout=PATIENCE_SECONDS))
    except TimeoutError:
        raise
    except KilledWorker:
        return lost_worker()
    except CancelledError:
        return InputError(f"The scheduler at {scheduler} went away or cancelled the job.\nRun this again.")
    except ModuleNotFoundError as error:
        return InputError(f"A worker cannot import {error.name}.\nInstall it on every worker.")
    except Exception as error:
        return error
