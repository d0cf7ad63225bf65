"""Checks that a population's tables belong together."""

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.bands import absent_years, count_within
from bayespop.inputs.cells import describe
from bayespop.inputs.conversions import between_counts
from bayespop.inputs.incomplete import COUNTED, FEWEST_GIVEN
from bayespop.inputs.labels import OPEN
from bayespop.inputs.options import spans
from bayespop.inputs.tables import Reading

FEWEST_YEARS = 10
_SLACK = 10  # the few people at the highest ages can all arrive there and die within one year
_LOWEST_CRUDE_RATE = 2e-4  # a fifth of the lowest death rate that any country records
_UNITS = "Check that both files count persons, not thousands; --thousands TABLE imports one that counts thousands."


def _people(population: pd.DataFrame, events: pd.DataFrame) -> np.ndarray:
    """The people of each cell's sex and age at the start or the end of its year, whichever are more."""
    top = population.groupby("year").start.max().min()
    is_open = (events.start >= top) | (events.start == events.groupby("year").start.transform("max"))
    ages = events.assign(start=np.minimum(events.start, top), end=events.end.mask(is_open, OPEN))
    return np.fmax(count_within(population, ages), count_within(population, ages.assign(year=ages.year + 1)))


def check_together(tables: dict[str, Reading]) -> None:
    """Refuse deaths or births that the population cannot have had."""
    if "population" not in tables:
        return
    population = tables["population"]
    totals = population.frame.groupby("year").value.sum()
    for year in totals.index[totals == 0][:1]:
        raise InputError(f"{population.name} has nobody at all in {year}.\nFill in that year, or remove it.")
    everyone = between_counts(population.frame)
    totals = everyone.groupby("year").value.sum()
    for kind, most in (("deaths", 2), ("births", 1)):
        if kind not in tables:
            continue
        name, events = tables[kind].name, tables[kind].frame
        events = events.assign(sex="female") if kind == "births" else events
        people = _people(everyone, events)
        excess = np.nan_to_num(events.value / (most * people + _SLACK))
        if excess.max() > 1:
            cell = events.iloc[at := int(excess.argmax())]
            raise InputError(
                f"{name}: {cell.value:,.0f} {kind} among {describe(cell)}, but {population.name} has only "
                f"{people[at]:,.0f} such {'women' if cell.sex == 'female' else 'men'}.\n{_UNITS}"
            )
        counts = events.groupby("year").value.sum()
        if (counts / totals).median() < _LOWEST_CRUDE_RATE and totals.median() * _LOWEST_CRUDE_RATE > 1:
            year = (counts / totals).idxmin()
            raise InputError(
                f"{name}: only {counts[year]:,.1f} {kind} in {year}, among {totals[year]:,.0f} people in "
                f"{population.name}.\n{_UNITS}"
            )
        if tables[kind].spanned:
            _check_totals(kind, tables[kind], everyone)


def common_years(tables: dict[str, Reading]) -> list[int]:
    """The years with deaths, births, and a population at both ends."""
    counted, deaths, births = (set(tables[kind].frame.year) for kind in ("population", "deaths", "births"))
    return sorted(year for year in counted & deaths & births if year + 1 in counted)


def check_enough_years(tables: dict[str, Reading]) -> None:
    """The population, deaths and births may lack years, as long as enough are left to infer them from."""
    if "migration" in tables and (absent := absent_years(tables["migration"].frame.year)):
        raise InputError(
            f"{tables['migration'].name} has no rows for {spans(absent)}.\nAdd what is missing; or leave out years "
            "at the start or the end, as --select year=FIRST-LAST does on import."
        )
    population, deaths, births = (tables[kind] for kind in COUNTED)
    years = set(population.years[:-1]) & set(deaths.years) & set(births.years)
    if len(years) < FEWEST_YEARS:
        covered = ", ".join(f"{table.name} covers {spans(table.years)}" for table in (population, deaths, births))
        raise InputError(
            f"Too few years: the tables have {len(years)} in common, and a forecast needs at least "
            f"{FEWEST_YEARS}. {covered}.\n"
            "Add years. Each needs its deaths, its births, and the population at its start and end."
        )
    for table in (population, deaths, births):
        given = set(table.frame.year) & (years | {max(years) + 1} if table is population else years)
        if len(given) < FEWEST_GIVEN:
            raise InputError(
                f"{table.name} gives only {len(given)} of the years {spans(years)}, too few to infer the others "
                f"from.\nGive at least {FEWEST_GIVEN} years or periods."
            )


def _check_totals(kind: str, table: Reading, people: pd.DataFrame) -> None:
    """Refuse a period's yearly mean in place of its total. Either would give a possible crude rate."""
    events = table.frame[table.frame.year.isin(list(table.spanned)) & table.frame.year.isin(people.year)]
    if events.empty:
        return
    # Anywhere, over 4% of those aged 75 and more die in a year, and births are about a fifth of those under five.
    ages, least = ((75, OPEN), 0.03) if kind == "deaths" else ((0, 5), 0.1)
    cells = people[people.year.isin(events.year)].drop_duplicates(["year", "sex"]).assign(start=ages[0], end=ages[1])
    if kind == "deaths" and min(events.start.max(), people.start.max()) < ages[0]:
        return
    count = count_within(events, cells).sum() if kind == "deaths" else events.value.sum()
    if count < least * count_within(people, cells).sum():
        raise InputError(
            f"{table.name} has too few {kind} for whole periods, so its numbers seem to be yearly means.\n"
            "Give each period's total."
        )
