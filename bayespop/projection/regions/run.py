"""Run the regions' projector over all blocks of draws, here or on a cluster, and keep what is asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Lock

import numpy as np

from bayespop.projection.regions.projector import Projector, Whole, Year
from bayespop.running.cancelling import cancellable
from bayespop.running.jobs import cores, one_thread
from bayespop.running.progress import status_board
from bayespop.running.workers import run_jobs

# From a block's years and its draws to arrays with the draw first.
Keep = Callable[[Iterable[Year], slice], dict[str, np.ndarray]]
_JOBS = 32  # on a cluster; each takes a copy of the fit


def project_regions(
    projector: Projector,
    whole: Whole,
    keep: Keep,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, np.ndarray]:
    """What `keep` makes of every block, joined along the draws. It is the same however the blocks are spread."""
    blocks, draws, lock = projector.blocks(), len(projector.index), Lock()
    kept: dict[str, np.ndarray] = {}
    done = 0
    with status_board(["regions"], progress) as tell:

        def put(block: slice, arrays: dict[str, np.ndarray]) -> None:
            nonlocal done
            with lock:
                for name, values in arrays.items():
                    if name not in kept:
                        kept[name] = np.empty((draws, *values.shape[1:]), values.dtype)
                    kept[name][block] = values
                done += block.stop - block.start
                tell["regions"](f"{done:,} of {draws:,} draws")

        def work(block: slice) -> None:
            put(block, keep(projector.years(block, whole.part(block)), block))

        if scheduler is None:
            # Threads suffice, as NumPy lets go of Python's lock.
            with one_thread(), ThreadPoolExecutor(min(cores(workers), 8)) as pool:
                list(pool.map(cancellable(work), blocks))
        else:
            for block, arrays in _on_cluster(projector, whole, keep, blocks, scheduler):
                put(block, arrays)
    return kept


def _on_cluster(
    projector: Projector, whole: Whole, keep: Keep, blocks: list[slice], scheduler: str
) -> Iterator[tuple[slice, dict[str, np.ndarray]]]:
    size = -(-len(blocks) // _JOBS)
    jobs = {
        start: partial(_job, projector, keep, [(block, whole.part(block)) for block in blocks[start : start + size]])
        for start in range(0, len(blocks), size)
    }
    for _, result in run_jobs(jobs, scheduler=scheduler):
        if isinstance(result, Exception):
            raise result
        yield from result


def _job(projector: Projector, keep: Keep, blocks: list[tuple[slice, Whole]]) -> list[tuple[slice, dict]]:
    with one_thread():
        return [(block, keep(projector.years(block, whole), block)) for block, whole in blocks]
