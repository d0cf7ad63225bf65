"""Each scenario's forecast from the library's own projection, quick or in full, and kept for the next question."""

from __future__ import annotations

import gc
from collections.abc import Callable
from dataclasses import replace
from threading import Lock
from typing import Any, NamedTuple

import xarray as xr
from cachetools import LRUCache

from bayespop.evaluation.experiments.shortcut import reweight_one
from bayespop.explore.scenarios import Scenario
from bayespop.fit import Fit
from bayespop.forecast import Forecast
from bayespop.model import Model
from bayespop.projection.run import run_forecast
from bayespop.running.cancelling import stop_if_cancelled
from bayespop.sampling.planning import REWEIGHTED, posterior_key

QUICK_DRAWS = 100
_KEPT_BYTES = 1_500_000_000  # of scenarios' full forecasts, beside the model's own


class Topic(NamedTuple):
    """A quantity, and whose it is."""

    quantity: str
    sex: str | None = None
    ages: str | None = None
    region: str | None = None

    @property
    def choices(self) -> dict[str, Any]:
        """The keywords that narrow `Forecast.quantity`."""
        return {key: value for key, value in self._asdict().items() if key != "quantity" and value is not None}


class NeedsRefit(Exception):
    """Reweighting cannot be trusted for these priors. The message says why."""


class _Shelf:
    """What was made most recently. A thing that is asked for while it is being made is not made twice."""

    def __init__(self, size: int, size_of: Callable[[Any], int] | None = None) -> None:
        self._kept: LRUCache[Any, Any] = LRUCache(size, size_of)
        self._reading, self._making = Lock(), Lock()

    def peek(self, key: Any) -> Any:
        with self._reading:
            return self._kept.get(key)

    def get(self, key: Any, make: Callable[[], Any]) -> Any:
        if (found := self.peek(key)) is not None:
            return found
        with self._making:
            stop_if_cancelled()
            if (found := self.peek(key)) is None:
                found = make()
                with self._reading:
                    self._kept[key] = found
            return found


class Engine:
    """All forecasts have one seed, so scenarios differ by their views and priors, and not by their random numbers."""

    def __init__(self, saved: Fit, horizon: int, draws: int, seed: int, workers: int | None = None) -> None:
        self.saved, self.horizon, self.draws, self.seed, self.workers = saved, horizon, draws, seed, workers
        self.years = range(saved.base_year, saved.base_year + horizon)  # of rates and flows
        self.own = Scenario(0, "The model alone", saved.model.model_copy(update={"assumptions": ()}))
        self.refitted: dict[str, xr.DataTree] = {}  # by `posterior_key`
        self._reweighted = _Shelf(24)
        self._quick, self._own_full = _Shelf(8), _Shelf(1)
        self._full = _Shelf(_KEPT_BYTES, lambda forecast: min(forecast.tree.nbytes, _KEPT_BYTES))
        self._paths = {full: _Shelf(4) for full in (False, True)}  # a change seldom touches more than one component
        self._answers: LRUCache[Any, Any] = LRUCache(300)
        self._answers_lock = Lock()

    def fit(self, model: Model) -> Fit:
        """The saved fit under this model's views and priors."""
        posteriors = {kind: self._posterior(model, kind) for kind in self.saved.components}
        return replace(self.saved, model=model, posteriors=self.saved.posteriors | posteriors)

    def _posterior(self, model: Model, kind: str) -> xr.DataTree:
        key = posterior_key(model, kind)
        if key == posterior_key(self.saved.model, kind):
            return self.saved[kind]
        if key in self.refitted:
            return self.refitted[key]
        attempt = self._reweighted.get(key, lambda: reweight_one(self.saved, model, kind))
        if not attempt.reliable:
            raise NeedsRefit(attempt.reasons[kind])
        return attempt.fit[kind]

    def size(self, full: bool) -> int:
        """The number of draws in a full or a quick forecast."""
        return self.draws if full else min(self.draws, QUICK_DRAWS)

    def forecast(self, scenario: Scenario, full: bool) -> Forecast:
        """A scenario's forecast. A quick one never waits for a full one."""

        def make() -> Forecast:
            if full:
                gc.collect()  # a tree's groups refer to each other, so a forecast off the shelf lingers until now
            fit = self.fit(scenario.model)

            def kept(kind: str, simulate: Callable[[], Any]) -> Any:
                views = [view for view in fit.model.views_on_whole if view.subject.steerable.kind == kind]
                key = (kind, *(part.model_dump_json() for part in (fit.components[kind], *views)))
                return self._paths[full].get((*key, REWEIGHTED in fit[kind].attrs), simulate)

            tree, notes = run_forecast(fit, self.horizon, self.size(full), self.seed, self.workers, kept=kept)
            return Forecast(tree, fit, self.seed, notes)

        return self._shelf(scenario, full).get(scenario.key, make)

    def has_full(self, scenario: Scenario) -> bool:
        """Whether the full answer needs no waiting."""
        return self.draws <= QUICK_DRAWS or self._shelf(scenario, True).peek(scenario.key) is not None

    def _shelf(self, scenario: Scenario, full: bool) -> _Shelf:
        if self.size(full) <= QUICK_DRAWS:
            return self._quick
        return self._own_full if scenario.key == self.own.key else self._full

    def answer(self, scenario: Scenario, full: bool, question: Any, ask: Callable[[Forecast], Any]) -> Any:
        """What `ask` makes of a forecast. It is kept under `question`, and outlasts the forecast, which is large."""
        key = (scenario.key, self.size(full), question)
        with self._answers_lock:
            found = self._answers.get(key)
        if found is None:
            found = ask(self.forecast(scenario, full))
            with self._answers_lock:
                self._answers[key] = found
        return found

    def values(self, scenario: Scenario, full: bool, topic: Topic) -> xr.DataArray:
        """Every draw of a quantity, by year."""
        return self.answer(scenario, full, topic, lambda run: run.quantity(topic.quantity, **topic.choices).copy())
