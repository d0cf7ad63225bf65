"""A name for what a PyTensor graph computes, which is the same in every process."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph, Op
from pytensor.graph.type import Type

_LIBRARIES = ("builtins", "numpy", "pymc.", "pytensor.")


class _ForeignError(Exception):
    """The graph has a user's own operation, whose code may change while its name stays."""


def graph_key(inputs: Sequence[Any], outputs: Sequence[Any]) -> str | None:
    """A digest of the operations, constants and shapes; None if those do not settle what is computed."""
    try:
        return _digest(inputs, outputs, {})
    except _ForeignError:
        return None


def _digest(inputs: Sequence[Any], outputs: Sequence[Any], ops: dict[int, str]) -> str:
    names = {node: _hashed("input", number, node.type) for number, node in enumerate(inputs)}
    given, waiting = list(names.values()), list(outputs)
    while waiting:
        node = waiting[-1]
        if node in names:
            waiting.pop()
        elif node.owner is None:
            if not isinstance(node, Constant):
                raise _ForeignError
            names[node] = _hashed(node.type.__class__, getattr(node, "dtype", None), _described(node.data, ops))
        elif unnamed := [its for its in node.owner.inputs if its not in names]:
            waiting += unnamed
        else:
            operands = [names[its] for its in node.owner.inputs]
            kind = getattr(node, "dtype", None), getattr(node.type, "shape", None)
            names[node] = _hashed(_described(node.owner.op, ops), node.index, kind, operands)
    return _hashed(given, [names[node] for node in outputs])


def _described(value: Any, ops: dict[int, str]) -> str:
    if isinstance(value, Op):
        if id(value) not in ops:
            ops[id(value)] = _described_op(value, ops)
        return ops[id(value)]
    if isinstance(value, np.ndarray | np.generic):
        return _hashed(value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest())
    if isinstance(value, tuple | list):
        return repr([_described(part, ops) for part in value])
    if isinstance(value, Mapping):
        return _described(sorted(value.items()), ops)
    if isinstance(value, slice):
        return f"slice{_described([value.start, value.stop, value.step], ops)}"
    if isinstance(value, type):
        return _library_name(value)
    if _is_plain(value) or isinstance(value, Type) or is_dataclass(value):
        return repr(value)
    raise _ForeignError


def _described_op(op: Op, ops: dict[int, str]) -> str:
    if isinstance(op, HasInnerGraph):
        inner = _digest(op.inner_inputs, op.inner_outputs, ops)
        return _hashed(_library_name(type(op)), inner, _described(getattr(op, "info", None), ops))
    if hasattr(op, "__props__"):
        settings = {name: getattr(op, name) for name in op.__props__}
    else:  # a function among them is refused below
        own = vars(op).items()
        settings = {name: value for name, value in own if callable(value) or (_is_plain(value) and name[0] != "_")}
    settings.pop("output_types_preference", None)  # the outputs' types are counted anyway
    return _hashed(_library_name(type(op)), _described(settings, ops))


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float | None)


def _library_name(kind: type) -> str:
    if not kind.__module__.startswith(_LIBRARIES):
        raise _ForeignError
    return f"{kind.__module__}.{kind.__qualname__}"


def _hashed(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
