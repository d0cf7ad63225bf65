"""Whether a bad year passes, on Sweden's deaths with simulated shocks added, and on the real years of COVID-19.

python benchmarks/bad_years.py SWEDEN [OTHER_FOLDER ...]
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import bayespop as bp
from bayespop.components.draws import select_draws
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs.arrays import close_ages
from bayespop.sampling.sample import sample
from bayespop.spec.settings import Sampler

SAMPLER = Sampler(chains=2, tune=100, draws=200, attempts=1)
AGES = [5, 25, 40, 70, 90]
OLD, YOUNG_MEN = {"age": slice(65, None)}, {"sex": "male", "age": slice(20, 39)}
SHOCKS = {
    "65 and over, +15% in 2019": ([2019], OLD, 1.15),
    "65 and over, +15% in 2018": ([2018], OLD, 1.15),
    "65 and over, +15% in 2017": ([2017], OLD, 1.15),
    "65 and over, +15% in 2017-2019": ([2017, 2018, 2019], OLD, 1.15),
    "Men of 20-39, +15% in 2019": ([2019], YOUNG_MEN, 1.15),
    "Men of 20-39, +50% in 2019": ([2019], YOUNG_MEN, 1.5),
    "Men of 20-39, +50% in 2017-2019": ([2017, 2018, 2019], YOUNG_MEN, 1.5),
}


def shocked(data: bp.Data, years: list[int], cells: dict, factor: float) -> bp.Data:
    """The data with more deaths in these years and cells."""
    deaths = data.deaths.copy()
    deaths.loc[{"year": years} | cells] *= factor
    return replace(data, deaths=deaths)


def future_rates(data: bp.Data, year: int) -> np.ndarray:
    """The default mortality's draws (draw, sex, age) for that year, always on the same random numbers."""
    component = bp.Model().mortality
    data = component.window(close_ages(data))
    posterior = select_draws(sample(component, data, SAMPLER, seed=1), np.arange(4000) % 400)
    return component.simulate(posterior, data, year - data.last_year, np.random.default_rng(1))[:, -1]


def main(sweden: str, *others: str) -> None:
    data = bp.read_data(sweden).between(1970, 2019)
    calm = np.median(np.log(future_rates(data, 2039)), 0)
    print("The change in 2039's median log death rates, for the sex that moves more, at ages", *AGES)
    for name, shock in SHOCKS.items():
        moved = (np.median(np.log(future_rates(shocked(data, *shock), 2039)), 0) - calm)[:, AGES]
        print(f"{name:<34}", np.take_along_axis(moved, np.abs(moved).argmax(0)[None], 0)[0].round(3), flush=True)
    for folder in (sweden, *others):
        data, rows = bp.read_data(folder), {}
        for last in range(2019, 2024):
            expectancy = life_expectancy(future_rates(data.between(None, last), 2040)).mean(1)
            rows[last] = np.quantile(expectancy, [0.1, 0.5, 0.9])
        print(f"Life expectancy in 2040 in {data.name}, by the data's last year")
        print(pd.DataFrame(rows, ["10%", "median", "90%"]).round(2), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
