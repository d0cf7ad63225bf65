"""Everything that touches PyTensor, JAX and nutpie, and so every difference between their versions.

PyTensor hands the model's graph to JAX, which compiles it in about two seconds where Numba takes
fifty, and runs as fast. Data and priors' values are arguments of the compiled function, so within
a process it serves every origin, country and variant with the same shapes.
"""

import operator
import os
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor
    import nutpie
    import pymc as pm

import jax
import jax.numpy as jnp
import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc
from pymc.initial_point import make_initial_point_fn
from pytensor.compile.mode import JAX, Mode
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.basic import equal_computations
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import graph_inputs
from pytensor.link.jax.dispatch import jax_funcify
from pytensor.scalar.basic import Add, Mul
from pytensor.scalar.math import Erfcx

from bayespop.errors import InputError

os.environ.setdefault("PJRT_NPROC", "1")  # at these sizes JAX's threads cost more than they save
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)  # each result is needed at once

HIDDEN = "_raw"
_STATISTICS = {"diverging": "diverging", "energy": "energy", "logp": "lp", "depth": "tree_depth"}
_STATISTICS |= {"n_steps": "n_steps", "step_size": "step_size", "mean_tree_accept": "acceptance_rate"}
_INTERPRETED = Mode(linker="py", optimizer=None)  # for what runs only once
# JAX fuses for itself, and PyTensor's fusion orders sums differently in each process, which would change the draws.
_REWRITES = JAX.excluding("fusion", "inplace", "cxx_only", "BlasOpt")
_OPTIONS = {"xla_cpu_prefer_vector_width": 512}  # where the processor has it
_KEPT_MODELS = 24

_compiled: list[tuple[list[Any], list[Any], Any, Any]] = []  # outputs, inputs and both functions of graphs met lately


@jax_funcify.register(Add)
@jax_funcify.register(Mul)
def _chained(op: Any, **_: Any) -> Callable[..., Any]:
    """PyTensor would stack three or more terms and reduce the stack, which JAX cannot fuse."""
    return lambda *terms: reduce(operator.add if isinstance(op, Add) else operator.mul, terms)


@jax_funcify.register(Erfcx)
def _erfcx(op: Any, **_: Any) -> Callable[[Any], Any]:
    """Truncated normals need this function, which PyTensor would take from TensorFlow."""

    def erfcx(x: Any) -> Any:
        near, far = jnp.clip(x, -25, 25), jnp.maximum(x, 25)
        series = (1 - 0.5 / far**2 + 0.75 / far**4) / (far * np.sqrt(np.pi))
        return jnp.where(x < 25, jnp.exp(near**2) * jax.scipy.special.erfc(near), series)

    return erfcx


def without_compiler() -> Any:
    """A context in which PyTensor never looks for a C++ compiler, which is slow and not needed."""
    return pytensor.config.change_flags(cxx="", mode=_INTERPRETED)


class Density:
    """A PyMC model's log density and gradient over one unconstrained vector."""

    def __init__(self, model: pm.Model) -> None:
        if model.discrete_value_vars:
            raise InputError(f"NUTS cannot sample {model.discrete_value_vars[0]}, as it is discrete.\nSum it out.")
        self.model = model
        point = make_initial_point_fn(model=model, return_transformed=True)(0)
        self._starts = [np.asarray(point[value.name], dtype=float) for value in model.value_vars]
        self.start = np.concatenate([start.ravel() for start in self._starts])
        self._function, self._data = self._compile([model.logp()], _with_gradient)

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        both = np.asarray(self._function(point, *self._data))
        return both[-1], both[:-1]

    def evaluate(self, variables: list[Any], points: np.ndarray) -> list[np.ndarray]:
        """The model's variables at points (chain, draw, coordinate)."""
        function, data = self._compile(self.model.replace_rvs_by_values(variables), _for_many)
        return [np.stack(values) for values in zip(*(function(chain, *data) for chain in points), strict=True)]

    def _compile(self, outputs: list[Any], transform: Callable[..., Any]) -> tuple[Any, list[Any]]:
        """A function of the vector and the data, and that data. Whole numbers may be shapes, so they are fixed."""
        shared = {
            node: np.asarray(node.get_value()) for node in graph_inputs(outputs) if isinstance(node, SharedVariable)
        }
        data = {node: value for node, value in shared.items() if value.dtype.kind == "f"}
        given = dict(zip(self.model.value_vars, self._starts, strict=True)) | data
        inputs = [pt.tensor(dtype=node.dtype, shape=value.shape) for node, value in given.items()]
        fixed = {node: pt.constant(value) for node, value in shared.items() if node not in data}
        swaps = fixed | dict(zip(given, inputs, strict=True))
        outputs = clone_replace(outputs, {old: old.type.filter_variable(new) for old, new in swaps.items()})
        for its_outputs, its_inputs, prepare, function in _compiled:
            alike = [node.type for node in inputs] == [node.type for node in its_inputs]
            if (
                alike
                and len(outputs) == len(its_outputs)
                and equal_computations(outputs, its_outputs, inputs, its_inputs)
            ):
                return function, prepare(*data.values())
        graph = FunctionGraph(inputs, outputs, clone=True)
        bounds = "local_check_parameter_to_ninf_switch" if self.model.check_bounds else "local_remove_check_parameter"
        _REWRITES.including(bounds).optimizer.rewrite(graph)
        graph, prepare = _without_data_work(graph, len(self._starts))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Skipping .* Op")  # shape assertions, which tracing settles
            of_variables, shapes = jax_funcify(graph), [start.shape for start in self._starts]
        ends = np.cumsum([start.size for start in self._starts])[:-1]

        def of_vector(vector: Any, *data: Any) -> Any:
            return of_variables(
                *(part.reshape(s) for part, s in zip(jnp.split(vector, ends), shapes, strict=True)), *data
            )

        _compiled[:] = [
            *_compiled[-_KEPT_MODELS:],
            (outputs, inputs, prepare, jax.jit(transform(of_vector), compiler_options=_OPTIONS)),
        ]
        return _compiled[-1][-1], prepare(*data.values())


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
    once = pytensor.function(graph.inputs[free:], needed, mode=_INTERPRETED, on_unused_input="ignore")
    fresh = [node.type() for node in needed]
    outputs = clone_replace(graph.outputs, dict(zip(needed, fresh, strict=True)))
    rest = FunctionGraph([*graph.inputs[:free], *fresh], outputs, clone=True)
    return rest, lambda *data: [jnp.asarray(value) for value in once(*data)]


