"""From the rows of a regional table to counts by region, year, sex and age group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.demography.ages import SEXES, group_matrix
from bayespop.errors import InputError
from bayespop.inputs.labels import ALL_AGES, OPEN, THE_REST, Band, dimension, parse_ages, parse_sex, parse_year
from bayespop.inputs.regions.rows import Rows, is_whole

SEX_CODES = {"female": 0, "male": 1, "other": 2, "total": 3}
_OTHER, _TOTAL = 2, 3


def years_of(rows: Rows) -> np.ndarray:
    """The column of years, as numbers."""
    return rows.parsed("year", lambda cell: (year := parse_year(cell)) and year.number, "Write years like 2020.")


def cells(rows: Rows, codes: Sequence[str], places: Sequence[str] = ("region",)) -> pd.DataFrame:
    """Each row's labels as numbers: the position of each of its `places`, year, sex, and its ages' start and end."""
    position = {code: at for at, code in enumerate(codes)}
    advice = "Use the codes of population.csv, which must hold every region."
    frame = pd.DataFrame({place: rows.parsed(place, position.get, advice) for place in places})
    frame["year"], frame["sex"] = years_of(rows), _TOTAL
    frame["start"], frame["end"] = ALL_AGES
    if "sex" in rows.columns:
        frame["sex"] = rows.parsed(
            "sex", lambda cell: SEX_CODES.get(parse_sex(cell or "total") or ""), "Write female or male."
        )
    if "age" in rows.columns:
        bands = parse_ages(pd.unique(rows.columns["age"])) | {"": ALL_AGES}
        known = {label: band for label, band in bands.items() if band != THE_REST}
        frame[["start", "end"]] = rows.parsed("age", known.get, "Write ages like 7, 5-9 or 85+.")
    repeated = frame.assign(**{part: pd.factorize(rows.columns[part])[0] for part in _parts(rows)}).duplicated()
    for row in np.flatnonzero(repeated)[:1]:
        cell = ", ".join(rows.columns[key][row] for key in (*places, "year", "sex", "age") if key in rows.columns)
        raise InputError(f"{rows.name}, line {rows.lines[row]}: the cell {cell} is repeated.\nKeep one row for it.")
    return frame


def _parts(rows: Rows) -> list[str]:
    """Further columns that divide the counts, such as citizenship. They are summed over."""
    return [name for name in rows.columns if name != "region" and dimension(name) in ("part", "citizenship")]


def without_totals(rows: Rows, parents: set[str], places: Sequence[str] = ("region",)) -> Rows:
    """The rows that are no sum of other rows: not those of the whole, of a parent, or of all citizenships."""
    for column in (*places, *_parts(rows)):
        is_sum = rows.parsed(column, lambda label: is_whole(label) or label in parents).astype(bool)
        rows = rows if is_sum.all() and column not in places else rows.keep(~is_sum)
    return rows


def _finest(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the totals over age or sex that stand beside their parts."""
    for is_total in (lambda f: f.start == ALL_AGES.start, lambda f: f.sex == _TOTAL):
        if (total := is_total(frame)).any() and not total.all():
            detailed = (~total & frame.value.notna()).groupby([frame.region, frame.year]).transform("any")
            frame = frame[total != detailed]
    return frame


def _without_subtotals(rows: pd.DataFrame) -> pd.DataFrame:
    """One year's rows, without the age groups that narrower ones of the same region and sex fill exactly."""
    bands = rows.loc[rows.start >= 0, ["start", "end"]].drop_duplicates().to_numpy()
    holds = (bands[:, :1] <= bands[:, 0]) & (bands[:, 1] <= bands[:, 1:])
    for start, end in sorted(bands[holds.sum(1) > 1].tolist(), key=lambda band: band[1] - band[0]):
        own = (rows.start == start) & (rows.end == end)
        first = ~rows.duplicated(["region", "sex", "start", "end"])
        inner = (rows.start >= start) & (rows.end <= end) & ~own & first
        filled = ((rows.end - rows.start) * inner).groupby([rows.region, rows.sex]).transform("sum")
        rows = rows[~own | (filled != end - start)]
    return rows


