"""The base of everything a model file can say, and its error messages."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from bayespop.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Checked(ModelMetaclass):
    """Turns pydantic's error into ours when a user constructs a section; nested ones keep their place."""

    def __call__(cls, /, *args: Any, **settings: Any) -> Any:
        try:
            return super().__call__(*args, **settings)
        except ValidationError as error:
            raise InputError(explain(error)) from None


class Section(BaseModel, metaclass=_Checked):
    """Frozen, validated settings. An unknown key is an error that names the nearest valid one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, protected_namespaces=())
    _renamed: ClassVar[dict[str, str]] = {}  # a released key, and the name that it now has

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            renamed = type(self)._renamed
            return getattr(self, renamed[name]) if name in renamed else super().__getattr__(name)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and cls.model_config.get("extra") == "forbid":
            given = {cls._renamed.get(key, key): value for key, value in given.items()}
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"There is no key '{key}'. {did_you_mean(str(key), cls.model_fields)}")
        return given


def explain(error: ValidationError) -> str:
    """The first problem, with its place written as in a model file."""
    problem = error.errors()[0]
    place = ".".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
    if problem["type"] == "missing":
        return f"{place} is missing. Add it."
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
    else:
        message = f"{problem['msg']}, but it is {problem['input']!r}."
    return f"{place}: {message}" if place else message
