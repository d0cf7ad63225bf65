"""Compiled code, kept on disk by JAX in the user's cache folder."""

import platform
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import jax
from numpy._core._multiarray_umath import __cpu_features__
from platformdirs import user_cache_path

# Machines may share a home folder, and code for one processor can crash another.
_FOLDER = user_cache_path("bayespop") / f"{platform.machine()}-{zlib.crc32(repr(__cpu_features__).encode()):08x}"
_MAX_BYTES = 200_000_000
_TROUBLE = "Error (reading|writing) persistent compilation cache"


def use_cache() -> None:
    """Have JAX keep what it compiles, unless the user has already chosen a place for that."""
    if jax.config.jax_compilation_cache_dir is None:
        jax.config.update("jax_compilation_cache_dir", str(_FOLDER))
        if jax.config.jax_compilation_cache_max_size < 0:  # no limit
            jax.config.update("jax_compilation_cache_max_size", _MAX_BYTES)
        least = min(jax.config.jax_persistent_cache_min_compile_time_secs, 0.2)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", least)


@contextmanager
def mending_cache() -> Iterator[None]:
    """Empty the cache if JAX finds it spoilt, as by a process killed while writing. JAX would only warn, for ever."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.filterwarnings("always", _TROUBLE)
        yield
    for warning in seen:
        if re.match(_TROUBLE, str(warning.message)) and jax.config.jax_compilation_cache_dir == str(_FOLDER):
            with suppress(OSError):
                for entry in _FOLDER.glob("jit_*"):
                    entry.unlink()
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
