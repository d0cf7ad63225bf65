"""Let the covariates without a view follow those that have one."""

import numpy as np
import xarray as xr
from scipy.linalg import solve_triangular

from bayespop.projection.assumptions.statements import Timeline

REFERENCE_DRAWS = 10_000  # from which the covariances are estimated, however few paths the forecast has


def conditioned(
    old: xr.DataArray, new: xr.DataArray, reference: xr.DataArray, stated: dict[str, Timeline], base_year: int
) -> np.ndarray:
    """The paths (draw, year, series) in which the free values follow those that views moved from `old` to `new`.

    Each free value moves by its regression on the set ones, which is estimated from the model's `reference` paths.
    For a Gaussian process this turns an unconditional draw into a conditional one. A year learns from all years up
    to the last stated one. After that it learns only from its own past, so that the horizon does not matter.
    """
    steps, names = np.arange(old.shape[1]), list(old.series.values)
    is_set = np.zeros(old.shape[1:], bool)
    for name, timeline in stated.items():
        is_set[:, names.index(name)] = timeline[max(timeline)][0].view.hold | (steps <= max(timeline) - base_year)
    first = min((timeline[min(timeline)][0].view.from_year or base_year) for timeline in stated.values()) - base_year
    last = max(max(timeline) for timeline in stated.values()) - base_year

    positive = np.broadcast_to(reference.coords.get("positive", False), is_set.shape)
    floor = np.median(reference.values, axis=0) / 20  # a view may go to zero, where the model cannot

    def linear(paths: xr.DataArray) -> np.ndarray:
        return np.log(np.maximum(paths.values, floor), out=paths.values.astype(float), where=positive)

    sample = linear(reference)
    size, sample = np.abs(sample).mean(0), sample - sample.mean(0)
    given = is_set & (sample.std(0) > 1e-6 * size)
    free = ~is_set & (steps >= first)[:, None]
    if not (given.any() and free.any()):
        return new.values
    spread = sample[:, given].std(0)
    known = sample[:, given] / spread
    # In order of year, so that the root turns the set values into each year's news.
    root = np.linalg.cholesky(known.T @ known / len(known) + 1e-6 * np.eye(len(spread)))
    response = solve_triangular(root, known.T @ sample[:, free] / len(known), lower=True)
    response *= np.nonzero(given)[0][:, None] <= np.maximum(np.nonzero(free)[0], last)
    news = solve_triangular(root, ((linear(new) - linear(old))[:, given] / spread).T, lower=True)

    paths, change = new.values.copy(), news.T @ response
    before = old.values[:, free]
    paths[:, free] = np.where(positive[free], before * np.exp(np.where(positive[free], change, 0)), before + change)
    return paths
