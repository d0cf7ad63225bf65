"""Wars and epidemics: excess mortality that has its own ages and sexes, and passes."""

from typing import Any

import numpy as np
from pydantic import Field

from bayespop.components.mortality.crisis_years import GROUPS, Record, group_curves
from bayespop.processes.gaussian import shared
from bayespop.spec.section import Section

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


def past_crises(record: Record, curves: np.ndarray) -> Any:
    """What the crisis years add to the log rates (year, sex, age), in the current PyMC model.

    Each year has its own smooth pattern in these `curves`, of about the size of its largest excess.
    """
    import pymc as pm

    model, when = pm.modelcontext(None), record.years
    years, cells = np.array(model.coords["year"]), (len(curves), 2, -1)
    model.add_coords({"crisis_year": years[when], "crisis_curve": np.arange(len(curves))})
    crisis = pm.Normal(
        "crisis", 0, shared(record.excess[when].max(1, keepdims=True)), dims=("crisis_year", "crisis_curve")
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
