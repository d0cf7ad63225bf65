"""Writing a model file that a person can read."""

from collections.abc import Mapping, Sequence
from textwrap import wrap
from typing import Any

import tomlkit

from bayespop.spec.prior import Prior
from bayespop.spec.section import Section


def model_text(heading: Sequence[str], description: str, components: Mapping[str, Section]) -> str:
    """Every setting and prior of these components, each under a comment that says what it is."""
    lines = [f"# {line}".rstrip() for text in heading for line in wrap(_printable(text), 116) or [""]]
    lines.append(f"description = {_value(description)}")
    for kind, component in components.items():
        settings = component.model_dump(exclude={"priors", "years"}, exclude_none=True)
        lines += ["", f"[{kind}]", *_entries(component, settings), "", f"[{kind}.priors]"]
        priors = dict(component)["priors"]
        lines += _entries(priors, {name: given for name, given in priors if given is not None})
    return "\n".join(lines) + "\n"


def _entries(section: Section, values: Mapping[str, Any]) -> list[str]:
    lines = []
    for name, value in values.items():
        said = getattr(type(section).model_fields.get(name), "description", None)
        if said and isinstance(value, Prior) and not value.is_fixed and not value.median.ndim:
            low, high = value.to_scipy().interval(0.9)
            said = f"{said.rstrip('.')}: about {value.median:.3g}, with 90% from {low:.2g} to {high:.2g}"
        lines += [f"# {line}" for line in wrap(f"{said.rstrip('.')}.", 116)] if said else []
        lines.append(f"{name} = {_value(value)}")
    return lines


def _value(value: Any) -> str:
    if isinstance(value, Prior):
        value = value.model_dump()["value"] if value.is_fixed else value.model_dump()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(inner)}" for key, inner in value.items()) + " }"
    return tomlkit.item(list(value) if isinstance(value, tuple) else value).as_string()


def _printable(text: str) -> str:
    """A folder's name must not end a comment and go on as settings."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
