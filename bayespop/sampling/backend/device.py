"""Where JAX computes for bayespop: on a device of its own, so that a notebook's JAX stays as its user set it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax
from jaxlib import xla_client


@cache
def own_device() -> Any:
    """One thread that answers at once: at these sizes more threads, or a queue, cost more than they save.

    JAX reads both choices when it makes a client and cannot change them later, so its shared client will not do.
    """
    chosen = os.environ.get("PJRT_NPROC")
    os.environ["PJRT_NPROC"] = "1"
    try:
        client: Any = xla_client.make_cpu_client(asynchronous=False)
    finally:
        if chosen is None:
            del os.environ["PJRT_NPROC"]
        else:
            os.environ["PJRT_NPROC"] = chosen
    return client.local_devices()[0]


@contextmanager
def on_own_device() -> Iterator[None]:
    """Compute there in double precision. This holds for the calling thread alone."""
    with jax.enable_x64(True), jax.default_device(own_device()):
        yield
