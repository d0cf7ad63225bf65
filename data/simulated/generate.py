"""Write the simulated country: python data/simulated/generate.py [FOLDER]. Nothing in it was observed."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from bayespop.demography import cohort, curves
from bayespop.demography.ages import MOTHERS_AGES, SEXES, group_matrix
from bayespop.demography.life_table import survivors
from bayespop.inputs.export import write_table

SEED = 2015
YEARS = np.arange(1985, 2025)
BURN_IN = 40  # years that are simulated first and dropped
AGES = np.arange(101)
GROUPS = np.array([0, 1, *range(5, 100, 5)])
MOTHERS_GROUPS = np.arange(15, 50, 5)
MIGRANTS_GROUPS = np.array([0, 5, 10, 15, 20, 25, 30, 35, 40, 50, 60])

# For each flow, in persons: its intercept, its coefficients by series and lag, and its shocks' standard deviation.
EQUATIONS = {}
for sex, size in (("female", 1.0), ("male", 1.2)):
    EQUATIONS |= {
        f"immigration_foreign_{sex}": (
            2400 * size,
            {("own", 1): 0.55, ("unemployment", 0): -200 * size, ("gdp_growth", 0): 80 * size, ("boom", 0): 900 * size},
            200 * size,
        ),
        f"emigration_foreign_{sex}": (
            -200 * size,
            {("own", 1): 0.3, (f"immigration_foreign_{sex}", 1): 0.3, ("unemployment", 0): 100 * size},
            110 * size,
        ),
        f"emigration_national_{sex}": (300, {("own", 1): 0.5, (f"graduates_{sex}", 2): 0.2}, 100),
        f"immigration_national_{sex}": (
            100,
            {("own", 1): 0.4, (f"emigration_national_{sex}", 1): 0.4, ("gdp_growth", 0): 40},
            90,
        ),
    }
SEXES_CORRELATION = 0.7  # between the shocks to women's and men's flows of one kind


def economy(years: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Growth with some memory, unemployment that rises when growth is slow, and graduates."""
    growth, unemployment, graduates, rows = 2.5, 0.0, np.zeros(2), []
    for _ in years:
        growth = 2.5 + 0.4 * (growth - 2.5) + rng.normal(0, 2)
        unemployment = 0.75 * unemployment - 0.04 * (growth - 2.5) + rng.normal(0, 0.12)
        graduates = 0.6 * graduates + rng.normal(0, 250) + rng.normal(0, 150, 2)
        rows.append((5 * np.exp(unemployment), growth, *np.round(graduates + np.array([4400, 3800]))))
    return pd.DataFrame(rows, years, ["unemployment", "gdp_growth", "graduates_female", "graduates_male"]).round(2)


def migrate(covariates: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """The eight flows, by EQUATIONS. The boom lasts from 2004 to 2007."""
    table = covariates.assign(boom=covariates.index.isin(range(2004, 2008)), **dict.fromkeys(EQUATIONS, 2000.0))
    for year in table.index[2:]:
        common, separate = np.tile(rng.standard_normal(4), 2), rng.standard_normal(8)
        shocks = np.sqrt(SEXES_CORRELATION) * common + np.sqrt(1 - SEXES_CORRELATION) * separate
        for (flow, (intercept, terms, sd)), shock in zip(EQUATIONS.items(), shocks, strict=True):
            effects = (k * table.at[year - lag, flow if name == "own" else name] for (name, lag), k in terms.items())
            table.at[year, flow] = max(round(intercept + sum(effects) + sd * shock), 0)
    return table[list(EQUATIONS)].astype(int)


def grouped(counts: np.ndarray, starts: np.ndarray, ages: np.ndarray = AGES) -> list[tuple[str, int]]:
    """Labels of age groups and the counts in them."""
    ends = [*(starts[1:] - 1), "+" if ages[-1] == AGES[-1] else ages[-1]]
    labels = [f"{a}+" if b == "+" else f"{a}" if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)]
    return list(zip(labels, (counts @ group_matrix(starts, ages)).astype(int), strict=True))


def country() -> dict[str, pd.DataFrame]:
    """Every table, by the name of its file."""
    for_economy, for_flows, rng, for_trends = np.random.default_rng(SEED).spawn(4)
    years = np.arange(YEARS[0] - BURN_IN, YEARS[-1] + 1)
    covariates = economy(years, for_economy)
    flows = migrate(covariates, for_flows)
    people = np.round(4500 * survivors(curves.standard_death_rates(AGES))).astype(int)
    population, deaths, births, migration, progress, swing = [], [], [], [], 0.0, 0.0
    for year in years:
        net, moved = np.zeros(people.shape), {}
        for flow in EQUATIONS:
            direction, citizenship, sex = flow.split("_")
            peak = (
                19 + 2 * (citizenship == "foreign") + 2 * ((direction == "immigration") != (citizenship == "foreign"))
            )
            by_age = moved[flow] = rng.multinomial(flows.at[year, flow], curves.rogers_castro(AGES, mu2=peak))
            reached = (by_age + by_age @ group_matrix(AGES, AGES + 1)) / 2
            net[SEXES.index(sex)] += reached if direction == "immigration" else -reached
        progress, swing = progress + for_trends.normal(0.016, 0.012), 0.9 * swing + for_trends.normal(0, 0.025)
        death_rates = curves.standard_death_rates(AGES) * np.exp((0.6 - progress) * curves.standard_improvement(AGES))
        fertility = 1.85 * np.exp(swing) * curves.standard_fertility(MOTHERS_AGES - 0.06 * (year - 2000))
        step = cohort.step(people, fertility, death_rates, net, 0.513, rng)
        # The cohort step counts deaths by age reached; about half die before that birthday.
        early = rng.binomial(step.deaths[:, 1:], 0.5)
        at_death = step.deaths - np.pad(early, ((0, 0), (1, 0))) + np.pad(early, ((0, 0), (0, 1)))
        by_mother = fertility * (people + step.population)[0, MOTHERS_AGES]
        by_mother = rng.multinomial(step.births.sum(), by_mother / by_mother.sum())
        people = step.population
        births += [(year, *cell) for cell in grouped(by_mother, MOTHERS_GROUPS, MOTHERS_AGES)]
        for row, sex in enumerate(SEXES):
            population += [(year + 1, sex, *cell) for cell in grouped(people[row], GROUPS)]
            deaths += [(year, sex, *cell) for cell in grouped(at_death[row], GROUPS)]
            for label in ("foreign", "national"):
                both = (
                    grouped(moved[f"{way}_{label}_{sex}"], MIGRANTS_GROUPS) for way in ("immigration", "emigration")
                )
                migration += [(year, sex, label, *came, left[1]) for came, left in zip(*both, strict=True)]
    tables = {
        "population": pd.DataFrame(population, columns=["year", "sex", "age", "population"]),
        "deaths": pd.DataFrame(deaths, columns=["year", "sex", "age", "deaths"]),
        "births": pd.DataFrame(births, columns=["year", "age", "births"]),
        "migration": pd.DataFrame(
            migration, columns=["year", "sex", "citizenship", "age", "immigration", "emigration"]
        ),
        "covariates": covariates.rename_axis("year").reset_index(),
    }
    return {name: table[table.year >= YEARS[0]] for name, table in tables.items()}


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    for name, table in country().items():
        write_table(table, folder / f"{name}.csv")
