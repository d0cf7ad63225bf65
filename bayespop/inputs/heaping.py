"""Heaping on round ages in a population's tables."""

import numpy as np
import pandas as pd

from bayespop.demography.heaping import AGES_NEEDED, myers, whipple
from bayespop.inputs.options import spans
from bayespop.inputs.tables import Reading

_WHIPPLE, _MYERS = 110, 5  # real differences between cohorts stay below these
_FEWEST = 100  # in the indices' ages


def indices(tables: dict[str, Reading]) -> pd.DataFrame:
    """Whipple's and Myers's indices for each table and year with single ages, and whether they show heaping."""
    rows = []
    for kind in (kind for kind in ("population", "deaths") if kind in tables):
        cells = tables[kind].frame
        single = cells[(cells.end == cells.start + 1) & (cells.start < AGES_NEEDED)]
        by_age = single.groupby(["year", "start"]).value.sum().unstack().reindex(columns=range(AGES_NEEDED)).dropna()
        for year, counts in zip(by_age.index, by_age.to_numpy(), strict=True):
            if (people := counts[23:63].sum()) >= _FEWEST:
                # By chance alone, Whipple's has a standard deviation of 200 / √n, and Myers's a mean of 120 / √n.
                found, chance = (whipple(counts), myers(counts)), 1 / np.sqrt(people)
                heaped = found[0] > _WHIPPLE + 600 * chance or found[1] > _MYERS + 240 * chance
                rows.append((kind, year, *found, heaped))
    return pd.DataFrame(rows, columns=["table", "year", "whipple", "myers", "heaped"])


def advice(found: pd.DataFrame) -> list[tuple[int, str]]:
    """For each table with heaping, its worst year and what to do."""
    said = []
    for kind, heaped in found[found.heaped.astype(bool)].groupby("table", sort=False):
        worst = heaped.loc[heaped.myers.idxmax()]
        text = (
            f"The ages of the {kind} are heaped on round numbers in {spans(heaped.year)}: in {worst.year}, Whipple's "
            f"index is {worst.whipple:.0f} and Myers's {worst.myers:.1f}. A forecast would take the heaps for real "
            "cohorts. Give those years in five-year groups, or in ten-year groups if ages that end in 0 are "
            "preferred to those that end in 5; bayespop then estimates the single ages, with their uncertainty."
        )
        said.append((int(worst.year), text))
    return said
