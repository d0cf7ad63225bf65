"""Loops that Numba compiles once, and keeps on disk."""

from collections.abc import Callable
from typing import Any

import numba


def part(*liberties: str) -> Callable[[Any], Any]:
    """For a function that only compiled code calls. `liberties` are LLVM's fast-math flags."""
    return numba.njit(error_model="numpy", fastmath=set(liberties), no_cpython_wrapper=True, no_cfunc_wrapper=True)


def kept_on_disk(function: Any) -> Any:
    """For a function that Python calls. It is compiled anew when its own file changes, and not when a part's does."""
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # there is no folder to write in
        return numba.njit(**options)(function)
