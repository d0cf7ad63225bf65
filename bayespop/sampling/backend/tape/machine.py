"""The loop that plays a tape. Numba compiles it once after installing, and it serves every model."""

import math
from enum import IntEnum
from typing import Any

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

from bayespop.running.compiling import kept_on_disk, part

Op = IntEnum(  # type: ignore[misc]
    "Op",
    "ADD SUB MUL DIV POW MAX LT LE EQ SELECT EXP LOG SQRT ABS LOG1P EXPM1 TANH ERF ERFC LGAMMA DIGAMMA SIN COS FLOOR "
    "COPY GATHER SEGMENTS SUM GEMV GEMM CHOLESKY SOLVE",
)
ZERO, ONE = 0, 1  # where every memory holds these two numbers
_at = np.uint64  # an index that might be negative would keep a loop from being vectorised
_LN2_HIGH, _LN2_LOW = 0.693147180369123816490, 1.90821492927058770002e-10
_ROOT_HALF_BITS = int(np.sqrt(0.5).view(np.int64))
_ROUNDING = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits


def _blas(name: str, arguments: int) -> Any:
    """SciPy's routine, which takes addresses. It is linked by name, so that the compiled loop can be kept on disk."""
    add_symbol(f"bayespop_{name}", get_cython_function_address("scipy.linalg.cython_blas", name))
    return numba.types.ExternalFunction(f"bayespop_{name}", numba.void(*[numba.int64] * arguments))


_gemv, _gemm, _trsm = _blas("dgemv", 11), _blas("dgemm", 13), _blas("dtrsm", 11)


@part("contract")
def _exp(m: np.ndarray, n: int, out: int, a: int) -> None:
    """exp(x) = 2^k exp(x - k log 2), to the last digit or two. The C library's takes one number at a time."""
    extreme = False
    for i in range(n):
        x = m[_at(a + i)]
        extreme |= not abs(x) < 700
        rounded = x * (1 / math.log(2)) + _ROUNDING
        k = rounded - _ROUNDING
        r = x - k * _LN2_HIGH - k * _LN2_LOW
        s = r * r  # Taylor's series, in its odd and even terms
        odd = 1 / 6 + s * (1 / 120 + s * (1 / 5040 + s * (1 / 362880 + s * (1 / 39916800 + s * (1 / 6227020800)))))
        even = 1 / 2 + s * (1 / 24 + s * (1 / 720 + s * (1 / 40320 + s * (1 / 3628800 + s * (1 / 479001600)))))
        series = 1 + (r + s * (even + r * odd))
        m[_at(out + i)] = series * np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
    if extreme:
        for i in range(n):
            m[out + i] = math.exp(m[a + i])


@part("contract")
def _log(m: np.ndarray, n: int, out: int, a: int) -> None:
    """The same for log(2^k y) = k log 2 + 2 artanh((y - 1) / (y + 1)), with y between the roots of 1/2 and 2."""
    extreme = False
    for i in range(n):
        x = m[_at(a + i)]
        extreme |= not ((x > 1e-300) & (x < 1e300))
        bits = np.float64(x).view(np.int64)
        power = (bits - _ROOT_HALF_BITS) >> 52
        y, k = np.int64(bits - (power << 52)).view(np.float64), np.float64(np.int32(power))
        r = (y - 1) / (y + 1)
        s = r * r
        high = 1 / 13 + s * (1 / 15 + s * (1 / 17 + s * (1 / 19 + s * (1 / 21))))
        series = 1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s * high))))
        m[_at(out + i)] = k * _LN2_HIGH + (2 * r + (2 * r * s * series + k * _LN2_LOW))
    if extreme:
        for i in range(n):
            m[out + i] = math.log(m[a + i])


@part("reassoc")
def _sum(m: np.ndarray, n: int, a: int) -> float:
    total = 0.0
    for i in range(n):
        total += m[_at(a + i)]
    return total


@part()
def _digamma(x: float) -> float:
    total = 0.0
    if x < 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    while x < 12:
        total, x = total - 1 / x, x + 1
    s = 1 / (x * x)
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))


@part()
def _seldom(op: int, x: float, y: float) -> float:
    """The functions that are too slow or too rare to gain from a loop of their own."""
    if op == Op.POW:
        return x**y
    if op == Op.MAX:
        return x if x > y or x != x else y
    if op == Op.LT:
        return 1.0 if x < y else 0.0
    if op == Op.EQ:
        return 1.0 if x == y else 0.0
    if op == Op.LOG1P:
        return math.log1p(x)
    if op == Op.EXPM1:
        return math.expm1(x)
    if op == Op.TANH:
        return math.tanh(x)
    if op == Op.ERF:
        return math.erf(x)
    if op == Op.ERFC:
        return math.erfc(x)
    if op == Op.LGAMMA:
        return math.lgamma(x)
    if op == Op.DIGAMMA:
        return _digamma(x)
    if op == Op.SIN:
        return math.sin(x)
    if op == Op.COS:
        return math.cos(x)
    return np.floor(x)


