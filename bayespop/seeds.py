"""Random streams named by their purpose, so that a change to one part leaves the others' draws alone."""

import secrets
import zlib

import numpy as np

from bayespop.errors import InputError

LARGEST_SEED = 2**63 - 1


def settle(seed: int | None) -> int:
    """The given seed, or a fresh one that can be recorded."""
    if seed is None:
        return secrets.randbelow(2**31)
    if not 0 <= seed <= LARGEST_SEED:
        raise InputError(f"The seed is {seed}.\nGive a whole number from 0 to {LARGEST_SEED}.")
    return int(seed)


def stream(seed: int, *purpose: str | int) -> np.random.Generator:
    """The generator for one purpose, such as `stream(1, "mortality", block)`."""
    key = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in purpose]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
