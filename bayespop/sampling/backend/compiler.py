"""From a PyTensor graph to machine code, by way of JAX, which takes seconds where Numba takes most of a minute."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np
import pytensor
from pytensor.compile.mode import JAX, Mode
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import clone_replace

from bayespop.sampling.backend.device import on_own_device
from bayespop.sampling.backend.dispatch import translate

INTERPRETED = Mode(linker="py", optimizer=None)  # for what runs only once
# JAX fuses for itself, and PyTensor's fusion orders sums differently in each process, which would change the draws.
_REWRITES = JAX.excluding("fusion", "inplace", "cxx_only", "BlasOpt")
_OPTIONS = {"xla_cpu_prefer_vector_width": 512}  # where the processor has it


@contextmanager
def without_compiler() -> Iterator[None]:
    """A context in which PyTensor never looks for a C++ compiler, which is slow and not needed."""
    with pytensor.config.change_flags(cxx="", mode=INTERPRETED), on_own_device():
        yield


def to_jax(
    variables: list[Any], data: list[Any], outputs: list[Any], check_bounds: bool
) -> tuple[Callable[..., Any], Callable[..., list[Any]]]:
    """The outputs as a function of the variables and of prepared data, and the function that prepares the data."""
    graph = FunctionGraph([*variables, *data], outputs, clone=True)
    bounds = "local_check_parameter_to_ninf_switch" if check_bounds else "local_remove_check_parameter"
    _REWRITES.including(bounds).optimizer.rewrite(graph)
    graph, prepare = _without_data_work(graph, len(variables))
    with warnings.catch_warnings(), on_own_device():
        warnings.filterwarnings("ignore", "Skipping .* Op")  # shape assertions, which tracing settles
        return translate(graph), on_own_device()(prepare)


def _without_data_work(graph: FunctionGraph, free: int) -> tuple[FunctionGraph, Callable[..., list[Any]]]:
    """Take out what depends on the data alone, and give a function that computes it once for the rest."""
    varying, from_data, needed = set(graph.inputs[:free]), set(graph.inputs[free:]), []
    for node in graph.toposort():
        if varying.intersection(node.inputs):
            varying.update(node.outputs)
            needed += [given for given in node.inputs if given in from_data]
        elif from_data.intersection(node.inputs):
            from_data.update(node.outputs)
    needed = list(dict.fromkeys([*needed, *(output for output in graph.outputs if output in from_data)]))
    once = pytensor.function(graph.inputs[free:], needed, mode=INTERPRETED, on_unused_input="ignore")
    fresh = [node.type() for node in needed]
    outputs = clone_replace(graph.outputs, dict(zip(needed, fresh, strict=True)))
    rest = FunctionGraph([*graph.inputs[:free], *fresh], outputs, clone=True)
    return rest, lambda *data: [jax.device_put(np.asarray(value)) for value in once(*data)]


def for_many(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function of one vector and the data into one of many vectors and the same data."""

    def of_many(vectors: Any, *data: Any) -> Any:
        try:
            return jax.vmap(lambda vector: function(vector, *data))(vectors)
        except NotImplementedError:  # a user's own operation may take only one at a time
            return jax.lax.map(lambda vector: function(vector, *data), vectors)

    return on_own_device()(jax.jit(of_many, compiler_options=_OPTIONS))
