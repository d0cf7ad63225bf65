"""PyTensor without a compiler, for what runs only once."""

from contextlib import AbstractContextManager

import pytensor
from pytensor.compile.mode import Mode

INTERPRETED = Mode(linker="py", optimizer=None)


def without_compiler() -> AbstractContextManager[None]:
    """A context in which PyTensor never looks for a C++ compiler, nor notes where each variable was made."""
    return pytensor.config.change_flags(cxx="", mode=INTERPRETED, traceback__limit=0)
