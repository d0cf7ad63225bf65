"""A PyMC model as a function of one unconstrained vector.

Data and priors' values are arguments of the compiled function, so it serves every origin, country
and variant with the same shapes.
"""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import equal_computations
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import graph_inputs

from bayespop.errors import InputError
from bayespop.sampling.backend.compiler import for_many, to_jax
from bayespop.sampling.form import Form, MisfitError


class _Compiled(NamedTuple):
    inputs: list[Any]
    outputs: list[Any]
    function: Callable[..., Any]
    prepare: Callable[..., list[Any]]

    def computes(self, inputs: list[Any], outputs: list[Any]) -> bool:
        return (
            [node.type for node in inputs] == [node.type for node in self.inputs]
            and len(outputs) == len(self.outputs)
            and equal_computations(outputs, self.outputs, inputs, self.inputs)
        )


_lately: deque[_Compiled] = deque(maxlen=24)


class Density:
    """A model's log density and its gradient, at several points in one call. A `form` chooses the coordinates."""

    def __init__(self, model: pm.Model, form: Form | None = None) -> None:
        if model.discrete_value_vars:
            raise InputError(f"NUTS cannot sample {model.discrete_value_vars[0]}, as it is discrete.\nSum it out.")
        self.model, form = model, form or Form(model)
        point = make_initial_point_fn(model=model, return_transformed=True)(0)
        self._starts = {value: np.asarray(point[value.name], dtype=float) for value in model.value_vars}
        self._placed: dict[Any, Any] = {}
        shapes = {name: self._starts.pop(model.rvs_to_values[model[name]]).shape for name in form.placed}
        self._starts |= {node: np.zeros(node.type.shape) for node in form.coordinates}
        self.start = np.concatenate([start.ravel() for start in self._starts.values()])
        if sum(map(np.prod, shapes.values())) != sum(np.prod(node.type.shape) for node in form.coordinates):
            raise MisfitError("its latent variables have other shapes")
        for name, placed in zip(form.placed, model.replace_rvs_by_values(list(form.placed.values())), strict=True):
            value = model.rvs_to_values[model[name]]
            if placed.ndim != value.ndim:
                raise MisfitError(f"`{name}` has another shape")
            self._placed[value] = value.type.filter_variable(self._in_coordinates([placed])[0])
        terms = [node for node in model.basic_RVs + model.potentials if node.name not in form.terms]
        further = model.replace_rvs_by_values([*form.jacobians, *form.terms.values()])
        self._function, self._data = self._compile([sum(further, model.logp(terms))], _with_gradient)

    def _in_coordinates(self, outputs: list[Any]) -> list[Any]:
        return graph_replace(outputs, self._placed, strict=False) if self._placed else outputs

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """For each point (row), the gradient and then the log density: one array is cheaper to hand over than two."""
        return np.asarray(self._function(points, *self._data))

    def evaluate(self, variables: list[Any], points: np.ndarray) -> list[np.ndarray]:
        """The model's variables at points (chain, draw, coordinate)."""
        function, data = self._compile(self.model.replace_rvs_by_values(variables))
        return [np.stack(values) for values in zip(*(function(chain, *data) for chain in points), strict=True)]

    def _compile(self, outputs: list[Any], transform: Callable[..., Any] = lambda f: f) -> tuple[Any, list[Any]]:
        """A function of vectors and the data, and that data. Whole numbers may be shapes, so they are fixed."""
        outputs = self._in_coordinates(outputs)
        shared = {
            node: np.asarray(node.get_value()) for node in graph_inputs(outputs) if isinstance(node, SharedVariable)
        }
        data = {node: value for node, value in shared.items() if value.dtype.kind == "f"}
        given = self._starts | data
        inputs = [pt.tensor(dtype=node.dtype, shape=value.shape) for node, value in given.items()]
        fixed = {node: pt.constant(value) for node, value in shared.items() if node not in data}
        swaps = fixed | dict(zip(given, inputs, strict=True))
        outputs = clone_replace(outputs, {old: old.type.filter_variable(new) for old, new in swaps.items()})
        compiled = next((known for known in _lately if known.computes(inputs, outputs)), None)
        if compiled is None:
            shapes = [start.shape for start in self._starts.values()]
            function, prepare = to_jax(inputs[: len(shapes)], inputs[len(shapes) :], outputs, self.model.check_bounds)
            compiled = _Compiled(inputs, outputs, for_many(transform(_of_vector(function, shapes))), prepare)
            _lately.append(compiled)
        return compiled.function, compiled.prepare(*data.values())


def _of_vector(function: Callable[..., Any], shapes: list[tuple[int, ...]]) -> Callable[..., Any]:
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes])[:-1]
    return lambda vector, *data: function(*map(jnp.reshape, jnp.split(vector, ends), shapes), *data)


def _with_gradient(function: Callable[..., Any]) -> Callable[..., Any]:
    def both(vector: Any, *data: Any) -> Any:
        value, gradient = jax.value_and_grad(lambda x: function(x, *data)[0])(vector)
        return jnp.append(gradient, value)

    return both
