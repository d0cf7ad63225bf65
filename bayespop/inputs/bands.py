"""From overlapping age bands to groups that hold everybody exactly once."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayespop.demography.ages import split_groups
from bayespop.inputs.cells import describe
from bayespop.inputs.labels import ALL_AGES, OLDEST, OPEN, THE_REST, UNKNOWN_AGE, Band
from bayespop.inputs.options import Notes, Unsettled, spans

SERIES = ["flow", "sex", "citizenship"]
Counts = dict[Band, float]


class Gap(NamedTuple):
    """The first cell that a year lacks, and whether the file marks most of the year as missing."""

    cell: dict
    unpublished: bool


@lru_cache(maxsize=256)
def _chain(bands: frozenset[Band], first: int) -> tuple[Band, ...]:
    """The finest run of adjoining bands from `first`, among those that reach furthest."""
    best: dict[int, tuple[Band, ...]] = {first: ()}
    for band in sorted(bands):
        if band.start in best and len(best[band.start]) >= len(best.get(band.end, ())):
            best[band.end] = (*best[band.start], band)
    closed = max(end for end in best if end < OPEN)
    # Single ages that run past 100 leave nobody out, so a band such as 65+ beside them is a subtotal.
    if OPEN in best and not (closed > 100 and best[OPEN][-1].start < 100):
        return best[OPEN]
    return best[closed]


def _explicit(counts: Counts) -> Counts:
    """The known ages, with ends for bands that are named only by their start."""
    known = {band: value for band, value in counts.items() if band.start >= 0}
    starts = sorted(band.start for band in known)
    steps = np.diff(starts)
    if len(starts) > 3 and all(band.end in (band.start + 1, OPEN) for band in known):
        regular = steps[2:] if starts[:3] == [0, 1, 5] else steps
        if set(regular) in ({5}, {10}):
            ends = [*starts[1:], starts[-1] + int(steps[-1])]
            known = {
                Band(band.start, max(band.end, end)): known[band] for band, end in zip(sorted(known), ends, strict=True)
            }
    oldest = [band.start for band in known if band.start >= 100 and band.end == band.start + 1]
    for age in range(min(oldest, default=0), max(oldest, default=0)) if Band(99, 100) in known else ():
        known.setdefault(Band(age, age + 1), 0)  # tables leave out the highest ages at which there is nobody
    if THE_REST in counts:
        start = max((band.end for band, value in known.items() if band.end < OPEN and value >= 0), default=0)
        known.setdefault(Band(start, OPEN), counts[THE_REST])
    return known


def _cover(known: Counts, first: int, last: int) -> Counts | Band:
    """Groups from `first` or below to `last` or above; or else the first band that is lacking."""
    present = frozenset(band for band, value in known.items() if value >= 0)
    starts = sorted({band.start for band in present if band.start <= first}) or [first]
    chain = max((_chain(present, start) for start in starts), key=lambda run: run[-1].end if run else 0)
    end = chain[-1].end if chain else first
    if end >= last and not any(band.start >= end for band in present if known[band]):
        return {band: known[band] for band in chain}
    following = min((band.start for band in present if band.start > end), default=end + 1)
    return min((band for band in known if band.start == end), default=Band(end, following))


def _merged(year: dict[tuple, Counts]) -> dict[tuple, Counts]:
    """One year's series in the groups that they all share."""
    if len({tuple(counts) for counts in year.values()}) == 1:
        return year
    starts = sorted(set.intersection(*({band.start for band in counts} for counts in year.values())))
    bands = [Band(*pair) for pair in zip(starts, [*starts[1:], OPEN], strict=True)]
    return {
        key: {b: sum(value for part, value in counts.items() if b.start <= part.start < b.end) for b in bands}
        for key, counts in year.items()
    }


def absent_years(years: Iterable[int]) -> set[int]:
    """The years between the first and the last that are not among them."""
    present = set(years)
    return set(range(min(present, default=0), max(present, default=0))) - present


def _complete_years(years: list[int], gaps: dict[int, Gap], name: str, latest_run: bool, notes: Notes) -> list[int]:
    """The years with every number. An unpublished year is left out, but a hole in a year is a fault."""
    kept = [year for year in years if year not in gaps]
    if kept and latest_run:
        kept = list(range(max(year for year in kept if year - 1 not in kept), kept[-1] + 1))
    for gap in map(gaps.__getitem__, sorted(gaps)):
        if not kept or not (gap.unpublished or latest_run):
            raise Unsettled(
                f"{name} has no number for {describe(gap.cell)}{'' if kept else ', and no year is complete'}.\n"
                "Add what is missing, with 0 where there were none; or leave out years at the start or the "
                "end, as --select year=FIRST-LAST does on import.",
                *[f"--select=year={max(gaps) + 1}-" if max(gaps) < years[-1] else f"--select=year=-{min(gaps) - 1}"]
                * bool(kept),
            )
    if dropped := set(years) - set(kept):
        notes.warn(f"Left out {spans(dropped)}, for which numbers are missing.")
    return kept


