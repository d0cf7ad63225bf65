"""Arithmetic on arrays of addresses, which is noted as steps instead of being done.

Slicing, transposing, broadcasting and joining are left to NumPy, on the addresses, and so take no steps.
An address is a buffer's number in the high bits and a position in the low bits.
"""

from collections.abc import Hashable, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from bayespop.sampling.backend.tape.machine import Op

BITS = 32
_MAX_NUMBERS, _MAX_STEPS = 20_000_000, 100_000  # beyond these, recording takes long and XLA is as quick
_LONG_ROW = 16  # numbers that are quicker to copy together than one by one
_NO_ADDRESSES = np.zeros(0, np.int64)


class UnrecordableError(NotImplementedError):
    """The function has an operation that a tape lacks, or is too large for one."""


class Stage(IntEnum):
    """What a buffer depends on."""

    CONSTANT = 0
    DATA = 1
    VECTOR = 2


class Step(NamedTuple):
    """One step of `machine.play`. Its table is `numbers` and then `addresses`."""

    op: int
    buffer: int
    operands: Sequence[int]
    moves: Sequence[int]
    numbers: Sequence[int]
    addresses: np.ndarray
    reads: list[int]  # buffers


class Recorder:
    """The steps so far, with each buffer's size and stage."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.sizes: list[int] = []
        self.stages: list[Stage] = []
        self.constants: dict[int, np.ndarray] = {}
        self._seen: dict[Hashable, np.ndarray] = {}  # so that nothing is computed twice
        self._numbers = 0
        self.zero, self.one = self.constant(0), self.constant(1)

    def buffer(self, shape: tuple[int, ...], stage: Stage) -> np.ndarray:
        """The addresses of a new buffer."""
        self.sizes.append(size := int(np.prod(shape)))
        self.stages.append(stage)
        self._numbers += size
        if self._numbers > _MAX_NUMBERS or len(self.steps) > _MAX_STEPS:
            raise UnrecordableError("it is too large")
        return (np.arange(size) + ((len(self.sizes) - 1) << BITS)).reshape(shape)

    def constant(self, values: Any) -> np.ndarray:
        """The addresses of known numbers. Whole numbers and truth values are held as floats too."""
        values = np.asarray(values, float)
        if values.size > 1 and (values == values.flat[0]).all():
            return np.broadcast_to(self.constant(values.flat[0]), values.shape)
        if (key := values.tobytes()) not in self._seen:
            self.constants[len(self.sizes)] = values.ravel()
            self._seen[key] = self.buffer((values.size,), Stage.CONSTANT)
        return self._seen[key].reshape(values.shape)

    def known(self, addresses: np.ndarray) -> np.ndarray | None:
        """The numbers at these addresses, if all are constants."""
        values, buffers = np.empty(addresses.shape), addresses >> BITS
        for buffer in np.unique(buffers).tolist():
            if buffer not in self.constants:
                return None
            values[buffers == buffer] = self.constants[buffer][addresses[buffers == buffer] - (buffer << BITS)]
        return values

    def _step(
        self,
        op: int,
        size: int,
        operands: Sequence[int] = (),
        moves: Sequence[int] = (),
        numbers: Sequence[int] = (),
        addresses: np.ndarray = _NO_ADDRESSES,
    ) -> np.ndarray:
        key = (op, size, tuple(operands), tuple(moves), tuple(numbers), addresses.tobytes())
        if key not in self._seen:
            reads = sorted({*(address >> BITS for address in operands), *np.unique(addresses >> BITS).tolist()})
            self.steps.append(Step(op, len(self.sizes), operands, moves, numbers, addresses, reads))
            self._seen[key] = self.buffer((size,), max(Stage.DATA, *(self.stages[buffer] for buffer in reads)))
        return self._seen[key]

    def start(self, addresses: np.ndarray) -> int:
        """Where these numbers stand one after another. If they do so nowhere, they are brought together."""
        flat = addresses.ravel()
        breaks = np.flatnonzero(np.diff(flat) != 1) + 1
        if not len(breaks):
            return int(flat[0])
        if (length := int(np.gcd.reduce([*breaks, len(flat)]))) >= _LONG_ROW:
            return int(self._step(Op.COPY, len(flat), numbers=[length], addresses=flat[::length])[0])
        return int(self._step(Op.GATHER, len(flat), addresses=flat)[0])

    def each(self, op: int, *operands: np.ndarray) -> np.ndarray:
        """A function of each element. SELECT takes what to give if false, what if true, and the condition."""
        operands = tuple(np.broadcast_arrays(*operands))
        shape = operands[0].shape
        if not operands[0].size:
            return operands[0]
        if op in (Op.ADD, Op.MUL):
            first, second = (given == (self.zero if op == Op.ADD else self.one) for given in operands)
            if (first | second).all():
                return np.where(first, operands[1], operands[0])
        for axis in np.flatnonzero(np.array(shape) > 1):  # what is only repeated is computed once
            firsts = tuple(given.take([0], axis) for given in operands)
            if all((given == first).all() for given, first in zip(operands, firsts, strict=True)):
                operands = firsts
        order = next((order for order in map(_memory_order, operands) if order is not None), range(len(shape)))
        operands = tuple(given.transpose(order) for given in operands)
        moving = [place == 2 or bool((given != given.flat[0]).any()) for place, given in enumerate(operands)]
        starts = [self.start(its) if moves else int(its.flat[0]) for its, moves in zip(operands, moving, strict=True)]
        if op in (Op.ADD, Op.MUL) and (moving[0], starts[0]) < (moving[1], starts[1]):
            starts, moving = starts[::-1], moving[::-1]
        result = self._step(op, operands[0].size, starts, moving[:2]).reshape(operands[0].shape)
        return np.broadcast_to(result.transpose(np.argsort(order)), shape)

    def row_sums(self, matrix: np.ndarray) -> np.ndarray:
        """The sum of each row."""
        rows, length = matrix.shape
        if length <= 1 or not rows:
            return matrix[:, 0] if length else np.full(rows, self.zero)
        if rows == 1:
            return self._step(Op.SUM, 1, [self.start(np.sort(matrix))], numbers=[length])
        return self.product(matrix, np.full((length, 1), self.one))[:, 0]

    def segment_sums(self, terms: np.ndarray, segments: np.ndarray, size: int) -> np.ndarray:
        """For each of `size` segments, the sum of the terms that belong to it."""
        counts = np.bincount(segments, minlength=size)
        if counts.max(initial=0) <= 1:
            sums = np.full(size, self.zero)
            sums[segments] = terms
            return sums
        addresses = terms[np.argsort(segments, kind="stable")]
        return self._step(Op.SEGMENTS, size, numbers=counts.tolist(), addresses=addresses)

    def product(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Of two matrices. BLAS reads by columns, so it is asked for the transpose."""
        (rows, inner), columns = left.shape, right.shape[1]
        if rows == 1 and columns > 1:
            return self.product(right.T, left.T).T
        start, turned, stride = self._matrix(left)
        if columns == 1:
            numbers = [ord("N"), rows, inner, stride, 1] if turned else [ord("T"), inner, rows, stride, 1]
            return self._step(Op.GEMV, rows, [start, self.start(right)], numbers=numbers)[:, None]
        other, other_turned, other_stride = self._matrix(right)
        numbers = [ord("NT"[other_turned]), ord("NT"[turned]), columns, rows, inner, other_stride, stride, columns]
        return self._step(Op.GEMM, rows * columns, [other, start], numbers=numbers).reshape(rows, columns)

    def _matrix(self, matrix: np.ndarray) -> tuple[int, bool, int]:
        """Its start, whether it is stored by columns, and the distance between its rows or columns."""
        for turned, lines in ((False, matrix), (True, matrix.T)):
            start, length = int(lines[0, 0]), lines.shape[1]
            stride = int(lines[1, 0]) - start if len(lines) > 1 else length
            regular = lines == start + stride * np.arange(len(lines))[:, None] + np.arange(length)
            if stride >= length and lines[-1, -1] >> BITS == start >> BITS and regular.all():
                return start, turned, stride
        return self.start(matrix), False, matrix.shape[1]

    def cholesky(self, matrix: np.ndarray) -> np.ndarray:
        """The lower factor."""
        root = self._step(Op.CHOLESKY, matrix.size, [self.start(matrix)], numbers=[len(matrix)])
        return np.where(np.tri(len(matrix), dtype=bool), root.reshape(matrix.shape), self.zero)

    def solve(self, triangle: np.ndarray, right: np.ndarray, lower: bool, unit_diagonal: bool) -> np.ndarray:
        """The matrix x for which `triangle @ x` is `right`."""
        size, columns = right.shape
        numbers = [*map(ord, ("R", "LU"[lower], "N", "NU"[unit_diagonal])), columns, size, size, columns]
        starts = [self.start(triangle), self.start(right)]
        return self._step(Op.SOLVE, right.size, starts, numbers=numbers).reshape(right.shape)


def _memory_order(addresses: np.ndarray) -> list[int] | None:
    """The order of axes in which these numbers stand one after another, if there is one."""
    if addresses.ndim < 2:
        return None
    corner = addresses[(slice(2),) * addresses.ndim]
    strides = [corner.take(-1, axis).flat[0] - corner.flat[0] for axis in range(corner.ndim)]
    order = sorted(range(addresses.ndim), key=lambda axis: -strides[axis])
    return order if (np.diff(addresses.transpose(order).ravel()) == 1).all() else None
