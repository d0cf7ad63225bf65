"""How long a forecast takes, in units that allow for the machine.

    python benchmarks/speed.py NORWAY_FOLDER [OTHER_FOLDER ...]

One unit is the time NumPy takes to draw Poisson deaths for 2,000 draws x 202 cells, 50 times, at the
folder's latest counts. Memory is the peak over all of a command's processes together. The commands
get an empty home folder, so the first finds no compiled code.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import bayespop as bp

COMMAND = [str(Path(sys.executable).with_name("bayespop"))]


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median time of some work."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def memory(process: psutil.Process) -> int:
    """The bytes in a command's processes. The copy that writes the result file counts for what it does not share."""
    return process.memory_info().rss + sum(
        child.memory_full_info().uss if child.cmdline() == process.cmdline() else child.memory_info().rss
        for child in process.children(recursive=True)
    )


def run(*arguments: object, home: Path | None = None, status: int = 0) -> tuple[float, float]:
    """A command's seconds and gigabytes."""
    environment = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR") if home else (), str(home))
    start, peak = time.perf_counter(), 0
    quiet = subprocess.DEVNULL
    process = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=quiet, stderr=quiet, env=environment)
    while True:
        with suppress(psutil.TimeoutExpired):
            if process.wait(0.25) != status:
                raise RuntimeError(f"bayespop {arguments} failed")
            return time.perf_counter() - start, peak / 1e9
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, memory(process))


def main(folder: Path, others: list[str]) -> None:
    deaths = np.tile(bp.read_data(folder).deaths.values[-1].ravel(), (2000, 1))
    rng = np.random.default_rng(1)
    unit = seconds(lambda: [rng.poisson(deaths) for _ in range(50)], 5)
    print(f"One unit: {unit:.2f} s on {os.cpu_count()} cores")

    def show(name: str, time: float, memory: float = 0) -> None:
        print(f"{name:<38}{time:6.2f} s {time / unit:6.1f} units" + f" {memory:5.2f} GB" * bool(memory), flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        home, saved = Path(scratch, "home"), Path(scratch, "out", "forecast.nc")
        home.mkdir()
        options = ["--first-year", 1974, "--out", saved.parent, "--seed"]
        show("Whole job, with empty caches", *run("forecast", folder, *options, 1, home=home))
        for other in others:
            show(f"Whole job for {Path(other).name}", *run("forecast", other, *options, 1, home=home))
        for seed in (5, 4, 3, 2, 1):
            show(f"Whole job, seed {seed}", *run("forecast", folder, *options, seed, home=home))
        again = ["forecast", saved, "--seed", 1, "--out", Path(scratch, "again")]
        show("From the saved fit", *run(*again))
        show("From the saved fit, 20,000 draws", *run(*again, "--draws", 20_000))
        show("From the saved fit, with --keep fit", *run(*again, "--keep", "fit"))
        sizes = (path.stat().st_size / 1e6 for path in (saved, Path(scratch, "again", "forecast.nc")))
        print("The result file: {:.0f} MB, and {:.0f} MB with --keep fit".format(*sizes))
        show("--help", seconds(lambda: run("--help")))
        show("A missing file", seconds(lambda: run("forecast", home, status=2)))
        fit = bp.load(saved).fit
        view = bp.Assumption(quantity="tfr", year=2050, median=1.5, interval=[1.2, 1.8])
        show("A new view on a fit in memory", seconds(lambda: fit.forecast(seed=1, assumptions=[view])))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
