"""How long regional forecasts take, for the table of speed in docs/regions.md.

    python benchmarks/regions_speed.py NORWAY_FOLDER REGIONAL_FOLDER... [--out DIR] [--map FILE]

Each job is `bayespop forecast FOLDER --horizon 25 --draws 1000`, report included. The unit is that of speed.py.
Processor time, in units of processor time, holds on a busy machine too. Memory is the peak of all processes together.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from speed import run

import bayespop as bp


def unit(norway: Path) -> np.ndarray:
    """One unit, by the clock and in processor time."""
    deaths, rng = np.tile(bp.read_data(norway).deaths.values[-1].ravel(), (2000, 1)), np.random.default_rng(1)
    times = []
    for _ in range(3):
        start = np.array([time.perf_counter(), time.process_time()])
        for _ in range(50):
            rng.poisson(deaths)
        times.append([time.perf_counter(), time.process_time()] - start)
    return np.median(times, 0)


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("norway", type=Path)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, help="keep the forecasts here")
    parser.add_argument("--map", type=Path, help="outlines, if there is one folder")
    options = parser.parse_args()
    clock, processor = unit(options.norway)
    print(f"One unit: {clock:.2f} s, and {processor:.2f} s of processor time, on {os.cpu_count()} cores", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for folder in options.folders:
            out, before = (options.out or Path(scratch)) / folder.name, children_seconds()
            job = ["forecast", folder, "--horizon", 25, "--draws", 1000, "--seed", 1, "--out", out]
            seconds, memory = run(*job, *(["--map", options.map] if options.map else []))
            used = children_seconds() - before
            saved, report = ((out / name).stat().st_size / 1e6 for name in ("forecast.nc", "report.html"))
            print(
                f"{folder.name}: {seconds:.0f} s, {seconds / clock:.0f} units; processor {used:.0f} s, "
                f"{used / processor:.0f} units; {memory:.2f} GB; forecast.nc {saved:,.0f} MB, report {report:.1f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
