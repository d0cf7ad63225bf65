"""Lag orders compared by how well each equation predicts years that it has not seen."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from bayespop.components.migration.ardl.regression import OWN, Regression, terms_of
from bayespop.components.migration.ardl.settings import Priors
from bayespop.components.migration.ardl.system import System

OWN_ORDERS, OTHER_ORDERS = (1, 2, 3), (0, 1, 2)
LEAST_TRAINING = 8
_SHOCK_GRID = (np.arange(400) + 0.5) / 400  # quantiles of the shocks' prior
_COLUMNS = ["equation", "own_lags", "other_lags", "in_model", "years", "rmse", "log_score", "behind", "behind_se"]


class OwnPriors(NamedTuple):
    """What an equation's priors come to when it stands alone."""

    persistence: float
    persistence_scale: float
    effect_scale: float
    shock_scales: np.ndarray  # equally likely


def _own_priors(priors: Priors, position: int) -> OwnPriors:
    shocks = priors.shock_scale
    grid = np.atleast_2d(shocks.median if shocks.is_fixed else shocks.to_scipy().ppf(_SHOCK_GRID[:, None]))
    medians = (float(prior.median) for prior in (priors.persistence, priors.persistence_scale, priors.effect_scale))
    return OwnPriors._make([*medians, grid[:, position % grid.shape[1]]])


def compare_lags(system: System) -> pd.DataFrame:
    """For each equation and order, the mean log density of the later half of the years, each given those before.

    All orders of an equation get the same years. `behind` is the distance from its best order.
    """
    rows = []
    for position, (name, equation) in enumerate(system.equations.items()):
        priors = _own_priors(system.model.priors, position)
        orders = _candidates(equation.lags, set(system.model.dummies))
        fits = [Regression.of(terms_of(name, lags), system.responses[[name]], system.series) for lags in orders]
        years = np.array(sorted(set.intersection(*(set(fit.years) for fit in fits))))
        scored = years[max(len(years) // 2, LEAST_TRAINING) :]
        if len(scored) < 2:
            continue
        fits = [_in_years(fit, np.isin(fit.years, years)) for fit in fits]
        results = np.array([[predict(fit, year, priors) for year in scored] for fit in fits])
        errors, scores = np.moveaxis(results, -1, 0)
        behind = scores[scores.mean(1).argmax()] - scores
        for k in behind.mean(1).argsort():
            others = [lags[-1] for series, lags in orders[k].items() if series not in (OWN, *system.model.dummies)]
            order = (orders[k].get(OWN, (0,))[-1], str(max(others, default="")), k == 0)
            figures = (np.sqrt(np.mean(errors[k] ** 2)), scores[k].mean(), behind[k].mean(), stats.sem(behind[k]))
            rows.append((name, *order, len(scored), *figures))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _candidates(written: dict[str, tuple[int, ...]], dummies: set[str]) -> list[dict[str, tuple[int, ...]]]:
    """The equation as written, then with other longest lags. A series keeps its first lag, and a dummy all of its."""
    candidates = [written]
    for own, other in product(OWN_ORDERS, OTHER_ORDERS):
        lags = {
            series: its if series in dummies else tuple(range(its[0], max(its[0], other) + 1))
            for series, its in written.items()
        } | {OWN: tuple(range(1, own + 1))}
        candidates += [lags] * (lags not in candidates)
    return candidates


def _in_years(fit: Regression, kept: np.ndarray) -> Regression:
    return replace(fit, years=fit.years[kept], responses=fit.responses[kept], regressors=fit.regressors[kept])


def predict(fit: Regression, year: int, priors: OwnPriors) -> tuple[float, float]:
    """One equation's error and log density in `year`, from the years before it and that year's terms.

    The equation stands alone, with the effects' scales at their priors' medians. Its effects are
    integrated exactly and its shocks' size on a grid, so nothing is sampled.
    """
    training, row = _in_years(fit, fit.years < year), fit.years.tolist().index(year)
    if not np.ptp(training.responses):
        return np.nan, np.nan
    scaled = training.standardised()
    mean, scale = scaled.prior(*priors[:3])
    noise = priors.shock_scales[:, None] ** 2

    x, y = scaled.regressors * scale, scaled.responses[:, 0] - scaled.regressors @ mean
    variances, axes = np.linalg.eigh(x @ x.T)
    along, total = y @ axes, np.maximum(variances, 0) + noise
    evidence = special.log_softmax(-(along**2 / total + np.log(total)).sum(1) / 2)

    new = fit.regressors[row] @ scaled.basis / scaled.spread
    shared = axes.T @ x @ (new * scale)
    centre = fit.regressors[row] @ scaled.offset + scaled.spread * (new @ mean + (along / total) @ shared)
    sd = scaled.spread * np.sqrt(np.sum((new * scale) ** 2) - (shared**2 / total).sum(1) + noise[:, 0])
    observed = fit.responses[row, 0]
    return observed - np.exp(evidence) @ centre, special.logsumexp(evidence + stats.norm.logpdf(observed, centre, sd))
