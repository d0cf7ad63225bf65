"""Write the simulated regions: python data/simulated-regions/generate.py [FOLDER]. Nothing in it was observed.

People move between regions one by one, by a gravity model. That is not how bayespop's model of regions works,
so the example is a fair test of it.
"""

import json
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayespop.demography.ages import MOTHERS_AGES, SEXES, group_matrix
from bayespop.demography.life_table import cohort_risk, survivors

SEED = 2023
YEARS = np.arange(2005, 2025)
BURN_IN = 30  # years that are simulated first and dropped
AGES = np.arange(101)
GROUPS = np.arange(0, 95, 5)
MOTHERS_GROUPS = np.arange(15, 50, 5)


class Region(NamedTuple):
    """A region's name and parent, its first size, and how it differs from the rest."""

    name: str
    parent: str
    people: int
    appeal: float = 1  # multiplies the moves to it
    students: float = 1  # multiplies them again at ages 18-21, and the moves from it at 24-28
    fertility: float = 1
    lateness: float = 0  # years added to the mothers' mean age
    mortality: float = 1


PARENTS = {"N": "North", "C": "Centre", "S": "South"}
REGIONS = {
    "N1": Region("Far Isle", "N", 900, appeal=0.75, students=0.5, fertility=1.15, lateness=-1, mortality=1.1),
    "N2": Region("Fells", "N", 14_000, appeal=0.85, students=0.6, fertility=1.15, lateness=-1, mortality=1.1),
    "N3": Region("Mine Town", "N", 45_000, appeal=0.85, students=0.7, lateness=-1.5, mortality=1.25),
    "N4": Region("North Port", "N", 80_000, appeal=0.95, mortality=1.1),
    "C1": Region("Lakes", "C", 25_000, students=0.6, fertility=1.1, mortality=0.95),
    "C2": Region("Suburbs", "C", 110_000, appeal=1.25, students=0.5, fertility=1.1, lateness=1, mortality=0.85),
    "C3": Region("Capital", "C", 300_000, appeal=1.05, students=1.3, fertility=0.88, lateness=1.5),
    "C4": Region("College Town", "C", 50_000, students=4, fertility=0.8, lateness=2, mortality=0.9),
    "S1": Region("Downs", "S", 18_000, appeal=0.9, students=0.6, fertility=1.12),
    "S2": Region("Plains", "S", 60_000, appeal=0.95, students=0.7, fertility=1.08, lateness=-0.5),
    "S3": Region("Market Town", "S", 35_000, students=0.8, fertility=1.05),
    "S4": Region("South Coast", "S", 70_000, appeal=1.1, students=0.7, mortality=0.92),
}
TRAITS = pd.DataFrame(REGIONS.values(), list(REGIONS))
MOVING = 0.008 + 0.03 * np.exp(-AGES / 7) + 0.1 * np.exp(-0.09 * (AGES - 21) - np.exp(-0.45 * (AGES - 20.0)))


def death_rates(year: int) -> np.ndarray:
    """By sex and age, falling by 1.6% a year."""
    rates = 0.00012 + 0.004 * (AGES == 0) + np.array([[0.000011], [0.000018]]) * np.exp(0.104 * AGES)
    return np.minimum(rates * 0.984 ** (year - 2005), 0.7)


