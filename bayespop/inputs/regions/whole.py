"""The whole's tables, from its regions' sums and from `national/`."""

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.demography.ages import SEXES, group_matrix, single_ages
from bayespop.errors import InputError
from bayespop.inputs.labels import ALL_AGES, OPEN
from bayespop.inputs.options import spans
from bayespop.inputs.regions.regions import groups_in
from bayespop.inputs.tables import Reading

_MOST_WITHHELD = 0.1  # of a year's events; beyond it the regions' sum would be more estimate than count
_FEWEST_GROUPS = 3
_NOTABLE, _IMPOSSIBLE = 0.001, 0.1  # gaps between the regions' sum and the nation


def filled(table: xr.Dataset) -> np.ndarray:
    """The counts, with each withheld one estimated from its region's share of that cell in other years."""
    counts = table.counts.values
    missing = np.isnan(counts)
    if not missing.any():
        return counts
    complete = ~missing.any((1, 2, 3))
    others = np.nansum(counts[complete], 0) if complete.any() else np.nanmean(counts, 0)
    result = counts.copy()
    for region in np.flatnonzero(~complete):
        known, own = ~missing[region], counts[region]
        overall = np.nansum(own) / max(np.nansum(others * known), 1e-9)
        share = pd.DataFrame(((own + overall) / (others + 1)).reshape(len(own), -1))
        share = share.interpolate(limit_direction="both").fillna(overall).to_numpy().reshape(own.shape)
        result[region] = np.where(known, own, share * others)
    return result


def summed(table: xr.Dataset, flow: str = "", by_age: bool = True) -> pd.DataFrame:
    """The regions' sum as the groups of an ordinary table, in the years that are nearly complete."""
    estimated = filled(table).sum(0)
    counted = np.nansum(table.counts.values, (0, 2, 3))
    usable = counted >= (1 - _MOST_WITHHELD) * estimated.sum((1, 2))
    rows = []
    for at in np.flatnonzero(usable & table.counts.notnull().any(["region", "sex", "age"]).values):
        starts = table.age.values[table.starts.values[at]]
        if by_age and len(starts) < _FEWEST_GROUPS:
            continue
        ages = list(zip(starts, [*starts[1:], OPEN], strict=True)) if len(starts) > 1 else [ALL_AGES]
        for sex, values in zip(table.sex.values, estimated[at][:, table.starts.values[at]], strict=True):
            year = int(table.year[at])
            rows += [(year, flow, str(sex), "", *band, value) for band, value in zip(ages, values, strict=True)]
    return pd.DataFrame(rows, columns=["year", "flow", "sex", "citizenship", "start", "end", "value"])


def joined(first: Reading | None, second: Reading | None) -> Reading | None:
    """The first table, and the second in the years that the first lacks. Years before a gap are dropped."""
    given = [table for table in (first, second) if table is not None and len(table.frame)]
    if not given:
        return None
    rest = [table.frame[~table.frame.year.isin(given[0].frame.year)] for table in given[1:]]
    frame = pd.concat([given[0].frame, *rest]).sort_values("year", kind="stable")
    years = np.unique(frame.year)
    start = years[np.flatnonzero(np.diff(years, prepend=0) > 1)[-1]]
    return Reading(given[0].name, frame[frame.year >= start].reset_index(drop=True), given[0].notes)


def gaps(kind: str, own: pd.Series, national: Reading) -> list[str]:
    """A note if the regions' yearly sums are not the nation's. A gap that cannot be one of definition is refused."""
    theirs = national.frame.groupby("year").value.sum()
    gap = (own / theirs - 1).dropna()
    if gap.empty or gap.abs().max() <= _NOTABLE:
        return []
    year = gap.abs().idxmax()
    text = (
        f"The regions' {kind} do{'es' * (kind == 'population')} not sum to national/{national.name} in "
        f"{spans(gap.index[gap.abs() > _NOTABLE])}: in {year} they have {own[year]:,.0f} and the nation "
        f"{theirs[year]:,.0f} ({gap[year]:+.1%})."
    )
    if abs(gap[year]) > _IMPOSSIBLE and abs(own[year] - theirs[year]) > 100:
        raise InputError(
            f"{text}\nAdd the regions that are missing or remove those counted twice, "
            "and check that national/ describes the same population."
        )
    return [f"{text} The whole has " + ("the regions' sum." if kind == "population" else "the national figures.")]


def _national_ages(national: pd.DataFrame, last_year: int) -> dict[int, np.ndarray]:
    """The nation by sex and single age in each year. After its last count, its cohorts are carried on."""
    top, ages = int(national.start.max()), {}
    for year, rows in national.groupby("year"):
        by_sex = (rows[rows.sex == sex] for sex in SEXES)
        ages[year] = np.stack([single_ages(part.value.to_numpy(), part.start.to_numpy(), top) for part in by_sex])
    latest = max(ages)
    surviving = (ages[latest][:, 1:] + 1) / (ages.get(latest - 1, ages[latest])[:, :-1] + 1)
    for year in range(latest + 1, last_year + 1):
        ages[year] = np.concatenate([ages[year - 1][:, :1], ages[year - 1][:, :-1] * surviving], -1)
    return ages


def population(table: xr.Dataset, name: str, national: Reading | None) -> Reading:
    """The regions' sum, divided within its age groups as the nation is, after the nation's earlier years."""
    own = summed(table)
    if national is None:
        return Reading(name, own)
    pattern, parts = _national_ages(national.frame, int(table.year[-1])), []
    for year, rows in own.groupby("year"):
        starts, counts = groups_in(table, year)
        if year in pattern and len(starts) < national.frame.start.nunique() and starts[-1] < pattern[year].shape[1]:
            ages, weights = np.arange(pattern[year].shape[1]), pattern[year] + 1e-9
            groups = group_matrix(starts, ages)
            single = weights * ((counts.sum(-1) / (weights @ groups)) @ groups.T)
            cells = {"start": ages, "end": [*ages[1:], OPEN], "year": year, "flow": "", "citizenship": ""}
            rows = pd.concat(
                pd.DataFrame(cells | {"sex": sex, "value": people}) for sex, people in zip(SEXES, single, strict=True)
            )
        parts.append(rows[own.columns])
    earlier = Reading(name, national.frame[national.frame.year < own.year.min()])
    return joined(Reading(name, pd.concat(parts)), earlier) or national
