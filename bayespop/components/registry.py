"""The names that a model file's `model = "..."` can give: those that ship, and those that users define."""

from __future__ import annotations

from typing import Any

from bayespop.errors import InputError

# (kind, name in a model file): the module in components/<kind>/ that defines it.
BUILT_IN = {
    ("fertility", "default"): "default",
    ("fertility", "barrier-walk"): "barrier_walk",
    ("fertility", "constant"): "constant",
    ("fertility", "gamma"): "gamma",
    ("mortality", "default"): "default",
    ("mortality", "constant"): "constant",
    ("mortality", "heligman-pollard"): "heligman_pollard",
    ("migration", "default"): "default",
    ("migration", "ar1"): "ar1",
    ("migration", "fourier"): "fourier",
    ("migration", "gross-flows"): "gross_flows",
    ("migration", "ardl"): "ardl",
    ("regions", "default"): "default",
    ("fertility", "functional"): "functional",
    ("mortality", "functional"): "functional",
    ("migration", "functional"): "functional",
    ("fertility", "joint-functional"): "joint_functional",
    ("mortality", "joint-functional"): "joint_functional",
}

DEFINED: dict[tuple[str, str], type[Any]] = {}


def register(component: type[Any]) -> None:
    """Make a component known by its name. Defining a subclass of Component does this."""
    key = (getattr(component, "kind", ""), component.model)
    if key[0] not in {kind for kind, _ in BUILT_IN}:
        raise InputError(f'{component.__name__} needs `kind = "fertility"`, "mortality" or "migration".')
    if key in BUILT_IN and not component.__module__.startswith("bayespop."):
        raise InputError(f"There is already a {key[0]} model '{key[1]}'.\nGive {component.__name__} another name.")
    DEFINED[key] = component
