"""Wars and epidemics: excess mortality that has its own ages and sexes, and passes."""

from typing import Any

import numpy as np
from pydantic import Field

from bayespop.components.mortality.crisis_years import GROUPS, Record, group_curves
from bayespop.processes.gaussian import shared
from bayespop.spec.section import Section

_SPILL = 0.05  # the size of a crisis in the groups that it spared, against that in those it struck
_WORLD_YEARS = 50  # the world's chance of a crisis counts for as many years of a population's own record


class Crises(Section):
    """How often future crises of one kind begin, and how hard they strike."""

    chance: float = Field(ge=0, lt=1)  # in a year
    size: float = Field(gt=0)  # the median excess of the hardest-hit group: 0.2 is 20% more deaths
    spread: float = Field(ge=0, le=3)  # the standard deviation of the log of that excess
    profile: tuple[float, ...] = Field(min_length=len(GROUPS), max_length=len(GROUPS))  # each group's part, up to 1

    def onsets(self, had: int, years: int, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        """New crises' effects on log rates (year, draw, group), for a population that `had` some in `years`."""
        for_chance, for_onsets, for_sizes = rng.spawn(3)
        if not self.chance:
            return np.zeros((*shape, len(GROUPS)))
        began = _WORLD_YEARS * self.chance + had
        begins = for_onsets.random(shape) < for_chance.beta(began, _WORLD_YEARS + years - began, shape[1])
        size = np.log1p(self.size * np.exp(self.spread * for_sizes.standard_normal(shape)))
        return np.multiply.outer(begins * size, self.profile)


def is_war(episode: np.ndarray) -> bool:
    """Whether a crisis (year, group) struck young men hardest. Any other counts as an epidemic."""
    return GROUPS[episode.max(0).argmax()] == "men 15-44"


def crisis_roots(record: Record, curves: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each crisis year, the root (curve, curve) of its pattern's covariance in these `curves`.

    The pattern is smooth, of about the size of the year's largest excess, and confined to the groups that were struck.
    """
    excess = record.excess[record.years]
    struck = (excess > 0) @ group_curves(np.arange(curves.shape[1] // 2)).reshape(len(GROUPS), -1)
    confined = np.linalg.solve(curves @ weights @ curves.T, curves @ weights) * struck[:, None] @ curves.T
    covariance = confined @ confined.swapaxes(1, 2) + _SPILL**2 * np.eye(len(curves))
    return excess.max(1)[:, None, None] * np.linalg.cholesky(covariance)


def past_crises(record: Record, curves: np.ndarray, weights: np.ndarray) -> Any:
    """What the crisis years add to the log rates (year, sex, age), in the current PyMC model."""
    import pymc as pm

    model, when, dims = pm.modelcontext(None), record.years, ("crisis_year", "crisis_curve")
    years, cells = np.array(model.coords["year"]), (len(curves), 2, -1)
    model.add_coords({"crisis_year": years[when], "crisis_curve": np.arange(len(curves))})
    shape = pm.Normal("crisis_shape", 0, 1, dims=dims)
    crisis = pm.Deterministic(
        "crisis", (shared(crisis_roots(record, curves, weights)) * shape[:, None]).sum(-1), dims=dims
    )
    patterns = pm.Data("crisis_curves", curves.reshape(cells), dims=("crisis_curve", "sex", "age"))
    return (shared(np.eye(len(years))[:, when]) @ crisis @ patterns.reshape(curves.shape)).reshape((len(years), 2, -1))


def add_future_crises(
    log_rates: np.ndarray,
    last: np.ndarray | float,
    kinds: tuple[Crises, Crises],
    record: Record,
    persistence: float,
    rng: np.random.Generator,
) -> None:
    """Add new wars and epidemics to log rates (draw, year, sex, age), and let them and the `last` year's fade."""
    draws, horizon, _, ages = log_rates.shape
    wars = sum(map(is_war, record.episodes))
    effects = sum(
        kind.onsets(had, len(record.excess), (horizon, draws), own)
        for kind, had, own in zip(kinds, (wars, len(record.episodes) - wars), rng.spawn(2), strict=True)
    )
    curves = group_curves(np.arange(ages)).astype(np.float32)
    for year, new in enumerate(np.asarray(effects, np.float32)):
        last = persistence * last + np.tensordot(new, curves, 1)
        log_rates[:, year] += last
