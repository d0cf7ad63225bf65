"""PyTensor's translation of graphs into JAX, borrowed without changing it for the process's other users."""

import operator
import sys
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from pytensor.graph.fg import FunctionGraph
from pytensor.scalar.basic import Add, Mul
from pytensor.scalar.math import Erfcx


def translate(graph: FunctionGraph) -> Callable[..., Any]:
    """The graph as a JAX function, with our own translations of a few operations."""
    funcify, of_graph = _pytensor_dispatch()
    ours = {Add: _chained, Mul: _chained, Erfcx: _erfcx, FunctionGraph: of_graph}
    usual = {operation: funcify.dispatch(operation) for operation in ours}
    try:
        for operation, translation in ours.items():
            funcify.register(operation, translation)
        return funcify(graph)
    finally:
        for operation, translation in usual.items():
            funcify.register(operation, translation)


@cache
def _pytensor_dispatch() -> tuple[Any, Any]:
    """PyTensor's table of translations, and its entry for a whole graph.

    The first import of that table sets JAX's precision for the whole process. We take that back, and let it
    happen when someone else first translates a graph, as it would have without bayespop.
    """
    first, before = "pytensor.link.jax.dispatch" not in sys.modules, _shared_precision()
    from pytensor.link.jax.dispatch import jax_funcify

    of_graph, wanted = jax_funcify.dispatch(FunctionGraph), _shared_precision()

    def first_use(*graph: Any, **options: Any) -> Any:
        jax_funcify.register(FunctionGraph, of_graph)
        jax.config.update("jax_enable_x64", wanted)
        return of_graph(*graph, **options)

    if first and wanted != before:
        jax.config.update("jax_enable_x64", before)
        jax_funcify.register(FunctionGraph, first_use)
    return jax_funcify, of_graph


def _shared_precision() -> bool:
    return jax.enable_x64.get_global()


def _chained(op: Any, **_: Any) -> Callable[..., Any]:
    """PyTensor would stack three or more terms and reduce the stack, which JAX cannot fuse."""
    return lambda *terms: reduce(operator.add if isinstance(op, Add) else operator.mul, terms)


def _erfcx(op: Any, **_: Any) -> Callable[[Any], Any]:
    """Truncated normals need this function, which PyTensor would take from TensorFlow."""

    def erfcx(x: Any) -> Any:
        near, far = jnp.clip(x, -25, 25), jnp.maximum(x, 25)
        series = (1 - 0.5 / far**2 + 0.75 / far**4) / (far * np.sqrt(np.pi))
        return jnp.where(x < 25, jnp.exp(near**2) * jax.scipy.special.erfc(near), series)

    return erfcx
