"""The default on real populations: convergence, run time, and whether the first forecast year jumps.

    python benchmarks/convergence.py DATA_ROOT [FOLDER_FOR_THE_FITS]

It runs the embedded example, the six countries in DATA_ROOT, and Iceland thinned to a sixth. A jump
is the first year's median less the last observed value, beside the root mean square of the changes
in the twenty years before.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

import bayespop as bp

COUNTRIES = ["iceland", "estonia", "norway", "sweden", "australia", "japan"]


def thinned(data: bp.Data, share: float = 1 / 6, seed: int = 1) -> bp.Data:
    """A simulated smaller population: each birth and death is kept by chance, and the population is scaled."""
    rng = np.random.default_rng(seed)

    def kept(table: xr.DataArray) -> xr.DataArray:
        return (table * 0) + rng.binomial(table.fillna(0).round().astype(int), share)

    population = (data.population * share).round()
    return replace(data, name="thinned", population=population, deaths=kept(data.deaths), births=kept(data.births))


def main(root: Path) -> None:
    populations = [bp.example(), *(bp.read_data(root / name) for name in COUNTRIES)]
    print("| Population | Seconds | Worst R-hat | Least ESS | Divergent | TFR jump | Women's e0 | Men's e0 |")
    for data in [*populations, thinned(populations[1])]:
        start = time.perf_counter()
        forecast = bp.Model().fit(data, seed=1).forecast(seed=1)
        figures = forecast.fit.convergence.values()
        row = [data.name, f"{time.perf_counter() - start:.0f}", f"{max(f.rhat for f in figures):.3f}"]
        row += [f"{min(f.ess for f in figures):,.0f}", f"{max(f.divergent for f in figures):.2%}"]
        for name, sex in (("tfr", None), ("life_expectancy", "female"), ("life_expectancy", "male")):
            past = forecast.observed(name, sex=sex).values
            jump = float(forecast.quantity(name, sex=sex)[:, 0].median()) - past[-1]
            digits = 2 if sex else 3
            row.append(f"{jump:+.{digits}f} ({np.sqrt(np.mean(np.diff(past[-21:]) ** 2)):.{digits}f})")
        print("|", " | ".join(row), "|", flush=True)
        if len(sys.argv) > 2:
            forecast.fit.forecast(draws=500, seed=1).save(Path(sys.argv[2], f"{data.name}.nc"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
