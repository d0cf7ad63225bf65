"""A PyMC model as a function of one unconstrained vector.

Data and priors' values are arguments of the compiled function, so it serves every origin, country
and variant with the same shapes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_fn
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace, graph_replace
from pytensor.graph.traversal import graph_inputs

from bayespop.errors import InputError
from bayespop.sampling.backend.cache import keep_tape, kept_tape
from bayespop.sampling.backend.graph_key import graph_key
from bayespop.sampling.backend.tape.player import Tape
from bayespop.sampling.form import Form, MisfitError

Function = Callable[[np.ndarray], np.ndarray]


class Density:
    """A model's log density and its gradient. A `form` chooses the coordinates."""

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
        self.new_function = self._compile([sum(further, model.logp(terms))], gradient=True)  # one for each thread
        self._function = self.new_function()
        self._evaluators: dict[tuple[Any, ...], Function] = {}

    def _in_coordinates(self, outputs: list[Any]) -> list[Any]:
        return graph_replace(outputs, self._placed, strict=False) if self._placed else outputs

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """For each point (row), the gradient and then the log density."""
        return np.array([self._function(point).copy() for point in points])

    def evaluate(self, variables: list[Any], points: np.ndarray) -> list[np.ndarray]:
        """The model's variables at points (chain, draw, coordinate)."""
        if (key := tuple(variables)) not in self._evaluators:
            values = self.model.replace_rvs_by_values(variables)
            self._evaluators[key] = self._compile([*(value.shape for value in values), *values], gradient=False)()
        function = self._evaluators[key]
        *shapes, _ = np.split(function(self.start), ends := np.cumsum([node.ndim for node in variables]))
        shapes = [shape.astype(int) for shape in shapes]
        ends = ends[-1] + np.cumsum([0, *(shape.prod() for shape in shapes)])
        results = np.empty((*points.shape[:2], ends[-1]))
        for at in np.ndindex(points.shape[:2]):
            results[at] = function(points[at])
        return [
            results[..., start:end].reshape(*points.shape[:2], *shape).astype(node.dtype)
            for node, shape, start, end in zip(variables, shapes, ends, ends[1:], strict=False)
        ]

    def _compile(self, outputs: list[Any], gradient: bool) -> Callable[[], Function]:
        """What makes a function of the vector. Whole numbers among the data may be shapes, so they are fixed."""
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
        free, bounds = len(self._starts), self.model.check_bounds
        key = (graph := graph_key(inputs, outputs)) and f"{graph} {free} {bounds} {gradient}"
        program: Any = kept_tape(key) if key else None
        if program is None:
            from bayespop.sampling.backend.compiler import compiled

            program = compiled(inputs[:free], inputs[free:], outputs, bounds, gradient)
            if key and isinstance(program, Tape):
                keep_tape(key, program)
        return partial(program.player, list(data.values()))
