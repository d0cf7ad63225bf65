"""From a PyTensor graph to a fast function. JAX differentiates it, and it is then recorded on a tape.

What a tape cannot hold is compiled by JAX's own compiler, XLA. Only a graph that is not in the cache gets here,
so most runs never call JAX.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytensor
from pytensor.compile.mode import JAX
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import clone_replace

from bayespop.sampling.backend.device import on_own_device
from bayespop.sampling.backend.dispatch import translate
from bayespop.sampling.backend.interpreted import INTERPRETED
from bayespop.sampling.backend.tape.player import Tape
from bayespop.sampling.backend.tape.primitives import record
from bayespop.sampling.backend.xla_cache import mending_cache

# PyTensor's fusion orders sums differently in each process, which would change the draws.
_REWRITES = JAX.excluding("fusion", "inplace", "cxx_only", "BlasOpt")
_OPTIONS = {"xla_cpu_prefer_vector_width": 512}  # where the processor has it


class ByXla(NamedTuple):
    """What serves in place of a tape."""

    function: Callable[..., Any]
    prepare: Callable[..., list[Any]]

    def player(self, data: Sequence[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """The function for these data."""
        with on_own_device():
            prepared = self.prepare(*data)

        def function(point: np.ndarray) -> np.ndarray:
            with on_own_device():
                return np.asarray(self.function(point, *prepared))

        return function


def compiled(variables: list[Any], data: list[Any], outputs: list[Any], bounds: bool, gradient: bool) -> Tape | ByXla:
    """A function of the variables, joined in one vector, and of the data. It gives one vector too.

    That is the outputs, or else the only output's `gradient` and then its value. With `bounds`, a distribution's
    parameter that is out of range gives a density of zero.
    """
    graph = FunctionGraph([*variables, *data], outputs, clone=True)
    checks = "local_check_parameter_to_ninf_switch" if bounds else "local_remove_check_parameter"
    _REWRITES.including(checks).optimizer.rewrite(graph)
    shapes = [node.type.shape for node in variables]
    size = sum(np.prod(shape, dtype=int) for shape in shapes)
    with warnings.catch_warnings(), on_own_device():
        warnings.filterwarnings("ignore", "Skipping .* Op")  # shape assertions, which tracing settles
        try:
            return record(_of_vector(graph, shapes, gradient), size, [node.type.shape for node in data])
        except NotImplementedError:
            graph, prepare = _without_data_work(graph, len(variables))
            function = jax.jit(_of_vector(graph, shapes, gradient), compiler_options=_OPTIONS)
    return ByXla(_cached_at_first(function), prepare)


def _of_vector(graph: FunctionGraph, shapes: list[tuple[int, ...]], gradient: bool) -> Callable[..., Any]:
    function, ends = translate(graph), np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]

    def outputs(vector: Any, *data: Any) -> Any:
        results = function(*map(jnp.reshape, jnp.split(vector, ends), shapes), *data)
        return results[0] if gradient else jnp.concatenate([jnp.ravel(result).astype(float) for result in results])

    return (lambda *given: jnp.append(*jax.value_and_grad(outputs)(*given)[::-1])) if gradient else outputs


def _cached_at_first(function: Callable[..., Any]) -> Callable[..., Any]:
    """JAX compiles at the first call, so that one alone needs the cache on disk."""
    first = True

    def call(*arguments: Any) -> Any:
        nonlocal first
        if not first:
            return function(*arguments)
        first = False
        with mending_cache():
            return function(*arguments)

    return call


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
