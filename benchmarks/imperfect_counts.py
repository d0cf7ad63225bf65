"""What missing years and a stated coverage do to the default forecast, 20 years on.

    python benchmarks/imperfect_counts.py DATA

The population is kept for the base year and every fifth year before it, with and without the recorded flows.
"""

import sys
from dataclasses import replace

import numpy as np

import bayespop as bp

HORIZON, DRAWS = 20, 10_000
SHORT = {"distribution": "Normal", "mu": 0.97, "sigma": 0.01}


def totals(fit: bp.Fit) -> np.ndarray:
    """The population (draw, year), in batches that spare memory."""
    batches = (fit.forecast(HORIZON, DRAWS // 5, seed, workers=1) for seed in range(5))
    return np.concatenate([batch.quantity("population").values for batch in batches])


if __name__ == "__main__":
    data = bp.read_data(sys.argv[1])
    data = data.between(max(data.last_year - 59, data.first_year))
    censuses = replace(data, population=data.population.where((data.last_year + 1 - data.population.year) % 5 == 0))
    cases = {
        "Every year": (bp.Model(), data),
        "Every fifth year": (bp.Model(), censuses),
        "Every fifth year, without flows": (bp.Model(), replace(censuses, migration=None)),
        "Coverage of 0.97 ± 0.01": (bp.Model(coverage={"population": SHORT}), data),
    }
    count = float(data.population[-1].sum())
    print("| Population | Base over the count | Its spread | Median | Width of the 80% interval | Converged |")
    for name, (model, given) in cases.items():
        fit = model.fit(given, seed=1, workers=1)
        people = totals(fit)
        base, (low, median, high) = people[:, 0] / count, np.quantile(people[:, -1], [0.1, 0.5, 0.9])
        figures = f"{np.median(base) - 1:+.2%} | {base.std() / base.mean():.2%} | {median:,.0f} | {high - low:,.0f}"
        print(f"| {name} | {figures} | {not fit.problems} |", flush=True)
    print(bp.variance_shares(fit.forecast(HORIZON, 100, 1, workers=1), workers=1).iloc[[0, 1, 5, 10, 20]].round(2))
