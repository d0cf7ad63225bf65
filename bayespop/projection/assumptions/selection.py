"""Choose among paths, and draw more as needed: the modes bounds and combine."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from scipy.special import softmax

from bayespop.errors import InputError
from bayespop.projection.assumptions.opinion import Opinion
from bayespop.projection.assumptions.statements import Statement, timelines
from bayespop.projection.assumptions.steering import bent_paths, first_years, measure, views_on, years_simulated
from bayespop.projection.blocks import blocks
from bayespop.projection.paths import posterior_index
from bayespop.seeds import stream
from bayespop.spec.assumption import Assumption, Subject, figure

if TYPE_CHECKING:
    from bayespop.sampling.fitted_model import FittedModel

BATCH = 1000  # enough paths to tell quickly that bounds are hopeless
LEAST_KEPT = 0.02  # the share of paths that bounds must let through
MOST_PER_DRAW = 10  # paths inside the bounds that `combine` may weigh for each one wanted
LEAST_EFFECTIVE = 10
CONFLICT = 0.05


class _Evidence:
    """What the views make of the paths drawn so far."""

    def __init__(self, views: list[Assumption], years: np.ndarray, workers: int | None) -> None:
        self.bounds, self.base_year, self.workers = timelines(views, years, ["bounds"]), years[0], workers
        combined = timelines(views, years, ["combine"])
        self.said = {(subject, year): said for subject, line in combined.items() for year, said in line.items()}
        self.opinions = {about: Opinion(said) for about, said in self.said.items()}
        self.subjects = list(self.bounds | combined)
        self.log_weights = np.empty(0)
        self.rejected = dict.fromkeys(self.bounds, 0)
        self.seen: dict[tuple[Subject, int], np.ndarray] = dict.fromkeys(self.opinions, np.empty(0))

    def add(self, paths: xr.Dataset) -> None:
        """Weigh more paths."""
        values = {subject: measure(paths, subject, self.workers) for subject in self.subjects}
        log_weights = np.zeros(paths.sizes["draw"])
        for subject, timeline in self.bounds.items():
            outside = np.zeros(len(log_weights), bool)
            for year, bounds in timeline.items():
                low, high = max(bound.low for bound in bounds), min(bound.high for bound in bounds)
                # Rates are stored in single precision, and a path fixed on a bound is inside it.
                column = values[subject][:, year - self.base_year]
                outside |= (column < low - 1e-6 * abs(low)) | (column > high + 1e-6 * abs(high))
            self.rejected[subject] += int(outside.sum())
            log_weights[outside] = -np.inf
        for (subject, year), opinion in self.opinions.items():
            column = values[subject][:, year - self.base_year]
            log_weights += _share(self.said[subject, year]) * opinion.log_density(column)
            self.seen[subject, year] = np.append(self.seen[subject, year], column)
        self.log_weights = np.append(self.log_weights, log_weights)
        if self.kept < LEAST_KEPT * len(self.log_weights):
            raise InputError(
                f"{' '.join(self.rejections())} That leaves fewer than {LEAST_KEPT:.0%}.\n"
                "Widen the bounds, or move the forecast into them with the mode centre or replace."
            )

    @property
    def kept(self) -> int:
        """The paths inside all bounds."""
        return int(np.isfinite(self.log_weights).sum())

    @property
    def effective(self) -> float:
        """How many equally weighted paths these are worth (Kish)."""
        return float(1 / np.sum(softmax(self.log_weights) ** 2)) if self.opinions else self.kept

    def rejections(self) -> list[str]:
        """What each subject's bounds did."""
        drawn = len(self.log_weights)
        return [
            f"The bounds on {subject} rejected {count / drawn:.1%} of {drawn:,} paths."
            for subject, count in self.rejected.items()
        ]

    def conflicts(self) -> list[str]:
        """The views that lie, with their own uncertainty, in a tail of the model's forecast (Box 1980)."""
        chances = {about: opinion.chance_of_gap(self.seen[about]) for about, opinion in self.opinions.items()}
        found: dict[Assumption, str] = {}
        for (subject, year), chance in sorted(chances.items(), key=lambda item: item[1]):
            if chance < CONFLICT:
                low, high = map(figure, np.quantile(self.seen[subject, year], [0.1, 0.9]))
                odds = f"{chance:.1%}" if chance >= 0.001 else "under 0.1%"
                found.setdefault(  # once for each view, in its worst year
                    self.said[subject, year][0].view,
                    f"The view on {subject} in {year} and the data CONFLICT: the model's 80% interval is {low} to "
                    f"{high}, and the chance of so wide a gap is {odds}.",
                )
        return list(found.values())


