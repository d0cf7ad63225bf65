"""What stands in for a user's component when a result is opened where its class is not defined."""

from typing import Any, NoReturn

from pydantic import ConfigDict, Field

from bayespop.components.base import Component
from bayespop.components.specification import find_component
from bayespop.errors import InputError
from bayespop.spec.section import Section


class _AnyPriors(Section):
    model_config = ConfigDict(extra="allow")


def stand_in_if_missing(its_kind: str, settings: dict[str, Any]) -> Any:
    """The settings as they are, or a component that keeps them and can do nothing else."""
    try:
        find_component(its_kind, settings["model"])
    except InputError as error:
        message = str(error)
    else:
        return settings

    class Missing(Component):
        model_config = ConfigDict(extra="allow")
        priors: _AnyPriors = Field(default_factory=_AnyPriors)

        def build(self, *_: Any) -> NoReturn:  # type: ignore[override]
            raise InputError(message)

        def simulate(self, *_: Any) -> NoReturn:  # type: ignore[override]
            raise InputError(message)

    # Named only now, so that it is never registered in the real one's place.
    Missing.kind, Missing.model = its_kind, settings["model"]
    return Missing.model_validate({key: value for key, value in settings.items() if key != "model"})
