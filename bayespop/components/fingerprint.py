"""Digests of code, so that a kept result is not taken for what edited code would give."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from bayespop.files import shipped

_PACKAGE = Path(__file__).parents[1]
_PRESENTATION = {"cli", "explore", "report"}
_LIBRARIES = ("jax", "numpy", "nutpie", "pymc", "pytensor", "scipy")


@cache
def of_bayespop() -> str:
    """The package's own source and shipped models, and the versions of the libraries that do its arithmetic."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for folder in (_PACKAGE, shipped("models")):
        for path in sorted(folder.rglob("*")):
            parts = path.relative_to(folder).parts
            if path.is_file() and parts[0] not in _PRESENTATION and "__pycache__" not in parts:
                digest.update("/".join(parts).encode() + path.read_bytes())
    return digest.hexdigest()


def of_own_code(component: type, but: tuple[str, ...] = ()) -> str:
    """What a user wrote for this class, `but` for some methods, with all of theirs that it calls or reads.

    It is taken from the running bytecode, which a notebook has too, and which comments do not change.
    For a built-in component it is empty.
    """
    owners = [owner for owner in component.__mro__ if _is_own(owner.__module__)]
    parts = list(_Walk(owners).members(sorted({name for owner in owners for name in vars(owner)} - set(but))))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16] if parts else ""


class _Walk:
    """Follows the names that code uses, through its class, its closure and its module, and tells what it finds."""

    def __init__(self, owners: list[Any]) -> None:
        self.owners = owners
        self.seen: dict[int, Any] = {}  # it keeps them alive, so that no id is used twice

    def members(self, names: Any, owners: Any = None) -> Iterator[str]:
        for owner in self.owners if owners is None else owners:
            for name in names:
                if name in vars(owner) and not _is_machinery(name):
                    yield name
                    yield from self.value(vars(owner)[name], names)

    def value(self, value: Any, used: Any = ()) -> Iterator[str]:
        if value is None or isinstance(value, bool | int | float | str | bytes | range | Path | np.generic):
            yield repr(value)
        elif isinstance(value, set | frozenset):
            yield repr(sorted(map(repr, value)))
        elif isinstance(value, ModuleType):
            if _is_own(value.__name__):
                yield from self.members([name for name in used if not inspect.ismodule(vars(value).get(name))], [value])
        elif isinstance(value, tuple) or id(value) not in self.seen:
            self.seen[id(value)] = value
            yield from self._inside(value)

    def _inside(self, value: Any) -> Iterator[str]:
        if isinstance(value, FunctionType) and _is_own(value.__module__):
            yield from self._function(value)
        elif isinstance(value, type) and _is_own(value.__module__) and value not in self.owners:
            yield from self.members(sorted(vars(value)), [value])
        elif isinstance(value, property):
            yield from self.value(value.fget)
        elif isinstance(value, partial):
            yield from self.value([value.func, value.args, value.keywords])
        elif isinstance(value, list | tuple | dict):
            for item in value.items() if isinstance(value, dict) else value:
                yield from self.value(item)
        elif isinstance(value, BaseModel):
            yield repr(value)
        elif hasattr(value, "__array__") and not isinstance(value, type):
            array = np.asarray(value)
            yield repr(array.tolist()) if array.dtype == object else hashlib.sha256(array.tobytes()).hexdigest()
        elif inner := getattr(value, "__wrapped__", None):  # a static, class or cached method
            yield from self.value(inner)
        else:
            yield getattr(value, "__qualname__", type(value).__qualname__)

    def _function(self, function: FunctionType) -> Iterator[str]:
        codes = list(_nested(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        for code in codes:
            yield code.co_code.hex() + repr(code.co_names)
            yield from self.value([constant for constant in code.co_consts if not isinstance(constant, CodeType)])
        reached = [function.__globals__[name] for name in names if name in function.__globals__]
        reached += [sys.modules[name] for name in names if name in sys.modules]  # imported inside the function
        reached += [cell.cell_contents for cell in function.__closure__ or ()]
        for item in (function.__defaults__, function.__kwdefaults__, *reached):
            yield from self.value(item, names)
        yield from self.members(names)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_own(module: str | None) -> bool:
    """Whether a module is the user's: neither bayespop's, nor Python's, nor an installed library's."""
    top = (module or "").partition(".")[0]
    if top == "bayespop" or top in sys.stdlib_module_names:
        return False
    parts = Path(getattr(sys.modules.get(top), "__file__", None) or "").parts
    return top == "__main__" or not {"site-packages", "dist-packages"} & set(parts)


def _is_machinery(name: str) -> bool:
    """What Python and pydantic put in every class. Fields are settings, which are compared as such."""
    return name.startswith(("__", "_abc_", "model_")) and name not in ("__init__", "__call__")