@part("reassoc")
def _cholesky(m: np.ndarray, n: int, out: int, a: int) -> None:
    """Only the lower triangle is written. A matrix that is not positive definite gives NaN."""
    for row in range(n):
        for column in range(row + 1):
            rest = m[a + row * n + column]
            for i in range(column):
                rest -= m[_at(out + row * n + i)] * m[_at(out + column * n + i)]
            m[out + row * n + column] = math.sqrt(rest) if row == column else rest / m[out + column * n + column]


@kept_on_disk
def play(steps: np.ndarray, table: np.ndarray, m: np.ndarray) -> None:
    """Carry out the steps on the memory `m`.

    A step writes `n` numbers from `out` on. It reads from `a`, `b` and `c` on, moving by `da` and `db`, which
    are 0 for a single number and 1 for an array. Any further whole numbers that it needs are in `table` from `t` on.
    """
    base = np.int64(m.ctypes.data)
    zero, one = base + 8 * ZERO, base + 8 * ONE
    for s in range(len(steps)):
        op, n, out, t = np.int64(steps[s, 0]), np.int64(steps[s, 1]), np.int64(steps[s, 2]), np.int64(steps[s, 3])
        a, b, c = np.int64(steps[s, 4]), np.int64(steps[s, 5]), np.int64(steps[s, 6])
        da, db = np.int64(steps[s, 7]), np.int64(steps[s, 8])
        x, y = m[a], m[b]
        if op == Op.MUL:  # this and the sum have any single number second
            if n == 1:
                m[out] = x * y
            elif db:
                for i in range(n):
                    m[out + i] = m[a + i] * m[b + i]
            else:
                for i in range(n):
                    m[out + i] = m[a + i] * y
        elif op == Op.ADD:
            if n == 1:
                m[out] = x + y
            elif db:
                for i in range(n):
                    m[out + i] = m[a + i] + m[b + i]
            else:
                for i in range(n):
                    m[out + i] = m[a + i] + y
        elif op == Op.SUB:
            for i in range(n):
                m[out + i] = (m[a + i] if da else x) - (m[b + i] if db else y)
        elif op == Op.DIV:
            for i in range(n):
                m[out + i] = (m[a + i] if da else x) / (m[b + i] if db else y)
        elif op == Op.SELECT:
            for i in range(n):
                m[out + i] = m[b + i * db] if m[c + i] else m[a + i * da]
        elif op == Op.EXP:
            _exp(m, n, out, a)
        elif op == Op.LOG:
            _log(m, n, out, a)
        elif op == Op.SQRT:
            for i in range(n):
                m[out + i] = math.sqrt(m[a + i])
        elif op == Op.ABS:
            for i in range(n):
                m[out + i] = abs(m[a + i])
        elif op == Op.LE:
            for i in range(n):
                m[out + i] = (m[a + i] if da else x) <= (m[b + i] if db else y)
        elif op == Op.COPY:  # the table has a start for each row, after the length of the rows
            length = np.int64(table[t])
            for row in range(n // length):
                start, to = np.int64(table[t + 1 + row]), out + row * length
                for i in range(length):
                    m[_at(to + i)] = m[start + i]
        elif op == Op.GATHER:
            for i in range(n):
                m[out + i] = m[table[t + i]]
        elif op == Op.SEGMENTS:  # the table has the number of terms in each sum, and then where they all are
            term = t + n
            for i in range(n):
                total = 0.0
                for _ in range(table[t + i]):
                    total, term = total + m[table[term]], term + 1
                m[out + i] = total
        elif op == Op.SUM:
            m[out] = _sum(m, np.int64(table[t]), a)
        elif op == Op.CHOLESKY:
            _cholesky(m, np.int64(table[t]), out, a)
        elif op == Op.GEMV or op == Op.GEMM or op == Op.SOLVE:  # the table has BLAS's arguments, in its order
            p, left, right, result = np.int64(table.ctypes.data) + 4 * t, base + 8 * a, base + 8 * b, base + 8 * out
            if op == Op.GEMM:
                _gemm(p, p + 4, p + 8, p + 12, p + 16, one, left, p + 20, right, p + 24, zero, result, p + 28)
            elif op == Op.GEMV:
                for i in range(n):
                    m[out + i] = 0.0
                _gemv(p, p + 4, p + 8, one, left, p + 12, right, p + 16, one, result, p + 16)
            else:
                for i in range(n):
                    m[out + i] = m[b + i]
                _trsm(p, p + 4, p + 8, p + 12, p + 16, p + 20, one, left, p + 24, result, p + 28)
        else:
            for i in range(n):
                m[out + i] = _seldom(op, m[a + i * da], m[b + i * db])
