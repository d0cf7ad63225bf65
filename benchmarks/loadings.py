"""How much wider intervals are once a factor model's age patterns are sampled, not fixed beforehand.

    python benchmarks/loadings.py DATA...

Each row gives the widths of 80% intervals for women 30 years on, from 4,000 paths. "Patterns fixed" takes the
same draws and shocks, but holds the baseline and loadings at their posterior means.
"""

import sys

import numpy as np
import xarray as xr

import bayespop as bp
from bayespop.components.draws import posterior_size, select_draws
from bayespop.demography.life_table import life_expectancy

HORIZON, DRAWS, AGES = 30, 4000, [10, 40, 70]
MODELS = {
    "lee-carter": bp.Model.load("lee-carter"),
    "lee-carter-joint": bp.Model.load("lee-carter-joint"),
    "joint-functional": bp.Model(mortality={"model": "joint-functional"}),
}


def widths(fit: bp.Fit, posterior: xr.Dataset) -> str:
    """Of life expectancy in years, and of the log death rates at `AGES`."""
    blocks = (posterior.isel(draw=slice(start, start + 500)) for start in range(0, DRAWS, 500))
    component, rng = fit.model.mortality, np.random.default_rng(1)
    rates = np.concatenate([component.simulate(its, fit.window("mortality"), HORIZON, rng)[:, -1] for its in blocks])
    values = np.column_stack([life_expectancy(rates)[:, 0], np.log(rates[:, 0, AGES])])
    return " | ".join(f"{width:.2f}" for width in np.ptp(np.quantile(values, [0.1, 0.9], axis=0), axis=0))


if __name__ == "__main__":
    print("| Data | Model | Life expectancy |", " | ".join(f"Log rate at {age}" for age in AGES), "|")
    for data in map(bp.read_data, sys.argv[1:]):
        for name, model in MODELS.items():
            alone = model.replace(fertility={"model": "constant"}, projection={"migration": False})
            fit = alone.fit(data, seed=1, last_year=2019, workers=1)
            posterior = select_draws(fit["mortality"], np.arange(DRAWS) % posterior_size(fit["mortality"]))
            print(f"| {data.name} | {name} | {widths(fit, posterior)} | {fit.convergence['mortality']}", flush=True)
            if "joint" in name:
                patterns = posterior[["baseline", "factors_curves"]]
                fixed = posterior.assign(patterns.mean("draw").expand_dims(draw=DRAWS))
                print(f"| {data.name} | {name}, patterns fixed | {widths(fit, fixed)} |", flush=True)
