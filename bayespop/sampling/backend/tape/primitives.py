"""Record a JAX function, by giving each of JAX's primitive operations in the recorder's terms."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from math import prod
from typing import Any

import jax
import numpy as np

from bayespop.sampling.backend.tape.layout import finish
from bayespop.sampling.backend.tape.machine import Op
from bayespop.sampling.backend.tape.player import Tape
from bayespop.sampling.backend.tape.recorder import Recorder, Stage, UnrecordableError

_CALLS = ("jit", "pjit", "closed_call", "custom_jvp_call", "custom_vjp_call", "checkpoint")
_INDEXED = {"gather": 1, "dynamic_slice": 1, "dynamic_update_slice": 2}  # how many operands are not indices
_SMALL_PRODUCT = 200  # multiplications, below which one call of BLAS for each of a batch does not pay


def record(function: Callable[..., Any], size: int, shapes: Sequence[tuple[int, ...]]) -> Tape:
    """The tape of a function from a vector of this size, and data of these shapes, to a vector."""
    traced = jax.make_jaxpr(function)(*(jax.ShapeDtypeStruct(shape, float) for shape in [(size,), *shapes]))
    r = Recorder()
    vector, data = r.buffer((size,), Stage.VECTOR), [r.buffer(shape, Stage.DATA) for shape in shapes]
    return finish(r, vector, data, *_call(r, traced, vector, *data))


def _call(r: Recorder, traced: Any, *operands: np.ndarray) -> list[np.ndarray]:
    jaxpr, constants = getattr(traced, "jaxpr", traced), map(r.constant, getattr(traced, "consts", ()))
    held = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*constants, *operands], strict=True))

    def read(variable: Any) -> np.ndarray:
        return r.constant(variable.val) if hasattr(variable, "val") else held[variable]

    for equation in jaxpr.eqns:
        if any(getattr(variable.aval.dtype, "kind", "") not in tuple("fiub") for variable in equation.outvars):
            raise UnrecordableError(f"`{equation.primitive}` gives other than real numbers")
        results = _apply(r, equation, [read(variable) for variable in equation.invars])
        results = results if equation.primitive.multiple_results else [results]
        for variable, result in zip(equation.outvars, results, strict=True):
            held[variable] = np.broadcast_to(result, variable.aval.shape)
    return [read(variable) for variable in jaxpr.outvars]


def _apply(r: Recorder, equation: Any, operands: list[np.ndarray]) -> Any:
    name, options = equation.primitive.name.replace("-", "_"), equation.params
    if name in _CALLS:
        called = options.get("jaxpr") or options["call_jaxpr"]
        # JAX's own exp(-x²) gains a digit by a trick with bits.
        if getattr(called, "jaxpr", called).debug_info.func_name == "exp_neg_sq":
            return [r.each(Op.EXP, _negative(r, _whole_power(r, operands[0], 2)))]
        return _call(r, called, *operands)
    if name == "scan":
        return _scan(r, equation, operands)
    if name == "platform_index":  # of the branch that suits a CPU
        return r.constant(next(n for n, its in enumerate(options["platforms"]) if its is None or "cpu" in its))
    if name == "cond":
        return _call(r, options["branches"][int(*_known(r, equation, operands, slice(1)))], *operands[1:])
    if name in _MOVES:
        return _MOVES[name](*operands, **options)
    if name in _INDEXED:
        moved, indices = operands[: _INDEXED[name]], _known(r, equation, operands, slice(_INDEXED[name], None))
        filled = {"fill_value": int(r.constant(options["fill_value"] or 0))} if "fill_value" in options else {}
        return np.asarray(equation.primitive.bind(*moved, *indices, **options | filled))
    if name in ("scatter", "scatter_add"):
        return _scatter(r, equation, operands)
    given, kind = {variable.aval.dtype.kind for variable in equation.invars}, equation.outvars[0].aval.dtype.kind
    if name == "convert_element_type" and (kind == "f" or given <= {"b", kind}):
        return operands[0]
    if name != "iota" and kind != "f" and all(r.known(its) is not None for its in operands):  # it may be an index
        results = equation.primitive.bind(*_known(r, equation, operands, slice(None)), **options)
        return list(map(r.constant, results)) if equation.primitive.multiple_results else r.constant(results)
    if name not in _ARITHMETIC or (kind in "iu" and name not in _FOR_WHOLE_NUMBERS):
        raise UnrecordableError(f"a tape has no `{name}`")
    return _ARITHMETIC[name](r, *operands, **options)


def _known(r: Recorder, equation: Any, operands: list[np.ndarray], which: slice) -> list[np.ndarray]:
    values = []
    for variable, addresses in zip(equation.invars[which], operands[which], strict=True):
        if (known := r.known(addresses)) is None:
            raise UnrecordableError(f"`{equation.primitive}` has indices that vary")
        values.append(known.astype(variable.aval.dtype))
    return values


def _scatter(r: Recorder, equation: Any, operands: list[np.ndarray]) -> np.ndarray:
    (target, _, updates), (indices,) = operands, _known(r, equation, operands, slice(1, 2))
    shared = ("dimension_numbers", "indices_are_sorted", "unique_indices", "mode")
    options = {name: equation.params[name] for name in shared}
    if equation.primitive.name == "scatter":
        return np.asarray(jax.lax.scatter(target, indices, updates, **options))
    # The transpose of adding updates into cells reads out each update's cell, or 0 if it has none.
    _, transposed = jax.vjp(lambda new: jax.lax.scatter_add(0.0 * target, indices, new, **options), 0.0 * updates)
    cells = np.asarray(transposed(np.arange(1.0, target.size + 1).reshape(target.shape))[0]).astype(int) - 1
    sums = r.segment_sums(updates[cells >= 0], cells[cells >= 0], target.size)
    return r.each(Op.ADD, target, sums.reshape(target.shape))


def _scan(r: Recorder, equation: Any, operands: list[np.ndarray]) -> list[np.ndarray]:
    """The loop is written out."""
    options = equation.params
    if "num_consts" in options:
        fixed, carried = options["num_consts"], options["num_carry"]
    else:  # later releases of JAX give the three groups of operands themselves
        fixed, carried, _ = map(len, options["ft_in"].unpack())
    carry, order = operands[fixed : fixed + carried], range(options["length"])
    stacked = [np.empty(variable.aval.shape, np.int64) for variable in equation.outvars[carried:]]
    for turn in reversed(order) if options["reverse"] else order:
        now = (np.asarray(series[turn]) for series in operands[fixed + carried :])
        results = _call(r, options["jaxpr"], *operands[:fixed], *carry, *now)
        carry = results[:carried]
        for series, result in zip(stacked, results[carried:], strict=True):
            series[turn] = result
    return carry + stacked


def _broadcast(x: np.ndarray, shape: tuple[int, ...], broadcast_dimensions: tuple[int, ...], **_: Any) -> np.ndarray:
    return np.expand_dims(x, [axis for axis in range(len(shape)) if axis not in broadcast_dimensions])


def _slice(x: np.ndarray, start_indices: Any, limit_indices: Any, strides: Any) -> np.ndarray:
    return x[tuple(map(slice, start_indices, limit_indices, strides or [1] * x.ndim))]


def _pad(x: np.ndarray, filling: np.ndarray, padding_config: Any) -> np.ndarray:
    for axis, (before, after, between) in enumerate(padding_config):
        places = before + (between + 1) * np.arange(x.shape[axis])
        length = before + after + len(places) + between * max(len(places) - 1, 0)
        lines, inside = np.moveaxis(x, axis, 0), (places >= 0) & (places < length)
        padded = np.full((length, *lines.shape[1:]), filling)
        padded[places[inside]] = lines[inside]
        x = np.moveaxis(padded, 0, axis)
    return x


_MOVES: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "copy": lambda x: x,
    "pad": _pad,
    "reshape": lambda x, new_sizes, dimensions, **_: x.transpose(dimensions or range(x.ndim)).reshape(new_sizes),
    "rev": lambda x, dimensions: np.flip(x, dimensions),
    "slice": _slice,
    "split": lambda x, sizes, axis: np.split(x, np.cumsum(sizes)[:-1], axis),
    "squeeze": lambda x, dimensions: x.squeeze(dimensions),
    "stack": lambda *parts, axis: np.stack(parts, axis),
    "stop_gradient": lambda x: x,
    "tile": lambda x, reps: np.tile(x, reps),
    "transpose": lambda x, permutation: x.transpose(permutation),
    "unstack": lambda x, axis: list(np.moveaxis(x, axis, 0)),
}


def _grouped(x: np.ndarray, *groups: Sequence[int]) -> np.ndarray:
    """With one axis for each group of axes."""
    sizes = [prod(x.shape[axis] for axis in group) for group in groups]
    return x.transpose([axis for group in groups for axis in group]).reshape(sizes)


def _others(x: np.ndarray, *axes: int) -> list[int]:
    return [axis for axis in range(x.ndim) if axis not in axes]


def _reduce(combine: Any, r: Recorder, x: np.ndarray, axes: Sequence[int], **_: Any) -> np.ndarray:
    """A sum if there is nothing else to `combine` them with. Otherwise half is combined with half, and so on."""
    rows, shape = _grouped(x, _others(x, *axes), axes), [x.shape[axis] for axis in _others(x, *axes)]
    if combine is None:
        return r.row_sums(rows).reshape(shape)
    if not rows.shape[1]:
        raise UnrecordableError("it reduces an empty array")
    while half := rows.shape[1] // 2:
        rows = np.hstack([combine(r, rows[:, :half], rows[:, half : 2 * half]), rows[:, 2 * half :]])
    return rows.reshape(shape)


def _accumulate(op: int, r: Recorder, x: np.ndarray, axis: int, reverse: bool) -> np.ndarray:
    lines, reach = np.moveaxis(x, axis, 0)[:: -1 if reverse else 1], 1
    while reach < len(lines):
        lines, reach = np.concatenate([lines[:reach], r.each(op, lines[reach:], lines[:-reach])]), 2 * reach
    return np.moveaxis(lines[:: -1 if reverse else 1], 0, axis)


def _dot(r: Recorder, x: np.ndarray, y: np.ndarray, dimension_numbers: Any, **_: Any) -> np.ndarray:
    (x_inner, y_inner), (x_batch, y_batch) = dimension_numbers
    x_outer, y_outer = _others(x, *x_inner, *x_batch), _others(y, *y_inner, *y_batch)
    shape = [*(x.shape[axis] for axis in (*x_batch, *x_outer)), *(y.shape[axis] for axis in y_outer)]
    left, right = _grouped(x, x_batch, x_outer, x_inner), _grouped(y, y_batch, y_inner, y_outer)
    (batch, rows, inner), columns = left.shape, right.shape[2]
    if inner <= 1 or not prod(shape) or (batch > 1 and rows * inner * columns < _SMALL_PRODUCT):
        return _reduce(None, r, r.each(Op.MUL, left[..., None], right[:, None]), [2]).reshape(shape)
    return np.stack(list(map(r.product, left, right))).reshape(shape)


def _for_each_matrix(function: Callable[..., np.ndarray], *stacks: np.ndarray) -> np.ndarray:
    matrices = (stack.reshape(-1, *stack.shape[-2:]) for stack in stacks)
    return np.stack(list(map(function, *matrices))).reshape(stacks[-1].shape)


def _solve(r: Recorder, a: np.ndarray, b: np.ndarray, left_side: bool, lower: bool, **options: Any) -> np.ndarray:
    if options["transpose_a"] == left_side:
        a, lower = a.mT, not lower
    solve = partial(r.solve, lower=lower, unit_diagonal=options["unit_diagonal"])
    return _for_each_matrix(solve, a, b) if left_side else _for_each_matrix(solve, a, b.mT).mT


def _whole_power(r: Recorder, x: np.ndarray, y: int) -> np.ndarray:
    if y < 0:
        return r.each(Op.DIV, r.one, _whole_power(r, x, -y))
    if y < 2:
        return x if y else r.one
    half = _whole_power(r, x, y // 2)
    return reduce(partial(r.each, Op.MUL), [half, half, x if y % 2 else r.one])


def _select(r: Recorder, which: np.ndarray, *cases: np.ndarray) -> np.ndarray:
    if (known := r.known(which)) is not None:
        return np.choose(known.astype(int), cases)
    if len(cases) != 2:
        raise UnrecordableError("it chooses among more than two cases")
    return r.each(Op.SELECT, *cases, which)


def _each(op: int) -> Callable[..., np.ndarray]:
    return lambda r, *operands, **_: r.each(op, *operands)


def _negative(r: Recorder, x: np.ndarray) -> np.ndarray:
    return r.each(Op.MUL, x, r.constant(-1))


def _minimum(r: Recorder, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return _negative(r, r.each(Op.MAX, _negative(r, x), _negative(r, y)))


def _not(r: Recorder, x: np.ndarray) -> np.ndarray:
    return r.each(Op.SUB, r.one, x)


_ARITHMETIC: dict[str, Callable[..., Any]] = {op.name.lower(): _each(op) for op in Op if op < Op.COPY} | {
    "add_any": _each(Op.ADD),
    "and": _each(Op.MUL),
    "cholesky": lambda r, x: _for_each_matrix(r.cholesky, x),
    "clamp": lambda r, low, x, high: _minimum(r, r.each(Op.MAX, x, low), high),
    "cumprod": partial(_accumulate, Op.MUL),
    "cumsum": partial(_accumulate, Op.ADD),
    "dot_general": _dot,
    "empty": lambda r, **_: r.zero,
    "empty2": lambda r, **_: r.zero,
    "ge": lambda r, x, y: r.each(Op.LE, y, x),
    "gt": lambda r, x, y: r.each(Op.LT, y, x),
    "integer_pow": _whole_power,
    "iota": lambda r, shape, dimension, **_: _broadcast(r.constant(np.arange(shape[dimension])), shape, (dimension,)),
    "is_finite": lambda r, x: r.each(Op.LT, r.each(Op.ABS, x), r.constant(np.inf)),
    "logistic": lambda r, x, **_: r.each(Op.DIV, r.one, r.each(Op.ADD, r.each(Op.EXP, _negative(r, x)), r.one)),
    "min": _minimum,
    "ne": lambda r, x, y: _not(r, r.each(Op.EQ, x, y)),
    "neg": _negative,
    "not": _not,
    "one_minus_square": lambda r, x: r.each(Op.MUL, r.each(Op.ADD, r.one, x), _not(r, x)),
    "or": _each(Op.MAX),
    "reduce_and": partial(_reduce, _each(Op.MUL)),
    "reduce_max": partial(_reduce, _each(Op.MAX)),
    "reduce_min": partial(_reduce, _minimum),
    "reduce_or": partial(_reduce, _each(Op.MAX)),
    "reduce_prod": partial(_reduce, _each(Op.MUL)),
    "reduce_sum": partial(_reduce, None),
    "rsqrt": lambda r, x, **_: r.each(Op.DIV, r.one, r.each(Op.SQRT, x)),
    "select_n": _select,
    "sign": lambda r, x: r.each(Op.SUB, r.each(Op.LT, r.zero, x), r.each(Op.LT, x, r.zero)),
    "square": lambda r, x: r.each(Op.MUL, x, x),
    "triangular_solve": _solve,
}
_FOR_WHOLE_NUMBERS = ("add", "sub", "mul", "neg", "max", "min", "iota", "select_n", "reduce_sum")  # as for floats
