"""Simulation-based calibration (Talts and others 2018) of small versions of the default components.

    python benchmarks/calibration.py [RUNS]

Each run draws parameters from the priors, simulates 20 years of a small population, and fits it.
If the code is right, the true value's rank among the posterior draws is uniform.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats
from simulated_counts import SIMULATORS, draw_truth

import bayespop as bp
from bayespop.running.workers import run_jobs
from bayespop.sampling.sample import sample

SMALL = bp.Model(
    mortality={"age_factors": 3, "sex_factors": 2},
    fertility={"age_factors": 3},
    sampler={"chains": 2, "tune": 100, "draws": 150, "attempts": 1},
)


def ranks(kind: str, run: int) -> dict[str, float]:
    """Where each true value falls among the posterior draws, from 0 to 1."""
    component, rng = SMALL.components[kind], np.random.default_rng(run)
    truth = draw_truth(component, rng)
    posterior = sample(component, SIMULATORS[kind](component, truth, 20, 5000, rng), SMALL.sampler, run)["posterior"]
    return {name: float((posterior[name] < value).mean()) for name, value in truth.items()}


def main(runs: int) -> None:
    for kind in SIMULATORS:
        results = [result for _, result in run_jobs({run: partial(ranks, kind, run) for run in range(runs)})]
        if failures := [result for result in results if isinstance(result, Exception)]:
            raise failures[0]
        table = pd.DataFrame(results)
        summary = {
            "mean rank": table.mean(),
            "in 80%": ((table > 0.1) & (table < 0.9)).mean(),
            "p of uniform": table.apply(lambda column: stats.kstest(column, "uniform").pvalue),
        }
        print(f"\n{kind}, {runs} runs\n{pd.DataFrame(summary).round(3)}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
