"""What XLA compiles, kept on disk by JAX in the user's cache folder."""

import platform
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import jax
from jax.experimental.compilation_cache.compilation_cache import reset_cache
from numpy._core._multiarray_umath import __cpu_features__
from platformdirs import user_cache_path

# Machines may share a home folder, and code for one processor can crash another.
_FOLDER = user_cache_path("bayespop") / f"{platform.machine()}-{zlib.crc32(repr(__cpu_features__).encode()):08x}"
_MAX_BYTES = 200_000_000
_PLACE, _SIZE = "jax_compilation_cache_dir", "jax_compilation_cache_max_size"
_LEAST_SECONDS = "jax_persistent_cache_min_compile_time_secs"
_TROUBLE = "Error (reading|writing) persistent compilation cache"


@contextmanager
def _own_cache() -> Iterator[None]:
    """Have JAX keep what it compiles meanwhile, unless the user has already chosen a place for that."""
    if jax.config.jax_compilation_cache_dir is not None:
        yield
        return
    before = {name: getattr(jax.config, name) for name in (_PLACE, _SIZE, _LEAST_SECONDS)}
    size = _MAX_BYTES if before[_SIZE] < 0 else before[_SIZE]  # below zero, there is no limit
    try:
        _configure({_PLACE: str(_FOLDER), _SIZE: size, _LEAST_SECONDS: min(before[_LEAST_SECONDS], 0.2)})
        yield
    finally:
        _configure(before)


def _configure(settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()  # or JAX would go on with the folder that it first opened


@contextmanager
def mending_cache() -> Iterator[None]:
    """Use the cache, and empty it if it is spoilt, as by a process killed while writing. JAX would only warn."""
    with warnings.catch_warnings(record=True) as seen, _own_cache():
        warnings.filterwarnings("always", _TROUBLE)
        yield
    for warning in seen:
        if re.match(_TROUBLE, str(warning.message)) and jax.config.jax_compilation_cache_dir is None:
            with suppress(OSError):
                for entry in _FOLDER.glob("jit_*"):
                    entry.unlink()
        else:
            warnings.warn_explicit(warning.message, warning.category, warning.filename, warning.lineno)
