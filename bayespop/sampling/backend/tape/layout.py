"""From recorded steps to a tape: drop the needless ones, and give each buffer its place in memory."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from bayespop.sampling.backend.tape.player import Tape
from bayespop.sampling.backend.tape.recorder import BITS, Recorder, Stage, Step


def finish(recorder: Recorder, vector: np.ndarray, data: Sequence[np.ndarray], result: np.ndarray) -> Tape:
    """The tape that computes `result`. All three are given by their addresses."""
    spans = [(recorder.start(given) if given.size else 0, given.size) for given in (vector, result, *data)]
    lasting = {start >> BITS for start, _ in spans}
    needed, steps = {0, 1, *lasting}, []
    for step in reversed(recorder.steps):
        if step.buffer in needed:
            needed.update(step.reads)
            steps.append(step)
    once = [step for step in reversed(steps) if recorder.stages[step.buffer] < Stage.VECTOR]
    rest = [step for step in reversed(steps) if recorder.stages[step.buffer] == Stage.VECTOR]
    lasting |= {buffer for step in rest for buffer in step.reads if recorder.stages[buffer] < Stage.VECTOR}

    known = {buffer: values for buffer, values in recorder.constants.items() if buffer in needed}
    starts, size = _allocate(recorder.sizes, list(known), sorted(lasting - set(known)), once + rest)

    def placed(addresses: np.ndarray | Sequence[int]) -> np.ndarray:
        addresses = np.array(addresses, np.int64)
        return starts[addresses >> BITS] + (addresses & (1 << BITS) - 1)

    rows, tables, used = np.zeros((len(steps), 9), np.uint32), [np.zeros(1)], 1
    for row, step in zip(rows, once + rest, strict=True):
        row[:4] = step.op, recorder.sizes[step.buffer], starts[step.buffer], used
        row[4 : 4 + len(step.operands)], row[7 : 7 + len(step.moves)] = placed(step.operands), step.moves
        tables += [np.array(step.numbers), placed(step.addresses)]
        used += len(step.numbers) + len(step.addresses)
    places = np.array([(0, size), *(placed([start])[0] + np.array([0, length]) for start, length in spans)])
    table, constants = np.concatenate(tables).astype(np.uint32), np.concatenate(list(known.values()))
    return Tape(rows[: len(once)], rows[len(once) :], table, constants, places)


def _allocate(sizes: list[int], constants: list[int], lasting: list[int], steps: list[Step]) -> tuple[np.ndarray, int]:
    """Each buffer's start, and the memory's size. Room is used again as soon as it is free, while it is in cache."""
    starts, end = np.zeros(len(sizes), np.int64), 0
    for buffer in constants:
        starts[buffer], end = end, end + sizes[buffer]
    free: dict[int, list[int]] = defaultdict(list)

    def place(buffer: int) -> None:
        nonlocal end
        if free[sizes[buffer]]:
            starts[buffer] = free[sizes[buffer]].pop()
        else:
            starts[buffer] = end + (-end % 8 if sizes[buffer] >= 8 else 0)
            end = int(starts[buffer]) + sizes[buffer]

    for buffer in lasting:
        place(buffer)
    fixed = {*constants, *lasting}
    last_read = {buffer: number for number, step in enumerate(steps) for buffer in step.reads}
    for number, step in enumerate(steps):
        if step.buffer not in fixed:
            place(step.buffer)
        for buffer in step.reads:
            if last_read[buffer] == number and buffer not in fixed:
                free[sizes[buffer]].append(starts[buffer])
    return starts, end
