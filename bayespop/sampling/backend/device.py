"""Where JAX computes for bayespop: on a device of its own, so that a notebook's JAX stays as its user set it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jax
from jaxlib import xla_client


class Device(NamedTuple):
    """A JAX device, with the numbers that Linux gives its threads."""

    handle: Any
    threads: frozenset[int]


def threads() -> frozenset[int]:
    """The threads of this process. Only Linux lists them."""
    return frozenset(int(thread.name) for thread in Path("/proc/self/task").glob("*"))


@cache
def own_device() -> Device:
    """One thread that answers at once: at these sizes more threads, or a queue, cost more than they save.

    JAX reads both choices when it makes a client and cannot change them later, so its shared client will not do.
    """
    before, chosen = threads(), os.environ.get("PJRT_NPROC")
    os.environ["PJRT_NPROC"] = "1"
    try:
        client: Any = xla_client.make_cpu_client(asynchronous=False)
    finally:
        if chosen is None:
            del os.environ["PJRT_NPROC"]
        else:
            os.environ["PJRT_NPROC"] = chosen
    return Device(client.local_devices()[0], threads() - before)


@contextmanager
def on_own_device() -> Iterator[None]:
    """Compute there in double precision. This holds for the calling thread alone."""
    with jax.enable_x64(True), jax.default_device(own_device().handle):
        yield
