"""A labelled table as cells: one number for each year, sex and band of ages."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs import dimensions, statements
from bayespop.inputs.data import FLOWS
from bayespop.inputs.formats.roles import find_roles, measures_of
from bayespop.inputs.formats.table import HEADING, Table, distinct
from bayespop.inputs.labels import (
    ALL_AGES,
    Band,
    Year,
    dimension,
    fold,
    is_total,
    measure,
    parse_ages,
    parse_sex,
    parse_sexes,
    parse_year,
)
from bayespop.inputs.labels.sentences import sentences
from bayespop.inputs.labels.words import is_word
from bayespop.inputs.labels.years import day_of_month
from bayespop.inputs.options import Notes, Options, Unsettled, listing

KEYS = ["year", "mark", "flow", "sex", "citizenship", "reached", "start", "end"]

_ADVICE = {
    "year": "Tables must be yearly, with years written like 2020. For another label",
    "sex": "Write female and male, or say what the codes mean, as in --label 1=male --label 2=female.",
    "age": "Write ages like 0, 15-19 or 85+, and see that a spreadsheet has not made them dates. For a word",
}


def describe(cell: Mapping[Any, Any]) -> str:
    """A cell in words: "males aged 54 in 1987"."""
    who = {"female": "females", "male": "males"}.get(cell.get("sex", ""), "")
    if "start" in cell and (band := Band(int(cell["start"]), int(cell["end"]))) != ALL_AGES:
        who = f"{who} aged {band}" if who else f"age {band}"
    what = ", ".join(filter(None, [cell.get("flow"), cell.get("citizenship"), who]))
    return f"{what} in {int(cell['year'])}" if what else str(int(cell["year"]))


def _place(table: Table, *lines: int) -> str:
    return f"{table.name}, line{'s' * (len(lines) > 1)} {' and '.join(map(str, lines))}" if lines[0] else table.name


def _parsed(table: Table, role: str, column: str) -> dict[str, Any]:
    labels = distinct(table, column)
    meanings: dict[str, Any]
    if role == "age":
        meanings = parse_ages(labels)
    elif role == "sex":
        meanings = parse_sexes(labels)
    else:
        meanings = {label: parse_year(label) for label in labels}
    for label in (label for label, meaning in meanings.items() if meaning is None):
        line = table.lines[(table.labels[column] == label).to_numpy().argmax()]
        if not label:
            raise InputError(f"{_place(table, line)}: the {role} is blank.\nFill it in, or remove the row.")
        mapping = "" if role == "sex" else ", say what it means with --label OLD=NEW."
        garbled = "" if label.isascii() else " If its letters look wrong, name the code page with --encoding."
        raise Unsettled(
            f"{_place(table, line)}: {label[:60]!r} in {column!r} is not a{'n' * (role == 'age')} {role}.\n"
            f"{_ADVICE[role]}{mapping}{garbled}",
            f"--label={f'{role}:' * label.isdigit()}{label[:60]}={role.upper()}",
        )
    return meanings


def _looked_up(column: pd.Series, meanings: Mapping[str, Any], blank: Any) -> np.ndarray:
    return np.array([meanings.get(label, blank) for label in column.cat.categories])[column.cat.codes]


def _without_total_rows(table: Table, roles: dict[str, str], notes: Notes) -> Table:
    """Without sums over the years, and the rows where "Total" stands alone."""
    labels = table.labels
    totals = {name: labels[name].isin(list(filter(is_total, labels[name].cat.categories))) for name in labels}
    unlabelled = (labels[list(roles.values())] == "").any(axis=1)
    dropped = totals[roles["year"]] | (unlabelled & pd.DataFrame(totals).any(axis=1))
    if dropped.any():
        notes.say("Left out the rows or columns that hold only a total.")
    return dimensions.rows(table, ~dropped) if not dropped.all() else table


def _keys(table: Table, roles: dict[str, str]) -> pd.DataFrame:
    keys = pd.DataFrame({"year": 0, "mark": "", "flow": "", "sex": "total", "citizenship": ""}, table.labels.index)
    keys[["reached", "start", "end"]] = False, *ALL_AGES
    for role, column in roles.items():
        meanings, labels = _parsed(table, role, column), table.labels[column]
        if role == "year":
            years = _looked_up(labels, meanings, Year(0))
            keys["year"], keys["mark"] = years[:, 0].astype(int), years[:, 1]
        elif role == "age":
            keys[["start", "end"]] = _looked_up(labels, meanings, ALL_AGES)
        else:
            keys["sex"] = _looked_up(labels, meanings, "")
    return keys


def _claim(table: Table, others: list[str], column: str) -> pd.Series:
    """A column's labels, which are taken with their codes off the list of columns still to deal with."""
    constant = table.labels[column].nunique() == 1
    for twin in [column] if constant else dimensions.twins(table, column):
        if twin in others:
            others.remove(twin)
    return table.labels[column].astype(object)


