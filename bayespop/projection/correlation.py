"""Correlate the components' yearly shocks, whatever their models.

Each component's paths are summed up by one index. A year's shock is the part of the index's normal score
that the path's own past does not predict. The shocks are mixed to the wanted correlation, the scores are
built again from them, and each year's values are dealt out in the new order. So every year keeps its
distribution: this is a Gaussian copula.
"""

import numpy as np
from scipy.special import ndtri

from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.projection.assumptions import flows
from bayespop.projection.assumptions.steering import views_on
from bayespop.projection.counts import rate_factors
from bayespop.projection.paths import MAIN, Paths
from bayespop.sampling.fitted_model import FittedModel
from bayespop.spec.assumption import Subject
from bayespop.spec.correlation import PAIRS, is_possible
from bayespop.spec.model_file import KINDS

PRIOR_SD = 0.2  # of a correlation around zero, before the data are seen
LEAST_DRAWS = 20
_YEARS = 50
_AGES = slice(40, 90)  # whose mean log death rate is mortality's index
_LEAST_RATE = 1e-9


def correlate(fit: FittedModel, paths: Paths, seed: int) -> list[str]:
    """Change fertility's and mortality's paths in place, and say what was done. Migration's stay as they are."""
    settings = fit.model.correlation
    if settings.is_none:
        return []
    wanted, notes = settings.laid_over(estimated(fit) if settings.estimate else np.eye(3)), []
    if views_on(fit, "mortality") and wanted[1, 2]:  # moving the death rates would undo the assumption
        wanted[1, 2] = wanted[2, 1] = 0
        notes.append("Life expectancy is assumed, so mortality's shocks were left independent of migration's.")
    if not is_possible(wanted):
        raise InputError(
            f"No three series can have these correlations together: {_in_words(wanted)}.\n"
            "Bring them closer to zero, or state all three under [correlation]."
        )
    fertility, mortality = (paths[kind][MAIN[kind]].values for kind in KINDS[:2])
    if len(fertility) < LEAST_DRAWS:
        return [f"The components' shocks were left independent, as correlating them takes {LEAST_DRAWS} draws."]
    # A path's coverage is no shock, and must stay with the base population that it also serves.
    of_births, of_deaths = (
        None if views_on(fit, kind) else rate_factors(fit, kind, len(fertility), seed) for kind in KINDS[:2]
    )
    indices = [
        np.log((fertility if of_births is None else fertility / of_births).sum(-1, dtype=float) + _LEAST_RATE),
        np.log(mortality[..., _AGES] + _LEAST_RATE).mean((-2, -1), dtype=float)
        - (0 if of_deaths is None else np.log(of_deaths[..., _AGES]).mean((-2, -1))),
        flows.measure(paths["migration"], Subject("net_migration")),
    ]
    new = mixed(np.stack(indices[::-1]), wanted[::-1, ::-1])[::-1]
    fertility *= np.exp(new[0] - indices[0])[..., None]
    for year, (old, change) in enumerate(zip(indices[1].T, (new[1] - indices[1]).T, strict=True)):
        if change.any():  # each age moves by as much as it goes with the index
            slopes = np.tensordot(old - old.mean(), np.log(mortality[:, year] + _LEAST_RATE), 1) / len(old) / old.var()
            mortality[:, year] *= np.exp(change[:, None, None] * slopes)
    return [*notes, f"Yearly shocks are correlated: {_in_words(wanted)}."]


def _in_words(matrix: np.ndarray) -> str:
    return ", ".join(f"{name.replace('_', ' with ')} {matrix[at]:+z.2f}" for name, at in PAIRS.items())


def mixed(indices: np.ndarray, correlation: np.ndarray) -> np.ndarray:
    """Independent indices (component, draw, year), reordered within each year. The first is left as it is."""
    count, draws, years = indices.shape
    ranked = np.sort(indices, axis=1)
    scores = ndtri((indices.argsort(1).argsort(1) + 0.5) / draws)
    varies = ranked[:, -1] - ranked[:, 0] > 1e-5 * np.abs(ranked).max(1)
    scores *= varies[:, None]
    new, rebuilt = indices.copy(), np.zeros_like(scores)
    for year in range(years):
        live = np.flatnonzero(varies[:, year])
        shocks = np.zeros((count, draws))
        for one in live:
            past = _past(scores[one, :, :year])
            weights = np.linalg.lstsq(past, scores[one, :, year], rcond=1e-6)[0]
            shocks[one] = scores[one, :, year] - past @ weights
            rebuilt[one, :, year] = _past(rebuilt[one, :, :year]) @ weights
        sizes = shocks[live].std(1, keepdims=True) + 1e-12
        rebuilt[live, :, year] += sizes * (np.linalg.cholesky(correlation[np.ix_(live, live)]) @ (shocks[live] / sizes))
        for one in live:
            new[one, rebuilt[one, :, year].argsort(), year] = ranked[one, :, year]
    return new


def _past(scores: np.ndarray) -> np.ndarray:
    """What predicts a path's next score: its last two, and the mean of all."""
    return np.column_stack([scores[:, -2:], scores.sum(1) / max(scores.shape[1], 1)])


def estimated(fit: FittedModel) -> np.ndarray:
    """The correlation of the same indices' shocks in the latest years of the data."""
    data = fit.closed.between(max(fit.closed.first_year, fit.closed.last_year - _YEARS + 1))
    deaths, net = arrays.deaths(data), arrays.net_migration(data).sum(["sex", "age"], skipna=False).values
    # Deaths at a fixed age structure, since a small population has ages without any.
    standardised = (deaths.rates * deaths.exposure.mean(0))[..., _AGES].sum((1, 2))
    levels = np.log([arrays.births(data).rates.sum(1) + _LEAST_RATE, standardised + 0.5])
    series = np.vstack([np.diff(levels, prepend=np.nan), net / deaths.exposure.sum((1, 2))])
    for row, table in enumerate(("births", "deaths", "population")):
        inferred = np.array(data.inferred.get(table, ()))
        series[row, np.isin(deaths.years, [*inferred, *(inferred + (-1 if table == "population" else 1))])] = np.nan
    return shrunk_correlation(series)


def shrunk_correlation(series: np.ndarray) -> np.ndarray:
    """The correlation of the shocks of AR(1) series (series, year), by their normal scores, shrunk towards zero.

    A correlation from n years has a variance of about 1 / (n - 3), which is weighed against the prior's.
    """
    known = np.isfinite(series[:, 1:] + series[:, :-1]).all(0)
    if (years := known.sum()) <= 3:
        return np.eye(len(series))
    scores = []
    for before, after in zip(series[:, :-1][:, known], series[:, 1:][:, known], strict=True):
        design = np.column_stack([np.ones(years), before])
        shocks = after - design @ np.linalg.lstsq(design, after)[0]
        scores.append(ndtri((shocks.argsort().argsort() + 0.5) / years))
    weight = PRIOR_SD**2 / (PRIOR_SD**2 + 1 / (years - 3))
    return weight * np.corrcoef(scores) + (1 - weight) * np.eye(len(series))