def simulate(rng: np.random.Generator) -> dict[str, list[np.ndarray]]:
    """Each year's counts (region, sex, age)."""
    start = survivors(death_rates(YEARS[0] - BURN_IN)) * np.exp(-0.005 * AGES)
    people = rng.poisson(TRAITS.people.values[:, None, None] * start / start.sum())
    count = len(REGIONS)
    leaving = np.where((AGES >= 24) & (AGES <= 28), np.maximum(TRAITS.students.values[:, None], 1) ** 0.6, 1) * MOVING
    studying = np.where((AGES >= 18) & (AGES <= 21), TRAITS.students.values[:, None], 1)
    mothers = np.exp(-0.5 * ((MOTHERS_AGES - 30 - TRAITS.lateness.values[:, None]) / 5.2) ** 2)
    mothers *= (TRAITS.fertility.values / mothers.sum(1))[:, None]
    fashion, tfr, boom = np.zeros(count), 0.0, 0.0
    record: dict[str, list[np.ndarray]] = {}
    for year in range(YEARS[0] - BURN_IN, YEARS[-1] + 1):
        fashion = 0.8 * fashion + rng.normal(0, 0.04, count)
        tfr, boom = 0.9 * tfr + rng.normal(0, 0.02), 0.6 * boom + rng.normal(0, 0.2)
        births = rng.poisson(1.75 * np.exp(tfr) * mothers * people[:, 0, MOTHERS_AGES])
        boys = rng.binomial(births.sum(1), 0.513)
        cohorts = np.concatenate([np.stack([births.sum(1) - boys, boys], 1)[..., None], people[..., :-1]], -1)
        cohorts[..., -1] += people[..., -1]
        deaths = rng.binomial(cohorts, cohort_risk(TRAITS.mortality.values[:, None, None] * death_rates(year)))
        cohorts -= deaths

        pull = (people.sum((1, 2)) * TRAITS.appeal.values * np.exp(fashion))[:, None] * studying
        pull /= pull.sum(0)
        movers = rng.binomial(cohorts, leaving[:, None])
        moves = rng.multinomial(movers, pull.T)  # (origin, sex, age, destination); some stay in their region
        moves *= 1 - np.eye(count, dtype=int)[:, None, None]
        internal_out, internal_in = moves.sum(-1), moves.sum(0).transpose(2, 0, 1)
        emigration = rng.binomial(cohorts - internal_out, 0.2 * MOVING)
        immigration = rng.poisson(0.3 * np.exp(boom) * MOVING * start / start.sum() * 800_000 * pull[:, None])

        died = rng.binomial(deaths, 0.5 * (AGES > 0))  # before their birthday
        found = {"population": people, "births": births, "deaths": deaths - died + np.roll(died, -1, -1)}
        found |= {"immigration": immigration, "emigration": emigration}
        found |= {"internal_in": internal_in, "internal_out": internal_out}
        for name, counts in found.items() if year >= YEARS[0] else ():
            record.setdefault(name, []).append(counts)
        people = cohorts + internal_in - internal_out + immigration - emigration
    record["population"].append(people)
    return record


def table(columns: dict[str, list[np.ndarray]], starts: np.ndarray, ages: np.ndarray) -> pd.DataFrame:
    """Counts in age groups, one row a cell."""
    ends = [*(f"-{start - 1}" for start in starts[1:]), "+" if ages[-1] == AGES[-1] else f"-{ages[-1]}"]
    grouped = {name: np.stack(years, 1) @ group_matrix(starts, ages).astype(int) for name, years in columns.items()}
    shape = next(iter(grouped.values())).shape
    labels = {"region": list(REGIONS), "year": YEARS[0] + np.arange(shape[1])} | ({"sex": SEXES} if shape[3:] else {})
    labels["age"] = [f"{start}{end}" for start, end in zip(starts, ends, strict=True)]
    cells = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame({name: counts.ravel() for name, counts in grouped.items()}, cells).reset_index()


def outlines(rng: np.random.Generator) -> dict:
    """A made-up map: a grid of three rows and four columns, with its corners pushed about."""
    corners = np.stack(np.meshgrid(np.arange(5), -np.arange(4)), -1) + rng.uniform(-0.25, 0.25, (4, 5, 2))
    features = []
    for at, code in enumerate(REGIONS):
        row, column = divmod(at, 4)
        ring = corners[[row, row + 1, row + 1, row, row], [column, column, column + 1, column + 1, column]]
        geometry = {"type": "Polygon", "coordinates": [(0.3 * ring).round(3).tolist()]}
        features.append({"type": "Feature", "properties": {"region": code}, "geometry": geometry})
    return {"type": "FeatureCollection", "features": features}


def main(folder: Path) -> None:
    """Write the tables and the map."""
    rng = np.random.default_rng(SEED)
    record = simulate(rng)
    flows = {name: record[name] for name in ("immigration", "emigration", "internal_in", "internal_out")}
    tables = {name: table({name: record[name]}, GROUPS, AGES) for name in ("population", "deaths")}
    tables["births"] = table({"births": record["births"]}, MOTHERS_GROUPS, MOTHERS_AGES)
    tables["migration"] = table(flows, np.array([0, 15, 20, 25, 30, 40, 65]), AGES)
    for name, frame in tables.items():
        frame.to_csv(folder / f"{name}.csv.gz", index=False, compression={"method": "gzip", "mtime": 0})
    rows = [(code, region.name, region.parent) for code, region in REGIONS.items()]
    rows += [(code, name, "") for code, name in PARENTS.items()]
    pd.DataFrame(rows, columns=["region", "name", "parent"]).to_csv(folder / "regions.csv", index=False)
    (folder / "map.geojson").write_text(json.dumps(outlines(rng)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