def _named_by_start(bands: np.ndarray) -> bool:
    """Whether ages such as 0, 5, 10 stand for the groups that start with them."""
    starts = np.unique(bands[:, 0])
    steps = np.diff(starts[2:] if starts[:3].tolist() == [0, 1, 5] else starts)
    single = (bands[:, 1] == bands[:, 0] + 1) | (bands[:, 1] == OPEN)
    return len(starts) > 3 and bool(single.all()) and set(steps) in ({5}, {10})


def _starts(frame: pd.DataFrame, name: str) -> np.ndarray:
    """The finest age groups that all of one year's rows fit into."""
    bands = frame.loc[frame.start >= 0, ["start", "end"]].drop_duplicates().to_numpy()
    if not len(bands) or (frame.start == ALL_AGES.start).any():
        return np.array([0])
    if _named_by_start(bands):
        return np.unique(bands[:, 0])
    edges = np.unique(bands[bands < OPEN])
    inside = (bands[:, :1] < edges) & (edges < bands[:, 1:])
    if inside.any():  # regions may differ in their groups, but one region's must not overlap
        rows = frame[frame.start >= 0].drop_duplicates(["region", "sex", "start", "end"])
        rows = rows.sort_values(["region", "sex", "start"])
        before = rows.groupby(["region", "sex"])[["start", "end"]].shift()
        for row in np.flatnonzero(rows.start < before.end)[:1]:
            first, second = (Band(*map(int, ages[["start", "end"]].iloc[row])) for ages in (before, rows))
            raise InputError(
                f"{name}: the ages {first} and {second} overlap in {rows.year.iloc[row]}.\n"
                "Remove the rows of the wider group."
            )
    return edges[~inside.any(0) & (edges <= bands[:, 0].max())]


def to_table(frame: pd.DataFrame, codes: Sequence[str], name: str, complete: bool = False) -> xr.Dataset | None:
    """A table of `Regions` from `cells` with a `value`; None if all are withheld.

    An empty cell is withheld. An absent row is zero, as offices leave zeros out, unless the region has
    no row at all in that year and the table is not known to be `complete`. People of unknown age or
    sex are spread in proportion to the others.
    """
    frame = _finest(frame)
    known = frame.year[frame.value.notna()]
    if known.empty:
        return None
    years = np.arange(known.min(), known.max() + 1)
    by_year = {year: _without_subtotals(rows) for year, rows in frame[frame.year.isin(known.unique())].groupby("year")}
    starts = {year: _starts(rows, name) for year, rows in by_year.items()}
    ages = np.unique(np.concatenate(list(starts.values())))
    sexes = ["total"] if (frame.sex == _TOTAL).any() else SEXES
    counts = np.full((len(codes), len(years), len(sexes), len(ages)), np.nan)
    layout = np.tile(ages == ages[0], (len(years), 1))
    for year, rows in by_year.items():
        layout[year - years[0]] = np.isin(ages, starts[year])
        group = np.clip(np.searchsorted(starts[year], rows.start, side="right") - 1, 0, None)
        sex = rows.sex.to_numpy() * (len(sexes) > 1)
        placed = (sex != _OTHER) & ((rows.start >= 0) | (len(starts[year]) == 1)).to_numpy()
        region, value = rows.region.to_numpy(), rows.value.to_numpy()
        found = np.zeros((len(codes), len(sexes), len(ages)))
        at = np.searchsorted(ages, starts[year])[group]
        np.add.at(found, (region[placed], sex[placed], at[placed]), value[placed])
        rest = np.bincount(region[~placed], np.nan_to_num(value[~placed]), len(codes))
        found *= 1 + (rest / np.maximum(np.nansum(found, (1, 2)), 1e-9))[:, None, None]
        if not complete:
            found[~np.isin(np.arange(len(codes)), region)] = np.nan
        counts[:, year - years[0]] = found
    return xr.Dataset(
        {"counts": (("region", "year", "sex", "age"), counts), "starts": (("year", "age"), layout)},
        {"region": np.array(codes, dtype=object), "year": years, "sex": sexes, "age": ages},
    )


def regroup(counts: np.ndarray, starts: np.ndarray, into: np.ndarray) -> np.ndarray:
    """Counts (sex, group, region) summed into coarser groups. A withheld cell makes its group missing."""
    matrix = group_matrix(into, starts).T
    return np.where(matrix @ np.isnan(counts) > 0, np.nan, matrix @ np.nan_to_num(counts))
