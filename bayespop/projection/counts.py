"""The counts' own uncertainty, drawn for each path: their coverage, and the ages or years that they leave out."""

import numpy as np

from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.reconstruction import matching
from bayespop.inputs.arrays import reconstruction
from bayespop.inputs.incomplete import groups_of
from bayespop.inputs.options import spans
from bayespop.sampling.fitted_model import FittedModel
from bayespop.seeds import stream
from bayespop.spec.coverage import TAIL, quantiles

_BETWEEN_SEXES = 0.8  # a cohort's women and men are born together and mostly migrate together


def are_uncertain(fit: FittedModel) -> bool:
    """Whether paths differ in what they take the counts to mean."""
    return not fit.model.coverage.is_certain or _covariance(fit) is not None


def base_populations(fit: FittedModel, draws: int, seed: int) -> np.ndarray:
    """The people (draw, sex, age) from whom the paths start."""
    base = fit.closed.population.values[-1]
    people = np.broadcast_to(base, (draws, *base.shape))
    if (covariance := _covariance(fit)) is not None:
        variances, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(variances, 0))[:, None] @ vectors.swapaxes(1, 2)
        normal = stream(seed, "base population").standard_normal((draws, 3, base.shape[1]))
        normal = np.sqrt(_BETWEEN_SEXES) * normal[:, 2:] + np.sqrt(1 - _BETWEEN_SEXES) * normal[:, :2]
        people = np.maximum(base + np.einsum("dsx,sxy->dsy", normal, root, optimize=True), 0)
        counted = fit.model.coverage.corrected(fit.data).population.isel(year=-1).transpose("sex", "age")
        for sex, row in enumerate(counted.values):
            people[:, sex] = matching(people[:, sex], groups_of(row, counted.age.values))
    return people if fit.model.coverage.is_certain else people * _truth_over_fitted(fit, "population", draws, seed)


def rate_factors(fit: FittedModel, kind: str, draws: int, seed: int) -> np.ndarray | None:
    """What each path's coverage makes of rates that were fitted at the median coverage: (draw, 1[, sex], age)."""
    if kind == "migration" or fit.model.coverage.is_certain:
        return None
    events = _truth_over_fitted(fit, "births" if kind == "fertility" else "deaths", draws, seed)
    factors = (events / _truth_over_fitted(fit, "population", draws, seed))[:, None]
    return factors[:, :, 0, MOTHERS_AGES] if kind == "fertility" else factors


def notes(fit: FittedModel) -> list[str]:
    """What was not taken from the tables as they stand."""
    said = [f"Inferred the {table} of {spans(years)}." for table, years in fit.closed.inferred.items()]
    said += [note for component in fit.model.components.values() for note in component._notes(fit.closed)]
    if _covariance(fit) is not None:
        said.append(f"The population of {fit.base_year} is not known by single age, so each path has its own estimate.")
    if fit.model.coverage.stated:
        said.append(f"Counts, past ones included, are divided by their coverage: {fit.model.coverage}.")
    return said


def _truth_over_fitted(fit: FittedModel, table: str, draws: int, seed: int) -> np.ndarray:
    """(draw, sex, age). A part's stream depends on nothing else, so a path has one coverage wherever it is asked."""
    coverage, ages = fit.model.coverage, fit.closed.population.age.values
    values = [
        quantiles(part.share, stream(seed, "coverage", table, number).uniform(TAIL, 1 - TAIL, draws))
        for number, part in enumerate(getattr(coverage, table))
    ]
    return np.broadcast_to(coverage.shares(table, ages) / coverage.shares(table, ages, values), (draws, 2, len(ages)))


def _covariance(fit: FittedModel) -> np.ndarray | None:
    settings = fit.model.projection
    found = reconstruction(fit.model.coverage.corrected(fit.data), settings.max_age, settings.split_ages == "cohorts")
    return None if found is None or fit.data.regions is not None else found.covariance
