"""A tape computes what JAX would, and is kept under a key that tells graphs apart."""

import jax
import jax.numpy as jnp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from jax.scipy import linalg, special
from pytensor.compile.ops import FromFunctionOp

from bayespop.sampling.backend.device import on_own_device
from bayespop.sampling.backend.graph_key import graph_key
from bayespop.sampling.backend.tape.primitives import record
from bayespop.sampling.backend.tape.recorder import UnrecordableError

ROWS = np.array([2, 0, 2, 3, -1])


def triangles(x, d):
    root = jnp.linalg.cholesky(jnp.stack([x @ x.T, d @ x.T @ x @ d.T]) + jnp.eye(4))
    right = jnp.stack([x, d])
    return [
        jnp.diagonal(root, axis1=1, axis2=2),
        linalg.solve_triangular(root, right, lower=True),
        linalg.solve_triangular(root, right, lower=True, trans=1),
        linalg.solve_triangular(root[0].T, d[:, 0], lower=False, unit_diagonal=True),
        jax.lax.linalg.triangular_solve(root[1], x.T, left_side=False, lower=True),
    ]


def loops(x, d):
    def step(carry, rows):
        return jnp.tanh(carry * rows[0] + x[0]), carry + rows[1]

    return [*jax.lax.scan(step, d[0], (x, d)), *jax.lax.scan(step, x[1], (d, x), reverse=True)]


CASES = {
    "arithmetic": lambda x, d: [x * d - 1 / x, 2 - x.T / d[:, 0], -x[0] + d, x**-3, abs(x) ** d, x[1, 1] * 0 + 1],
    "functions": lambda x, d: [
        *(f(x) for f in (jnp.exp, jnp.expm1, jnp.tanh, jnp.sin, jnp.floor, jnp.sign, special.expit, special.erf)),
        *(f(x * x) for f in (jnp.log, jnp.log1p, jnp.sqrt, jax.lax.rsqrt, special.erfc)),
        special.gammaln(9 * x),
    ],
    "choices": lambda x, d: [
        jnp.where((x > 0) & ~(d >= 0.3) | (x == d), x, d[0]),
        jnp.where(x[0, 0] != 0, jnp.clip(x, -0.5, d), 0),
        jnp.logaddexp(x, d) * jnp.isfinite(1 / (x > 0)),
        jnp.tril(x) + (x < d).sum(),
    ],
    "reductions": lambda x, d: [x.sum(), x.sum(0), x.sum(1), x.max(1), x.min(), x.prod(0), (x > -1).all(0) * d],
    "running": lambda x, d: [x.cumsum(1), jax.lax.cumsum(x, 0, reverse=True), x.cumprod(1), special.logsumexp(x, 1)],
    "products": lambda x, d: [
        *(x @ d.T, x.T @ d, x[1:, 2:] @ d[:3, 2:].T, x @ d[0], x[:, 0] @ d, x[::-1, ::2] @ x[:3], x[0] @ d[0]),
        jnp.einsum("bi,bj->bij", x, d),
        jnp.einsum("bi,bi->b", x, d),
        jnp.tile(x, (2, 3, 3)) @ jnp.tile(d.T, (2, 3, 2)),
    ],
    "moves": lambda x, d: [
        jnp.concatenate([x, d]).T.reshape(3, -1)[::-1, 1::3] ** 2,
        jax.lax.pad(x, 1.5, [(1, -1, 1), (-2, 2, 0)]),
        jnp.exp(x.ravel() + d.reshape(-1, 1)),
        jnp.stack(jnp.split(x, 2, 1)) * x[:0].sum(),
    ],
    "indices": lambda x, d: [
        x[ROWS] ** 2,
        x[ROWS, ROWS + 1],
        x.at[ROWS].add(x[0] * d[0]),
        x.at[1:3, 0].set(d[0, :2] * x[0, 0]),
        jax.lax.dynamic_update_slice(x, jax.lax.dynamic_slice(x * d, (1, 2), (2, 2)), (0, 1)),
    ],
    "triangles": triangles,
    "loops": loops,
}


@pytest.mark.parametrize("case", CASES)
def test_values_and_gradients_are_those_of_jax(case):
    def values(vector, data):
        return jnp.concatenate([part.ravel() for part in CASES[case](vector.reshape(4, 6), data)])

    def both(*given):
        return jnp.append(values(*given), jax.grad(lambda *given: jnp.sin(values(*given)).sum())(*given))

    rng = np.random.default_rng(1)
    with on_own_device():
        data, exact = rng.normal(size=(4, 6)), jax.jit(both, compiler_options={"xla_backend_optimization_level": 0})
        function = record(both, 24, [(4, 6)]).player([data])
        for vector in rng.normal(size=(3, 24)):  # the memory is used again
            np.testing.assert_allclose(function(vector), exact(vector, data), rtol=1e-7, atol=1e-11)


def test_the_exponential_is_exact_over_its_whole_range():
    ordinary = np.linspace(-699, 699, 10_001) * np.linspace(-1, 1, 10_001) ** 2
    with on_own_device(), np.errstate(over="ignore"):
        for x in (ordinary, np.array([0, 705, -720, 800, -800, 1e300, np.inf, -np.inf, np.nan])):
            np.testing.assert_allclose(record(jnp.exp, len(x), []).player([])(x), np.exp(x), rtol=5e-16)


def test_so_is_the_logarithm():
    ordinary = np.exp(np.linspace(-680, 680, 10_001) * np.linspace(-1, 1, 10_001) ** 4)
    with on_own_device(), np.errstate(all="ignore"):
        for x in (ordinary, np.array([1, 0, -1, 1e-310, 1e305, np.inf, np.nan])):
            np.testing.assert_allclose(record(jnp.log, len(x), []).player([])(x), np.log(x), rtol=1e-15)


@pytest.mark.parametrize("function", [jnp.sort, lambda x: x[(x > 0).astype(int)], lambda x: 1.0 * x.astype(int)])
def test_what_a_tape_cannot_hold_is_refused(function):
    with on_own_device(), pytest.raises(UnrecordableError):
        record(function, 3, [])


def test_only_graphs_that_compute_the_same_share_a_key():
    def looped(x, factor):
        return pytensor.scan(lambda new, old: factor * old + new, x[0], x[0, 0], return_updates=False)

    def keys():
        x, y, other = (pt.tensor(shape=(size, size)) for size in (3, 3, 4))
        outputs = [x - y, y - x, x + y, x + 1, x + 2, x.sum(0), x.sum(1), x.T, x[1:], x[:1], x[1], x[2]]
        outputs += [pt.linalg.cholesky(x, lower=True), pt.linalg.cholesky(x, lower=False), looped(x, 2), looped(x, 3)]
        return [graph_key([x, y], [output]) for output in outputs] + [graph_key([other, y], [other + 1])]

    first = keys()
    assert first == keys() and len(set(first)) == len(first) and None not in first


def test_a_users_own_operation_gets_no_key_since_its_code_may_change():
    x = pt.dvector()
    assert graph_key([x], [FromFunctionOp(np.sort, [pt.dvector], [pt.dvector], None)(x)]) is None
