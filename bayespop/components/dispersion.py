"""How much more or less than Poisson's counts vary around smooth age curves."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from bayespop.inputs.arrays import Events

_ENOUGH = 10  # events in a cell, for its log rate to be nearly Gaussian
_LEAST = 0.25  # of Poisson's variance: graduated counts have none, but are not the truth either


def dispersion(events: Events, curves: np.ndarray) -> np.ndarray:
    """Each count's variance over its mean, as `chance + roughness² mean`.

    `chance` is 1 for registered counts, and less for graduated ones. `roughness` is the relative
    size of what the `curves` (curve, cell) cannot follow, such as heaping and the marks of cohorts,
    which outweighs chance in a large population. Thousands of cells fix both closely, so they are
    estimated beforehand. Where counts are too few or too coarse to tell, they stay Poisson.
    """
    years, single = len(events.years), events.single.mean(0) + 1e-9
    counts, lived = events.counts.reshape(years, -1), (events.exposure @ events.groups).reshape(years, -1)
    mean = lived * gaussian_filter1d(counts, 2, axis=0) / gaussian_filter1d(lived, 2, axis=0)
    grouped = (curves.reshape(-1, *single.shape) * single) @ events.groups / (single @ events.groups)
    rich = mean.mean(0) >= _ENOUGH
    design, size = grouped.reshape(len(curves), -1)[:, rich].T, np.maximum(mean[:, rich], 1)
    usable = (size >= _ENOUGH) & (lived[:, rich] > 1e-3)
    if usable.sum() < 100 or rich.sum() < len(curves) + 5:
        return np.ones_like(events.counts)
    log_rates = np.log((counts + 0.5) / lived)[:, rich]
    changes = usable * (log_rates - (log_rates * usable).sum(0) / np.maximum(usable.sum(0), 1))

    def variance(logs: np.ndarray) -> np.ndarray:
        return np.exp(logs[0]) / size + np.exp(2 * logs[1])

    def misfit(logs: np.ndarray, squares: np.ndarray, ordinary: np.ndarray) -> float:
        return np.sum((np.log(variance(logs)) + squares / variance(logs))[ordinary])

    logs = np.log([1, 0.05])
    for _ in range(3):
        weights = (usable + 1e-9) / variance(logs)
        root = np.linalg.qr(np.sqrt(weights)[..., None] * design)[0]
        whitened, freedom = np.sqrt(weights) * changes, 1 - (root**2).sum(-1)
        residuals = whitened - (root @ (whitened[:, None] @ root).swapaxes(1, 2))[..., 0]
        standard = residuals**2 / np.maximum(freedom, 0.1) * years / (years - 1)
        ordinary = usable & (freedom > 0.1) & (standard < 25)
        bounds = np.log([(_LEAST, 100), (0.003, 1)])
        logs = minimize(misfit, logs, (standard / weights, ordinary), bounds=bounds).x
    chance = np.exp(logs[0])
    if chance < 1:
        # A record may be graduated in some years alone, and counts of a few events can hardly show it at all.
        thirds = (standard[part][ordinary[part]] for part in np.array_split(np.arange(years), 3))
        chance = min(chance * max([1, *(third.mean() for third in thirds if third.size)]), 1)
        chance += (1 - chance) * _ENOUGH / (_ENOUGH + mean)
    return (chance + np.exp(2 * logs[1]) * mean).reshape(events.counts.shape)
