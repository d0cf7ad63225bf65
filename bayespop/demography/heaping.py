"""How strongly reported ages prefer some last digits. Counts are by single age from 0."""

import numpy as np

AGES_NEEDED = 69


def whipple(counts: np.ndarray) -> float:
    """Those aged 25, 30, ..., 60 over a fifth of all aged 23 to 62: 100 without heaping, and 500 at most."""
    return float(500 * counts[25:61:5].sum() / counts[23:63].sum())


def myers(counts: np.ndarray) -> float:
    """The percentage who would have to change their last digit for all ten to be equally common: 0 to 90.

    It blends the ten ranges 10-59, 11-60, ..., 19-68, so that no digit gains from coming first.
    """
    blended = sum(np.bincount(np.arange(first, first + 50) % 10, counts[first : first + 50]) for first in range(10, 20))
    return float(50 * np.abs(blended / np.sum(blended) - 0.1).sum())