def to_cells(
    table: Table, kind: str, options: Options, notes: Notes, as_is: bool = False, regions: str | None = None
) -> pd.DataFrame:
    """`KEYS` and a value for each cell, in people. Totals and overlapping ages are still among them.

    With `as_is`, years in the future are kept. The column named by `regions` is kept as a further key.
    """
    roles = find_roles(table)
    if "year" not in roles:
        raise missing_column(table, "year")
    table = dimensions.decoded(dimensions.select(table, roles, options, notes), roles, options)
    table = statements.observed(_without_total_rows(table, roles, notes), roles, options, notes, as_is)
    table = replace(table, values=np.where(statements.withheld(table), np.nan, table.values))
    others = [column for column in table.labels if column not in roles.values()]
    table, measures = dimensions.pick_measure(table, measures_of(kind), others, notes)
    keys = _keys(table, roles)
    if regions is not None:
        keys["region"] = table.labels[regions].astype(object)
        others.remove(regions)
    ends = (parse_sex(line.rpartition(",")[2]) for line in sentences(table.title)[::-1] if "," in line)
    if "sex" not in roles and (stated := next(filter(None, ends), None)):
        keys["sex"] = stated  # as in the mortality database's "Life tables (period 1x1), Females"
    if kind != "population" and statements.ages_at_year_end(roles.get("age", "")):
        keys["reached"] = True
    if kind == "migration":
        if not measures and measure(table.title) not in FLOWS:
            raise missing_column(table, "immigration")
        keys["flow"] = _claim(table, others, measures).map(measure) if measures else measure(table.title)
        others += [measures] if measures and len(distinct(table, measures)) > 2 else []
    for column in list(others):
        if column in others and dimension(column) == "age definition":
            keys["reached"] = _claim(table, others, column).map(
                lambda label: fold(label).startswith(("reach", "age reach"))
            )
        elif column in others and is_word("column.month", column) and kind == "population":
            # The events of months add up, but their populations are the same people.
            keys["mark"] = _claim(table, others, column).map(lambda label: day_of_month(label) or "")
        elif column in others and dimension(column) == "citizenship" and kind == "migration":
            keys["citizenship"] = _claim(table, others, column).map(lambda c: "" if is_total(c) else c.lower())
    table, summed = dimensions.reduce(table, keys, others, options, notes)
    if summed and kind.endswith("rates"):
        raise InputError(f"{table.name}: rates cannot be summed over {summed[0]!r}.\nChoose one with --select.")
    keys = keys.loc[table.labels.index]
    _check(table, keys, summed, [role for role in ("age", "sex") if role not in roles])
    values = table.values
    if kind == "population":
        keys["mark"] = statements.days(table, set(keys.year), keys.mark.to_numpy(), options, notes)
    if not kind.endswith("rates") and (unit := statements.units(table, kind, options, notes)).max(initial=1) > 1:
        values = (unit * values).round(6)
        name = {100: "hundreds", 1000: "thousands", 10**6: "millions"}.get(unit.max(), "larger units")
        notes.say(f"The counts are in {name}: multiplied them by {unit.max():,.0f}.")
    cells = keys.assign(value=values, missing=np.isnan(values))
    if summed:
        cells = cells.groupby(list(keys), as_index=False, sort=False).sum()
    return cells.assign(value=cells.value.mask(cells.missing > 0)).drop(columns="missing")


def missing_column(table: Table, role: str) -> InputError:
    found = [column for column in table.labels if column != HEADING]
    found += distinct(table, HEADING) if HEADING in table.labels else []
    files = " If each sex has its own file, give both, with the sex in their names." * (role == "sex")
    return Unsettled(
        f"{table.name} has no column {role!r}. It has {listing(found)}.\n"
        f'Add the column; or, if it has another name, rename it or import it with --label "NAME={role}".{files}',
        f"--label=NAME={role}",
    )


def _check(table: Table, keys: pd.DataFrame, summed: list[str], absent: list[str]) -> None:
    for row in np.flatnonzero(table.values < 0)[:1]:
        raise InputError(
            f"{_place(table, table.lines[row])}: the number for {describe(keys.iloc[row])} is negative, "
            f"{table.values[row]:g}.\nCorrect it, or write .. if it stands for a missing number."
        )
    identity = pd.concat([keys, table.labels[summed].add_prefix("by ")], axis=1)
    repeated = identity.duplicated()
    if absent and repeated.mean() >= 0.5:
        raise missing_column(table, absent[0])
    for row in np.flatnonzero(repeated)[:1]:
        first = (identity == identity.iloc[row]).all(axis=1).to_numpy().argmax()
        raise InputError(
            f"{_place(table, table.lines[first], table.lines[row])}: the cell for {describe(keys.iloc[row])} "
            f"is repeated, with {table.values[first]:g} and {table.values[row]:g}.\n"
            "Keep one of them, or add the column that tells them apart."
        )
