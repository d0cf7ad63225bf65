"""The scenarios that a meeting has made, and the steps that led to them."""

from __future__ import annotations

import unicodedata
from collections import deque
from dataclasses import dataclass, replace
from functools import cached_property

from bayespop.errors import InputError
from bayespop.model import Model
from bayespop.spec.assumption import Assumption

MOST_SCENARIOS = 6
MOST_VIEWS = 40
LONGEST_NAME = 60
MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Scenario:
    """A named model: the saved one, with other views and priors."""

    id: int
    name: str
    model: Model

    @cached_property
    def key(self) -> str:
        """The same for any two scenarios that give the same forecast."""
        return self.model.model_dump_json()

    def with_view(self, view: Assumption, instead_of: int | None) -> Scenario:
        """The view takes the place of one on the same subject in its own year, and of one in the year `instead_of`."""
        years = [view.year, (instead_of,)]
        kept = [old for old in self.model.assumptions if old.subject != view.subject or old.year not in years]
        if len(kept) >= MOST_VIEWS:
            raise InputError(f"A scenario holds at most {MOST_VIEWS} views.\nRemove one first.")
        return self.with_model(assumptions=(*kept, view))

    def without_view(self, text: str) -> Scenario:
        """A view is named by its text, which stays true where a position would shift."""
        return self.with_model(assumptions=tuple(view for view in self.model.assumptions if str(view) != text))

    def with_model(self, **parts: object) -> Scenario:
        """With these parts of the model replaced whole."""
        return replace(self, model=self.model.model_copy(update=parts))


@dataclass(frozen=True)
class Step:
    """All scenarios after one action."""

    action: str
    scenarios: tuple[Scenario, ...]
    current: int


class History:
    """The scenarios, with undo and redo. They live in the server, so that reloading the page loses nothing."""

    def __init__(self, first: Scenario) -> None:
        self.now = Step("", (first,), first.id)
        self.done: deque[Step] = deque(maxlen=MOST_STEPS)
        self.undone: list[Step] = []
        self._last_id = first.id

    @property
    def current(self) -> Scenario:
        """The scenario that the page shows."""
        now = self.now
        return next(scenario for scenario in now.scenarios if scenario.id == now.current)

    def find(self, id: int) -> Scenario:
        """A scenario by its number."""
        for scenario in self.now.scenarios:
            if scenario.id == id:
                return scenario
        raise InputError("That scenario has been deleted, perhaps in another window.\nReload the page.")

    def select(self, id: int) -> None:
        """Looking at another scenario is no step to undo."""
        self.now = replace(self.now, current=self.find(id).id)

    def put(self, changed: Scenario, action: str) -> None:
        """Replace the scenario that has this one's number."""
        if (old := self.find(changed.id)).key != changed.key or old.name != changed.name:
            self._step(action, tuple(changed if one is old else one for one in self.now.scenarios), self.now.current)

    def add(self, name: str, model: Model) -> None:
        """Make a new scenario the current one."""
        if len(self.now.scenarios) >= MOST_SCENARIOS:
            raise InputError(f"The workbench holds at most {MOST_SCENARIOS} scenarios.\nDelete one first.")
        name = self._checked(name, None)
        self._last_id += 1
        self._step("new scenario", (*self.now.scenarios, Scenario(self._last_id, name, model)), self._last_id)

    def rename(self, id: int, name: str) -> None:
        """Give a scenario another name."""
        self.put(replace(self.find(id), name=self._checked(name, id)), "new name")

    def delete(self, id: int) -> None:
        """Remove a scenario, unless it is the last."""
        if not (left := tuple(one for one in self.now.scenarios if one is not self.find(id))):
            raise InputError("This is the only scenario.\nRemove its views instead, or make another first.")
        self._step("deletion", left, left[-1].id if id == self.now.current else self.now.current)

    def undo(self) -> None:
        """Go back a step, if there is one."""
        if self.done:
            self.undone.append(self.now)
            self.now = self.done.pop()

    def redo(self) -> None:
        """Take back an undo, if nothing was done since."""
        if self.undone:
            self.done.append(self.now)
            self.now = self.undone.pop()

    def _step(self, action: str, scenarios: tuple[Scenario, ...], current: int) -> None:
        self.done.append(self.now)
        self.undone.clear()
        self.now = Step(action, scenarios, current)

    def _checked(self, name: str, id: int | None) -> str:
        name = "".join(letter for letter in " ".join(name.split()) if unicodedata.category(letter) not in ("Cc", "Cs"))
        if not 0 < len(name) <= LONGEST_NAME:
            raise InputError(f"A scenario needs a name of 1 to {LONGEST_NAME} characters.")
        if any(one.name == name and one.id != id for one in self.now.scenarios):
            raise InputError(f"There is already a scenario named '{name}'.\nChoose another name.")
        return name