def _with_gradient(function: Callable[..., Any]) -> Callable[..., Any]:
    def both(vector: Any, *data: Any) -> Any:
        value, gradient = jax.value_and_grad(lambda x: function(x, *data)[0])(vector)
        return jnp.append(gradient, value)  # one array is cheaper to hand over than two

    return both


def _for_many(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda vectors, *data: jax.vmap(lambda x: function(x, *data))(vectors)


def run_nuts(
    density: Density, seed: int, on_draw: Callable[[], None], **settings: Any
) -> tuple[xr.Dataset, xr.Dataset]:
    """The posterior and the sampler's statistics, in ArviZ's schema."""
    if not np.isfinite(np.append(*density(density.start))).all():
        raise InputError(
            "The model gives these data a probability of zero at its starting point.\n"
            "Look for a prior that rules out what was observed, or a scale fixed at zero: give that 1e-6."
        )

    def keep(point: np.ndarray) -> dict[str, np.ndarray]:
        on_draw()
        return {"point": point}

    size = len(density.start)
    target = from_pyfunc(
        size,
        lambda: density,
        lambda *_: keep,
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda seed: density.start + np.random.default_rng(seed).uniform(-0.5, 0.5, size),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # One core: components run side by side instead of chains.
        trace = nutpie.sample(target, cores=1, seed=seed, save_warmup=False, progress_bar=False, **settings)
    points = trace.posterior["point"].values
    if points.shape[:2] != (settings["chains"], settings["draws"]) or np.isnan(points).any():
        raise KeyboardInterrupt  # nutpie swallows it and hands back part of a trace
    statistics = {ours: (("chain", "draw"), trace.sample_stats[its].values) for its, ours in _STATISTICS.items()}
    posterior = _named_draws(density, points)
    return posterior, xr.Dataset(statistics, {dim: posterior[dim] for dim in ("chain", "draw")})


def _named_draws(density: Density, points: np.ndarray) -> xr.Dataset:
    model = density.model
    kept = [node for node in model.free_RVs + model.deterministics if not node.name.endswith(HIDDEN)]
    variables = {
        node.name: values.astype(np.float32) if values[0, 0].size > 200 else values  # large ones fill the file
        for node, values in zip(kept, density.evaluate(kept, points), strict=True)
    }
    sample = {"chain": np.arange(points.shape[0]), "draw": np.arange(points.shape[1])}
    return labelled(model, variables, tuple(sample)).assign_coords(sample)


def constant_data(model: pm.Model) -> xr.Dataset:
    """The model's `pm.Data`, but for what serves the sampler alone."""
    kept = {node.name: node.get_value() for node in model.data_vars if not node.name.endswith(HIDDEN)}
    return labelled(model, kept, ())


def observed_data(model: pm.Model) -> xr.Dataset:
    """What the model's observed variables were given."""
    given = {node.name: model.rvs_to_values[node].eval(mode=_INTERPRETED) for node in model.observed_RVs}
    return labelled(model, given, ())


def labelled(model: pm.Model, arrays: dict[str, np.ndarray], leading: tuple[str, ...]) -> xr.Dataset:
    """Arrays named as in the model, with its dimensions after the `leading` ones."""
    variables = {}
    for name, values in arrays.items():
        dims = model.named_vars_to_dims.get(name) or [None] * (np.ndim(values) - len(leading))
        variables[name] = (
            (*leading, *(dim or f"{name}_dim_{axis}" for axis, dim in enumerate(dims))),
            values,
        )
    dataset = xr.Dataset(variables)
    return dataset.assign_coords({dim: list(model.coords[dim]) for dim in dataset.dims if model.coords.get(dim)})