def _share(said: list[Statement]) -> float:
    """The power of one year's density. A view is one piece of evidence, which its years share equally."""
    return float(np.average([1 / len(s.view.year) for s in said], weights=[s.view.weight or 1 for s in said]))


def selected_paths(
    fit: FittedModel, kind: str, horizon: int, draws: int, seed: int, workers: int | None
) -> tuple[xr.Dataset, list[str]]:
    """Paths inside the bounds, resampled by the combined views' density.

    Of the extra batches only the weights are held. The chosen paths are then simulated again from
    their seeds, so memory does not grow with the number rejected.
    """
    years = years_simulated(fit, kind, horizon, draws)
    evidence = _Evidence(views_on(fit, kind), fit.base_year + np.arange(years), workers)
    first = max(draws, BATCH)

    def batch(number: int) -> tuple[xr.Dataset, list[str]]:
        size, its_seed = (BATCH, int(stream(seed, kind, "more", number).integers(2**62))) if number else (first, seed)
        return bent_paths(fit, kind, years, posterior_index(fit, kind, size, its_seed), its_seed, workers)

    paths, notes = batch(0)
    evidence.add(paths)
    while evidence.effective < max(draws, LEAST_EFFECTIVE) and evidence.kept < MOST_PER_DRAW * first:
        evidence.add(batch(1 + (len(evidence.log_weights) - first) // BATCH)[0])
    notes += evidence.rejections()
    if evidence.opinions:
        notes += _combination(evidence, draws)
        chosen = _resample(softmax(evidence.log_weights), draws, stream(seed, kind, "resample"))
    else:
        chosen = np.flatnonzero(np.isfinite(evidence.log_weights))[:draws]
    _gather(paths, chosen, lambda number: batch(number)[0])
    return first_years(paths.isel(draw=slice(draws)), horizon), notes


def _combination(evidence: _Evidence, draws: int) -> list[str]:
    subjects = " and ".join(dict.fromkeys(str(subject) for subject, _ in evidence.opinions))
    worth = (
        f"Combining the views on {subjects} with the model left {evidence.effective:,.0f} effective draws "
        f"of {len(evidence.log_weights):,} simulated."
    )
    if evidence.effective < LEAST_EFFECTIVE:
        raise InputError(
            f"{' '.join([*evidence.conflicts(), worth])}\n"
            'That is too few for a forecast. Widen the interval, or overrule the model with mode = "replace".'
        )
    if evidence.effective < draws / 4:
        worth += " Many paths are therefore repeats, and the intervals are rough."
    return [worth, *evidence.conflicts()]


def _resample(weights: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, which repeats a path only if its weight demands it, in a random order."""
    cumulated = np.cumsum(weights)
    points = (np.arange(draws) + rng.random()) / draws * cumulated[-1]
    return rng.permutation(np.searchsorted(cumulated, points))


def _gather(paths: xr.Dataset, chosen: np.ndarray, batch: Callable[[int], xr.Dataset]) -> None:
    """Fill the first rows with the chosen paths. One that is there already stays, so scenarios share it."""
    stays = np.isin(np.arange(len(chosen)), chosen)
    moving = np.ones(len(chosen), bool)
    distinct, places = np.unique(chosen, return_index=True)
    moving[places[distinct < len(chosen)]] = False
    vacant, chosen, first = np.flatnonzero(~stays), chosen[moving], paths.sizes["draw"]
    numbers = np.where(chosen < first, 0, 1 + (chosen - first) // BATCH)
    rows = np.where(chosen < first, chosen, (chosen - first) % BATCH)
    for number in np.unique(numbers):
        source, its_own = batch(int(number)) if number else paths, np.flatnonzero(numbers == number)
        for name, variable in paths.data_vars.items():
            for part in blocks(len(its_own)):
                variable.values[vacant[its_own[part]]] = source[name].values[rows[its_own[part]]]
