"""Work on draws in blocks. Each block has its own random stream, so results do not depend on the workers."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from bayespop.running.cancelling import cancellable
from bayespop.running.jobs import cores, one_thread

BLOCK = 250  # one year of this many draws fits in a core's cache


def blocks(draws: int) -> list[slice]:
    """The draws of each block."""
    return [slice(start, min(start + BLOCK, draws)) for start in range(0, draws, BLOCK)]


def for_blocks(work: Callable[[int, slice], None], draws: int, workers: int | None = None) -> None:
    """Call `work` with each block's number and draws. Threads suffice, as NumPy lets go of Python's lock."""
    parts = blocks(draws)
    with one_thread(), ThreadPoolExecutor(min(cores(workers), 8)) as pool:
        list(pool.map(cancellable(work), range(len(parts)), parts))
