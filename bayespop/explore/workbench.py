"""One meeting's workbench: it applies changes, and refuses those that give no forecast before anything is lost."""

from __future__ import annotations

from threading import Event, Lock

import xarray as xr

from bayespop.errors import InputError, check_choice, check_year
from bayespop.explore.changes import Change, Choose, Name, RemoveView, SetPrior, SetView
from bayespop.explore.engine import Engine, NeedsRefit
from bayespop.explore.priors import element_of, with_element, with_interval
from bayespop.explore.refit import Refit
from bayespop.explore.scenarios import History, Scenario
from bayespop.projection.assumptions import check_assumptions
from bayespop.sampling.planning import posterior_key
from bayespop.spec.assumption import Assumption


class Workbench:
    """`source` is the saved forecast as the user named it, for the command that repeats a scenario."""

    def __init__(self, engine: Engine, source: str) -> None:
        self.engine, self.source = engine, source
        self.history = History(Scenario(1, "Scenario 1", engine.saved.model))
        self.refit: Refit | None = None
        self.outdated = Event()  # set, and then replaced, when a change makes the running forecasts needless
        self._lock = Lock()

    def apply(self, change: Change) -> None:
        """Make a change, or raise `InputError` or `NeedsRefit` and leave all as it was."""
        if change.action == "cancel_refit":  # outside the lock, which a refit that is just ending waits for
            return self.close()
        with self._lock:
            history = self.history
            match change:
                case SetView():
                    self._try(history.find(change.scenario).with_view(self._view(change), change.instead_of), "view")
                case RemoveView():
                    self._try(history.find(change.scenario).without_view(change.text), "removal of a view")
                case SetPrior(action="set_prior"):
                    self._try(self._with_prior(change), "prior")
                case SetPrior():
                    self._start_refit(self._with_prior(change), change.kind)
                case Name(action="rename"):
                    history.rename(change.scenario, change.name)
                case Name():
                    origin = history.find(change.scenario) if change.action == "copy" else self.engine.own
                    history.add(change.name, origin.model)
                case Choose(action="select"):
                    history.select(change.scenario)
                case Choose():
                    history.delete(change.scenario)
                case _:
                    self._cancel_forecasts()
                    history.undo() if change.action == "undo" else history.redo()

    def close(self) -> None:
        """End a refit that is still running."""
        if self.refit is not None:
            self.refit.cancel()

    def _try(self, changed: Scenario, action: str) -> None:
        """Only a quick forecast shows whether views can be met. It is kept, and is the page's first answer."""
        check_assumptions(changed.model, self.engine.saved.base_year, self.engine.horizon)
        self._cancel_forecasts()
        self.engine.forecast(changed, full=False)
        self.history.put(changed, action)

    def _cancel_forecasts(self) -> None:
        outdated, self.outdated = self.outdated, Event()
        outdated.set()

    def _view(self, change: SetView) -> Assumption:
        check_year(change.year, self.engine.years)
        stated = change.model_dump(include={"quantity", "sex", "region", "mode", "year", "median"}, exclude_none=True)
        return Assumption(**stated | {"interval": [change.lower, change.upper]})

    def _with_prior(self, change: SetPrior) -> Scenario:
        saved, scenario = self.engine.saved.components, self.history.find(change.scenario)
        check_choice("component", change.kind, saved)
        priors = saved[change.kind].named_priors()
        check_choice("prior", change.name, priors)
        part = element_of(priors[change.name], change.element)
        if (change.lower, change.upper) != (None, None):
            part = with_interval(part, change.lower, change.upper)
        now = getattr(scenario.model, change.kind).named_priors()[change.name]
        prior = with_element(now, change.element, part, like=priors[change.name])
        # The other settings are restated, so that nothing changes but the prior that the page showed.
        others = getattr(scenario.model, change.kind).model_dump(exclude={"priors", "years", "first_year"})
        model = scenario.model.replace(**{change.kind: others | {"priors": {change.name: prior.model_dump()}}})
        return scenario.with_model(**{change.kind: getattr(model, change.kind)})

    def _start_refit(self, changed: Scenario, kind: str) -> None:
        if self.refit is not None and self.refit.state == "running":
            raise InputError("A refit is already running.\nWait for it, or cancel it.")
        try:
            return self._try(changed, "prior")
        except NeedsRefit:
            pass

        def deliver(posterior: xr.DataTree) -> None:
            with self._lock:  # the scenario may have gained views in the meantime
                self.engine.refitted[posterior_key(changed.model, kind)] = posterior
                self._try(self.history.find(changed.id).with_model(**{kind: getattr(changed.model, kind)}), "prior")

        self.refit = Refit(self.engine.saved, changed.model, kind, self.engine.seed, deliver)
