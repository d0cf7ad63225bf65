"""Checks that a population's tables belong together."""

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.bands import absent_years, count_within
from bayespop.inputs.cells import describe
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
    for kind, most in (("deaths", 2), ("births", 1)):
        if kind not in tables:
            continue
        name, events = tables[kind].name, tables[kind].frame
        events = events.assign(sex="female") if kind == "births" else events
        people = _people(population.frame, events)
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


def common_years(tables: dict[str, Reading]) -> list[int]:
    """The years with deaths, births, and a population at both ends."""
    counted, deaths, births = (set(tables[kind].frame.year) for kind in ("population", "deaths", "births"))
    return sorted(year for year in counted & deaths & births if year + 1 in counted)


def check_no_gaps(tables: dict[str, Reading]) -> None:
    for table in (table for kind, table in tables.items() if kind not in ("covariates", "breaks")):
        if absent := absent_years(table.frame.year):
            raise InputError(
                f"{table.name} has no rows for {spans(absent)}.\nAdd what is missing; or leave out years at the "
                "start or the end, as --select year=FIRST-LAST does on import."
            )


def check_enough_years(tables: dict[str, Reading]) -> None:
    check_no_gaps(tables)
    if len(years := common_years(tables)) < FEWEST_YEARS:
        covered = ", ".join(
            f"{tables[kind].name} covers {spans(tables[kind].frame.year)}"
            for kind in ("population", "deaths", "births")
        )
        raise InputError(
            f"Too few years: the tables have {len(years)} in common, and a forecast needs at least "
            f"{FEWEST_YEARS}. {covered}.\n"
            "Add years. Each needs its deaths, its births, and the population at its start and end."
        )
