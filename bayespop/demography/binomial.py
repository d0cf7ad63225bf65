"""Binomial counts for many cells at once. NumPy prepares anew for each cell, which took half the projector's time."""

import numpy as np
from scipy.special import betainc, ndtr

_LEAST_VARIANCE = 5  # below it the series is poor, and NumPy's own method is quick


def binomial(trials: np.ndarray, chance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Exact draws, as from `rng.binomial`."""
    trials, chance = np.broadcast_arrays(trials, chance)
    shape, trials, chance = trials.shape, trials.ravel(), chance.ravel()
    is_wide = trials.astype(np.float32) * chance * (1 - chance) >= _LEAST_VARIANCE
    wide, narrow, counts = np.flatnonzero(is_wide), np.flatnonzero(~is_wide), np.empty(len(trials), np.int64)
    counts[wide] = quantile(trials[wide], chance[wide], rng.standard_normal(len(wide)))
    counts[narrow] = rng.binomial(trials[narrow], chance[narrow])
    return counts.reshape(shape)


def quantile(trials: np.ndarray, chance: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The count at the same quantile as each standard normal `score`, where the variance is five or more.

    A Cornish-Fisher series settles nearly all. Where its error could change the count, the exact
    distribution function decides.
    """
    mean = trials * chance.astype(float)
    p, z = chance.astype(np.float32, copy=False), score.astype(np.float32)
    variance, pq, square = mean.astype(np.float32) * (1 - p), p * (1 - p), z * z
    sd = np.sqrt(variance)
    beyond = sd * z + (2 + 2 * p + (1 - 2 * p) * square) / 6 + z * (14 * pq - 2 - (1 + 2 * pq) * square) / (72 * sd)
    error = (0.03 + 0.012 * square * (1 + square)) / variance + 1e-5 * sd  # the last term is for single precision
    counts = np.floor(mean + beyond)
    doubtful = np.flatnonzero((np.abs(mean + beyond - counts - 0.5) > 0.5 - error) | (square > 9))
    counts[doubtful] = _searched(trials[doubtful], chance[doubtful].astype(float), score[doubtful], counts[doubtful])
    return counts


def _searched(trials: np.ndarray, chance: np.ndarray, score: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """The least count whose distribution function reaches the score's."""
    counts, above = np.clip(guess, 0, trials), ndtr(-score)
    for step in (-1, 1):
        moving = np.flatnonzero(counts > 0 if step < 0 else counts < trials)
        while len(moving):
            least, n = counts[moving] + (step > 0), trials[moving]
            moving = moving[(betainc(least, n - least + 1, chance[moving]) > above[moving]) == (step > 0)]
            counts[moving] += step
            moving = moving[(counts[moving] > 0) & (counts[moving] < trials[moving])]
    return counts
