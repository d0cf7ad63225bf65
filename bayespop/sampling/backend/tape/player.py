"""A finished tape, and its use as a function."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bayespop.sampling.backend.tape.machine import play

_LINE = 64  # bytes in a line of the processor's cache


class Tape(NamedTuple):
    """A function of one vector and of data. It holds only arrays, so it can be kept in a file."""

    once: np.ndarray  # the steps that depend on the data alone
    steps: np.ndarray  # the rest
    table: np.ndarray
    constants: np.ndarray  # the start of the memory
    places: np.ndarray  # (start, end) in memory of: all of it, the vector, the result, and each of the data

    def player(self, data: Sequence[np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
        """The function for these data. It has its own memory, and writes each result over the last."""
        whole, *parts = self.places
        room = np.zeros(whole[1] + _LINE // 8)
        memory = room[-room.ctypes.data % _LINE // 8 :]
        memory[: len(self.constants)] = self.constants
        vector, result, *given = (memory[start:end] for start, end in parts)
        for place, values in zip(given, data, strict=True):
            place[:] = np.ravel(values)
        steps, table = self.steps, self.table
        play(self.once, table, memory)

        def function(point: np.ndarray) -> np.ndarray:
            vector[:] = point
            play(steps, table, memory)
            return result

        return function
