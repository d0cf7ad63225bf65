"""The default components' settings and priors, which models/default.toml alone states."""

from functools import cache
from typing import Any

from bayespop.spec.model_file import read_settings
from bayespop.spec.prior import Prior


def defaults(kind: str) -> dict[str, Any]:
    """The settings and priors of the default component of this kind, by name."""
    table = _shipped_default()[kind]
    return table | {name: Prior.model_validate(given) for name, given in table["priors"].items()}


@cache
def _shipped_default() -> dict[str, Any]:
    return read_settings("default")
