"""Tapes, kept in the user's cache folder so that a later run need not trace its models again."""

import hashlib
import os
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from tempfile import NamedTemporaryFile

import numpy as np
from platformdirs import user_cache_path

from bayespop.sampling.backend.tape.player import Tape

_MAX_BYTES = 200_000_000


def kept_tape(key: str) -> Tape | None:
    """The tape that was kept under this key, unless it is gone or spoilt."""
    path = _path(key)
    try:
        with path.open("rb") as file, np.load(file) as arrays:  # which checks their CRC
            tape = Tape(*(arrays[name] for name in Tape._fields))
    except Exception:
        return None
    with suppress(OSError):
        path.touch()
    return tape


def keep_tape(key: str, tape: Tape) -> None:
    """Keep a tape if the folder can be written in, and make room by dropping those that were longest unused."""
    path = _path(key)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with NamedTemporaryFile(dir=path.parent, delete=False) as file:
            np.savez_compressed(file, **tape._asdict())
        os.replace(file.name, path)
        total = 0
        for entry in sorted(path.parent.iterdir(), key=lambda entry: -entry.stat().st_mtime):
            if (total := total + entry.stat().st_size) > _MAX_BYTES:
                entry.unlink()


def _path(key: str) -> Path:
    return user_cache_path("bayespop") / "tapes" / f"{hashlib.sha256(key.encode() + _makers()).hexdigest()[:32]}.npz"


@cache
def _makers() -> bytes:
    """All the code that has a say in what a graph's tape is."""
    here = Path(__file__).parent
    sources = [here / "compiler.py", here / "dispatch.py", *sorted(here.glob("tape/*.py"))]
    return b"".join([*map(Path.read_bytes, sources), *(version(name).encode() for name in ("jax", "pymc", "pytensor"))])
