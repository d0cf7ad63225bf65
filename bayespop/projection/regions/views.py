"""Assumptions that name a region. They move people or births between regions, and leave the whole as it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bayespop.components.specification import Specification
from bayespop.demography import regional_rates
from bayespop.errors import InputError
from bayespop.inputs.data import Data
from bayespop.seeds import stream
from bayespop.spec.assumption import Assumption

_MOST_TAKEN = 0.9  # of any cell, however many people a view asks for


@dataclass(frozen=True, eq=False)
class View:
    """One assumption, laid out over the draws and years of a forecast."""

    quantity: str
    inside: np.ndarray  # (region): true for those that it names
    values: np.ndarray  # (draw, year)
    weights: np.ndarray  # (year): how much of the way from the model to the value is gone
    adds: bool
    held_from: int  # from this position among the years, the last change is repeated

    def change(self, draws: slice, year: int, model: np.ndarray, last: np.ndarray) -> np.ndarray:
        """What is added to the model's value in these draws, given what was added the year before."""
        if year >= self.held_from:
            return last
        return self.weights[year] * (self.values[draws, year] - (0 if self.adds else model))


def check_views(model: Specification, data: Data, base_year: int) -> None:
    """Refuse, before any sampling, regional assumptions that cannot apply."""
    for view in (view for view in model.assumptions if view.region):
        if data.regions is None:
            raise InputError(
                f"An assumption is about {view.subject}, but {data.name} has no regions.\n"
                "Remove `region`, or forecast from a regional data folder."
            )
        if len(data.regions.select(view.region)) == len(data.regions):
            raise InputError(
                f"The assumption on {view.subject} names every region.\nRemove `region` to mean the whole."
            )
        if (first := min([*view.year, view.from_year or base_year])) < base_year:
            raise InputError(
                f"The assumption on {view.subject} starts in {first}, but the forecast in {base_year}.\n"
                "Remove the earlier years."
            )


def notes_on_views(model: Specification) -> list[str]:
    """What a reader should know of the regional assumptions."""
    quantities = {view.quantity for view in model.assumptions if view.region}
    notes = ["Assumptions on regions leave the whole as it is: what one region gains, the others lose."]
    if "net_migration" in quantities and not model.projection.migration:
        notes.append("Migration is switched off, so the assumptions on regions' migration were not used.")
    return notes if quantities else []


def laid_out(model: Specification, data: Data, horizon: int, draws: int, seed: int) -> list[View]:
    """The model's regional assumptions."""
    assert data.regions is not None
    years, views = data.last_year + 1 + np.arange(horizon), []
    for view in (view for view in model.assumptions if view.region):
        stated, values = _stated(view, years[0], draws, stream(seed, "regions", str(view)))
        between = np.stack([np.interp(years, stated, row) for row in np.eye(len(stated))])
        start = stated[0] if view.mode == "add" else view.from_year or years[0]
        weights = np.interp(years, [start - 1, stated[0]], [0, 1]) * (years <= stated[-1])
        held = int(stated[-1] + 1 - years[0]) if view.hold and view.mode != "add" else horizon
        inside = np.isin(np.arange(len(data.regions)), data.regions.select(view.region))
        views.append(View(view.quantity, inside, values @ between, weights, view.mode == "add", held))
    return sorted(views, key=lambda view: view.adds)  # what is added comes on top of what is stated


def _stated(view: Assumption, first: int, draws: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The years that a view states, and each draw's values (draw, year) in them."""
    if view.mode == "replace":  # a draw keeps its rank from one stated year to the next
        ranks = ndtri((rng.permutation(draws) + 0.5) / draws)[:, None] / ndtri(0.5 + view.probability / 2)
        at = range(len(view.year))
        median, (low, high) = np.array([view.median_at(i) for i in at]), np.array([view.interval_at(i) for i in at]).T
        return np.array(view.year), median + ranks * np.where(ranks < 0, median - low, high - median)
    values = np.array(view.values)[np.resize(rng.permutation(len(view.values)), draws)]
    if len(view.year) > 1:
        return np.array(view.year), np.broadcast_to(values, (draws, len(view.year)))
    return (view.year or (view.from_year or first,))[0] + np.arange(values.shape[1]), values


class Steering:
    """The views as they act on one block of draws, year after year. Arrays end in the region."""

    def __init__(self, views: list[View], draws: slice) -> None:
        self.views, self.draws = views, draws
        self.last = [np.zeros(draws.stop - draws.start) for _ in views]

    def _of(self, quantity: str, year: int) -> list[tuple[int, View]]:
        numbered = enumerate(self.views)
        return [(at, v) for at, v in numbered if v.quantity == quantity and (v.weights[year] or year >= v.held_from)]

    def fertility(self, year: int, relative: np.ndarray, women: np.ndarray, national: np.ndarray) -> None:
        """Scale the named regions' `relative` rates (draw, age, region) until their TFR is as assumed."""
        if not (acting := self._of("tfr", year)):
            return
        women = women + 1e-6

        def tfr(inside: np.ndarray) -> np.ndarray:
            births = women * relative
            shares = (births @ inside / births.sum(-1)) / (women @ inside / women.sum(-1))
            return (national * shares).sum(-1)

        targets: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}
        for at, view in acting:
            model = targets[key][1] if (key := view.inside.tobytes()) in targets else tfr(view.inside)
            self.last[at] = view.change(self.draws, year, model, self.last[at])
            targets[key] = view.inside, np.maximum(model + self.last[at], 0.01)
        for _ in range(12):  # the whole's births are fixed, so scaling some regions moves the others
            for inside, target in targets.values():
                relative[..., inside] *= np.clip(target / tfr(inside), 0.2, 5)[:, None, None]

    def migration(self, year: int, moved: np.ndarray, cohorts: np.ndarray, total: np.ndarray) -> None:
        """Move people of the mobile ages between the named regions and the rest, until their net migration is met."""
        if not (acting := self._of("net_migration", year)):
            return
        moved *= (total / (moved.sum(-1) + 1e-30))[..., None]
        mobile, unnamed = regional_rates.mobility(moved.shape[2])[:, None], ~np.any([v.inside for _, v in acting], 0)
        for at, view in acting:
            model = (moved - cohorts)[..., view.inside].sum((1, 2, 3), dtype=float)
            self.last[at] = change = view.change(self.draws, year, model, self.last[at])
            gains = (change > 0)[:, None, None, None]
            rest = unnamed if unnamed.any() else ~view.inside
            losing, gaining = np.where(gains, rest, view.inside), np.where(gains, view.inside, rest)
            leaving = moved * mobile * losing
            leaving *= (np.abs(change) / (leaving.sum((1, 2, 3)) + 1e-30))[:, None, None, None]
            leaving = np.minimum(leaving, _MOST_TAKEN * moved)
            size = (regional_rates.size(moved)[:, None, None] + 1) * gaining
            moved += leaving.sum(-1, keepdims=True) * (size / size.sum(-1, keepdims=True)) - leaving
