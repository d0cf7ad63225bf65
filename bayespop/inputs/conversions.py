"""Counts as they were published, turned into the ones that a data folder holds."""

import numpy as np
import pandas as pd

from bayespop.demography.ages import split_groups
from bayespop.errors import InputError
from bayespop.inputs.bands import SERIES, absent_years, count_within
from bayespop.inputs.labels import ALL_AGES, OPEN
from bayespop.inputs.options import Notes, Unsettled, spans

_MOST_SPREAD = 0.05  # a larger third category is more likely a misread label than a small minority


def _by(cells: pd.DataFrame, column: str) -> pd.DataFrame:
    return cells.set_index([key for key in cells if key != "value"]).value.unstack(column)


def two_sexes(cells: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
    """Females and males, with anybody else spread between them in proportion."""
    sexes = set(cells.sex)
    if not {"female", "male"} <= sexes:
        found = "both sexes together" if sexes == {"total"} else " and ".join(sorted(sexes))
        raise InputError(
            f"{name} gives only {found}, but the sexes are needed apart.\n"
            "Export the table again with both females and males."
        )
    if sexes == {"female", "male"}:
        return cells
    wide = _by(cells, "sex")
    both = wide.female + wide.male
    other = wide.reindex(columns=["other"]).other.fillna(0)
    detailed = wide.index.get_level_values("start") != ALL_AGES.start
    counted = detailed if detailed.any() else ~detailed
    if other[counted].sum() > _MOST_SPREAD * both[counted].sum():
        raise InputError(
            f"{name}: {other[counted].sum():,.0f} are neither female nor male, against "
            f"{both[counted].sum():,.0f} who are, which is too many to spread.\n"
            "Check the labels, and say what they mean with --label."
        )
    if other.any():
        notes.say(f"Spread {other[counted].sum():,.0f} of other or unknown sex over the two, in proportion.")
    if "total" in wide:
        notes.say("Left out the totals over sexes.")
        if (lost := (wide.total - both - other)[counted].sum()) > 0.005 * both[counted].sum():
            notes.warn(f"The totals hold {lost:,.0f} more than the sexes do: is a category missing?")
    female_share = (wide.female / both).fillna(0.5)
    shared = pd.concat(
        {"female": wide.female + other * female_share, "male": wide.male + other * (1 - female_share)},
        names=["sex"],
    )
    return shared.rename("value").reset_index()


def sexes_together(cells: pd.DataFrame, name: str) -> pd.DataFrame:
    """Births of either sex."""
    wide = _by(cells, "sex").reindex(columns=["female", "male", "other", "total"])
    together = wide.total.fillna(wide.female + wide.male + wide.other.fillna(0))
    if together.isna().all() and cells.value.notna().any():
        raise InputError(
            f"{name} gives births of one sex only.\nExport it again with both girls and boys; "
            "if the sex is the mother's, remove the column."
        )
    return together.rename("value").reset_index().assign(sex="total")


def citizenships_apart(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The citizenships without their total; or the total alone, if they overlap or leave people out."""
    is_total = cells.citizenship == ""
    if is_total.all() or not is_total.any():
        return cells
    if np.isclose(cells.value[~is_total].sum(), cells.value[is_total].sum(), rtol=0.01):
        notes.say("Left out the totals over citizenships.")
        return cells[~is_total]
    notes.warn("Read only the total over citizenships, as they do not add up to it; --select can choose some.")
    return cells[is_total]


def one_age_definition(cells: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """Completed ages in the years that have them, and otherwise ages at the year's end."""
    if cells.reached.nunique() == 1:
        return cells
    filled = cells[cells.value.notna() & (cells.start >= 0)].groupby(["year", "flow", "reached"]).size()
    filled = filled.unstack().reindex(columns=[False, True]).fillna(0)
    reached = (filled.iloc[:, 1] > 2 * filled.iloc[:, 0]).reindex(
        pd.MultiIndex.from_frame(cells[["year", "flow"]]), fill_value=False
    )
    notes.say("Of the two age definitions, read completed years wherever they are given.")
    return cells[cells.reached == reached.to_numpy()]


def to_completed_ages(groups: pd.DataFrame, reached: set[tuple[int, str]], rates: bool, notes: Notes) -> pd.DataFrame:
    """Half of the events at an age reached in the year come before the birthday, at the age below."""
    values = groups.value.to_numpy(copy=True)
    for (year, flow, *_), at in groups.groupby(["year", *SERIES]).indices.items():
        if (year, flow) in reached and len(at) > 1:
            starts = groups.start.to_numpy()[at]
            edges = np.append(starts, min(groups.end.iloc[at[-1]], starts[-1] + 5))
            widths = np.diff(edges) if rates else 1
            counts = values[at] * widths
            moved = split_groups(counts, starts, edges[-1])[starts[1:] - starts[0]] / 2
            values[at] = (counts + np.append(moved, 0) - np.append(0, moved)) / widths
    years = spans(year for year, _ in reached if year in set(groups.year))
    if years:
        notes.say(f"Ages in {years} are at the year's end: moved half of each to the age below.")
    return groups.assign(value=values)


def _midway(population: pd.DataFrame, step: int, weight: float = 0.5) -> pd.DataFrame:
    """The mean of each year's counts and, with `weight`, those `step` years on, in the years that have both."""
    other = count_within(population, _opened(population).assign(year=population.year + step))
    return population.assign(value=(1 - weight) * population.value + weight * other).dropna().reset_index(drop=True)


def _opened(groups: pd.DataFrame) -> pd.DataFrame:
    is_top = groups.start == groups.groupby("year").start.transform("max")
    return groups.assign(end=groups.end.mask(is_top, OPEN))


def to_new_year(population: pd.DataFrame, share: float, day: str, name: str) -> pd.DataFrame:
    """Each 1 January, interpolated between the counts made when `share` of the years on either side had passed."""
    if not population.year.isin(population.year + 1).any():
        raise Unsettled(
            f"{name} has no {day} populations of two years in a row, between which 1 January lies.\n"
            "Give at least two; or take the counts as they stand, with --counted-on 1-january.",
            "--counted-on=1-january",
        )
    return _midway(population, -1, share)


def mean_population(population: pd.DataFrame) -> pd.DataFrame:
    return _midway(between_counts(population), 1)


def between_counts(population: pd.DataFrame) -> pd.DataFrame:
    """The population with its missing years interpolated, along cohorts below age 70 and age by age above it.

    This serves only to turn rates into counts and to check units, before there are events to reconstruct it from.
    """
    counted, parts = np.unique(population.year), [population]
    for year in sorted(absent_years(counted)):
        before, after = counted[counted < year][-1], counted[counted > year][0]
        cells, share = _opened(population[population.year == after]), (year - before) / (after - before)
        top = min(population.start[population.year == census].max() for census in (before, after))
        by_cohort = cells.end <= min(70, top - (after - year))
        earlier, later = (
            count_within(population, cells.assign(year=census, **(_shifted(cells, (census - year) * by_cohort))))
            for census in (before, after)
        )
        # Those born since the earlier count are found only in the later one.
        earlier = np.where(by_cohort & (cells.start < year - before), later, earlier)
        parts.append(cells.assign(year=year, value=(1 - share) * earlier + share * later))
    return pd.concat(parts, ignore_index=True) if len(parts) > 1 else population


def _shifted(cells: pd.DataFrame, years: pd.Series) -> dict[str, pd.Series]:
    return {limit: np.maximum(cells[limit] + years, 0) for limit in ("start", "end")}


def times_exposure(rates: pd.DataFrame, exposures: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
    """Counts from rates. Rates without a sex are fertility, so their exposure is women's."""
    rates = rates[rates.start >= 0].reset_index(drop=True)
    if (rates.sex == "total").all():
        # An open group of mothers is as wide as the one before it.
        width = (rates.end - rates.start).shift().fillna(5).astype(int)
        exposed = rates.assign(sex="female", end=rates.end.mask(rates.end == OPEN, rates.start + width))
    else:
        exposed = _opened(rates)
    exposure = count_within(exposures, exposed)
    covered = rates.year.isin(exposures.year)
    if not covered.any():
        raise InputError(
            f"{name} covers {spans(rates.year)}, but there is a population to apply the rates to only in "
            f"{spans(exposures.year) or 'no year'}.\nGive rates and population for the same years."
        )
    if not covered.all():
        notes.say(f"Left out {spans(rates.year[~covered])}, which have no exposure.")
    return rates.assign(value=np.where(exposure == 0, 0, rates.value * exposure))[covered]
