"""Which component a model file's `model = "..."` means."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from bayespop.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from bayespop.components.base import Component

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
    ("fertility", "functional"): "functional",
    ("mortality", "functional"): "functional",
    ("migration", "functional"): "functional",
}

_defined: dict[tuple[str, str], type[Component]] = {}


def register(component: type[Component]) -> None:
    """Make a component known by its name. Defining a subclass of Component does this."""
    key = (getattr(component, "kind", ""), component.model)
    if key[0] not in {kind for kind, _ in BUILT_IN}:
        raise InputError(f'{component.__name__} needs `kind = "fertility"`, "mortality" or "migration".')
    if key in BUILT_IN and not component.__module__.startswith("bayespop."):
        raise InputError(f"There is already a {key[0]} model '{key[1]}'.\nGive {component.__name__} another name.")
    _defined[key] = component


def find(kind: str, name: str) -> type[Component]:
    """The component of that name. A model file can never make Python import anything but these."""
    if (kind, name) in BUILT_IN:
        import_module(f"bayespop.components.{kind}.{BUILT_IN[kind, name]}")
    if (kind, name) not in _defined:
        known = {known for its_kind, known in [*BUILT_IN, *_defined] if its_kind == kind}
        raise InputError(
            f"There is no {kind} model '{name}'. {did_you_mean(name, known)}\n"
            "If it is a component of your own, define its class in Python first."
        )
    return _defined[kind, name]