def partition(
    cells: pd.DataFrame,
    name: str,
    notes: Notes,
    *,
    mothers: bool,
    rates: bool = False,
    latest_run: bool = False,
) -> pd.DataFrame:
    """Cells for the complete years, each with every series and every age exactly once."""
    given: dict[tuple, Counts] = {}
    for *labels, start, end, value in zip(
        *(cells[c].tolist() for c in ["year", *SERIES, "start", "end", "value"]), strict=True
    ):
        given.setdefault(tuple(labels), {})[Band(start, end)] = value
    by_age = bool((cells.start >= 0).any())
    known = {key: _explicit(counts) for key, counts in given.items()}
    tops = {key: max((band.end for band in counts), default=0) for key, counts in known.items()}
    lowest = min((band.start for counts in known.values() for band in counts), default=0)
    highest = max((min(b.end, b.start + 1 if b.end == OPEN else OPEN) for c in known.values() for b in c), default=0)
    series = sorted({key[1:] for key in given})
    usual_tops = Counter(tops.values())

    groups: dict[int, dict[tuple, Counts]] = {}
    gaps: dict[int, Gap] = {}
    years = sorted({key[0] for key in given})
    for key in ((year, *one) for year in years for one in series):
        counts, ages, top = given.get(key, {}), known.get(key, {}), tops.get(key, 0)
        if mothers:
            first, last = max(lowest, 15), min(highest, 50)
        else:  # the highest age is open, and may differ from one run of years to another
            first, last = (
                0,
                top if top == OPEN or (top > 80 and usual_tops[top] > len(series)) else max(highest, top),
            )
        total = counts.get(ALL_AGES, np.nan)
        found = _cover(ages, first, last) if by_age else {ALL_AGES: total} if total >= 0 else ALL_AGES
        if isinstance(found, Band) and by_age and not rates and any(value > 0 for value in ages.values()):
            zeroed = _cover({band: np.nan_to_num(value) for band, value in ages.items()}, first, last)
            if isinstance(zeroed, dict) and sum(zeroed.values()) + np.nan_to_num(counts.get(UNKNOWN_AGE, 0)) == total:
                found = zeroed
                notes.say("Read missing cells as zero where the others add up to the stated total.")
        if isinstance(found, Band):
            marks = np.isnan(list((ages or counts).values()))
            cell = dict(zip(["year", *SERIES], key, strict=True)) | (found._asdict() if counts else {})
            only_total = by_age and bool(counts) and not ages
            gaps.setdefault(key[0], Gap(cell, only_total or 2 * marks.sum() > len(marks)))
        else:
            groups.setdefault(key[0], {})[key] = found

    kept = _complete_years(years, gaps, name, latest_run, notes)
    used = {key: counts for year in kept for key, counts in groups[year].items()}
    if by_age:
        if any(band not in given[key] and band.start + 1 < band.end < OPEN for key in used for band in used[key]):
            notes.say("Read each age as the first of a group that runs up to the next.")
        if any(len(used[key]) < sum(value >= 0 for value in known[key].values()) for key in used):
            notes.say("Left out age bands that overlap finer ones.")
        if not rates:
            _account_for_everybody(used, given, notes)
    records = [
        (*key, *band, value)
        for year in kept
        for key, counts in _merged(groups[year]).items()
        for band, value in counts.items()
    ]
    return pd.DataFrame(records, columns=["year", *SERIES, "start", "end", "value"])


def _account_for_everybody(used: dict[tuple, Counts], given: dict[tuple, Counts], notes: Notes) -> None:
    """Spread unknown ages in proportion, and hold the result against the file's own totals."""
    spread, differences = 0.0, []
    for key, counts in used.items():
        unknown, whole = np.nan_to_num(given[key].get(UNKNOWN_AGE, 0)), sum(counts.values())
        if unknown:
            spread += unknown
            for band, value in counts.items():
                counts[band] += unknown * (value / whole if whole else 1 / len(counts))
        if (total := given[key].get(ALL_AGES, np.nan)) > 0:
            differences.append((abs(whole + unknown - total) / total, key[0], whole + unknown, total))
    if spread:
        notes.say(f"Spread {spread:,.0f} of unknown age over the known ages, in proportion.")
    if differences:
        share, year, found, total = max(differences)
        closeness = f"within {max(share, 1e-4):.2%}" if share > 1e-9 else "exactly"
        notes.say(f"Left out the totals over ages, which the ages match {closeness}.")
        if share > 0.005 and abs(found - total) > 2:
            notes.warn(f"The ages add up to {found:,.0f} in {year}, but the stated total is {total:,.0f}.")


def _cumulated(starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How many of one series are younger than each age, up to the start of its open group and then in all."""
    single = np.zeros(OLDEST + 2)
    if len(starts) > 1:
        single[starts[0] : starts[-1]] = split_groups(values[:-1], starts[:-1], starts[-1])
    single[starts[-1]] = values[-1]
    return np.append(0, single.cumsum())


def count_within(table: pd.DataFrame, wanted: pd.DataFrame) -> np.ndarray:
    """What `table` holds in each year, sex and band of `wanted`; NaN for years that it lacks."""
    found = np.full(len(wanted), np.nan)
    places = wanted.groupby(["year", "sex"]).indices
    starts, ends = wanted.start.to_numpy(), np.minimum(wanted.end.to_numpy(), OLDEST + 2)
    ages, values = table.start.to_numpy(), table.value.to_numpy()
    for key, rows in table.groupby(["year", "sex"]).indices.items():
        if key in places:
            below, at = _cumulated(ages[rows], values[rows]), places[key]
            found[at] = below[ends[at]] - below[starts[at]]
    return found
