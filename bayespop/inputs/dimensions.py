"""Which columns of a labelled table hold years, sexes and ages, and what becomes of the others."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.formats.table import HEADING, Table
from bayespop.inputs.labels import dimension, fold, is_country, is_total, measure, parse_age, parse_sex, parse_year
from bayespop.inputs.options import Notes, Options, listing

_PARSERS: dict[str, Callable[[str], object]] = {"year": parse_year, "sex": parse_sex, "age": parse_age}


def distinct(table: Table, column: str) -> list[str]:
    return list(table.labels[column].unique())


def rows(table: Table, kept: np.ndarray | pd.Series) -> Table:
    kept = np.asarray(kept)
    return replace(table, labels=table.labels[kept], values=table.values[kept], lines=table.lines[kept])


def only(table: Table, column: str, labels: list[str]) -> Table:
    return rows(table, table.labels[column].isin(labels))


def twins(table: Table, column: str) -> list[str]:
    """The column and those that say the same, as a code does beside its label."""
    labels, size = table.labels, table.labels[column].nunique()
    alike = [other for other in labels if other != column and labels[other].nunique() == size]
    return [column, *(other for other in alike if len(labels[[column, other]].drop_duplicates()) == size)]


def find_roles(table: Table) -> dict[str, str]:
    """The columns that hold the year, sex and age: by their headings, or else by what they hold."""
    roles: dict[str, str] = {}
    for role, parse in _PARSERS.items():
        named = [column for column in table.labels if dimension(column) == role]
        unnamed = [column for column in table.labels if not dimension(column) and column not in roles.values()]
        scores = {}
        for column in named or unnamed:
            labels = [label for label in distinct(table, column)[:2000] if label and not is_total(label)]
            share = np.mean([parse(label) is not None for label in labels] or [bool(named)])
            worded = np.mean([not label.isdigit() for label in labels] or [False])
            telling = {
                "year": True,
                "sex": bool({"female", "male"} & set(map(parse_sex, labels))) and len("".join(labels)) > 1,
                "age": len(labels) > 4 and (worded > 0 or column.startswith("label ")),
            }
            if named or (share > 0.8 and telling[role]):
                scores[column] = (share, len(labels) > 1, worded)
        if scores:
            roles[role] = max(scores, key=scores.__getitem__)
    return roles


def named(table: Table, name: str, roles: dict[str, str]) -> str | None:
    """The column that an option means: by its heading, or by what it is, as "country" means "geo"."""
    exact = [column for column in table.labels if fold(column) == fold(name)]
    alike = [column for column in table.labels if dimension(column) == (dimension(name) or "") != "part"]
    return roles.get(fold(name)) or next(iter(exact + alike), None)


def select(table: Table, roles: dict[str, str], options: Options, notes: Notes) -> Table:
    for name, wanted in options.select.items():
        if (column := named(table, name, roles)) is None:
            continue
        kept, columns = np.zeros(len(table.values), bool), twins(table, column)
        for label in wanted:
            matches = _matching(table, columns, label, column == roles.get("year"))
            if not matches.any():
                choices = distinct(table, column)
                hint = did_you_mean(label, choices) if len(choices) <= 40 else f"It has {listing(choices)}."
                raise InputError(f"{table.name} has no {name} {label!r}.\n{hint}")
            kept |= matches
        table = rows(table, kept)
        if not len(table.values):
            raise InputError(f"--select names no {name}.\nName at least one.")
        notes.say(f"Selected {name} {listing(wanted)}.")
    return table


def _matching(table: Table, columns: list[str], wanted: str, is_year: bool) -> np.ndarray:
    span = re.fullmatch(r"(\d{4})?-(\d{4})?", wanted) if is_year else None

    def matches(label: str) -> bool:
        if span and (year := parse_year(label)):
            return int(span[1] or 0) <= year.number <= int(span[2] or 9999)
        coded = re.fullmatch(r"(\d+) (\D.*)", fold(label))  # "00 Sweden" answers to either half
        return fold(wanted) in (fold(label), *(coded.groups() if coded else ()))

    for column in columns:
        if found := list(filter(matches, distinct(table, column))):
            return table.labels[column].isin(found).to_numpy()
    return np.zeros(len(table.values), bool)


def pick_measure(table: Table, wanted: list[str], others: list[str], notes: Notes) -> tuple[Table, str | None]:
    """Keep the numbers of the wanted kind, where a table has several kinds. Also gives their column."""
    for column in sorted((other for other in others if not dimension(other)), key=lambda other: other != HEADING):
        kinds = {label: measure(label) for label in distinct(table, column)[:200]}
        found = [label for label, kind in kinds.items() if kind in wanted]
        found = [label for label in found if fold(label) in wanted] or found
        plainly = len(set(kinds.values()) - {None, "count"}) > 1 or set(map(fold, found)) & set(wanted)
        if column != HEADING and len(kinds) > 1 and not plainly:
            continue  # "Accidental death" is one cause among others, not the measure
        if column == HEADING and not found:
            found = [label for label, kind in kinds.items() if kind == "count" and not is_total(label)]
            if not found and set(kinds.values()) <= {"population", "deaths", "births", "net migration"}:
                raise InputError(
                    f"{table.name} has no column {wanted[0]!r}: its numbers are {listing(kinds)}.\n"
                    "Check that this is the right file, or rename the column."
                )
        if found and len(found) < len(kinds):
            notes.say(f"Read {listing(found)} and left out {listing(k for k in kinds if k not in found)}.")
            table = only(table, column, found)
        if found and kinds[found[0]] in wanted:
            return table, column
    return table, None


def _total(table: Table, column: str, keys: pd.DataFrame) -> tuple[str, list[str]] | None:
    """The label that stands for all the others, by its name or because it is their sum in every cell."""
    for twin in twins(table, column):
        labels = distinct(table, twin)
        for test in (is_total, is_country) if dimension(column) == "part" else (is_total,):
            found = list(filter(test, labels))
            if len(found) > 1:  # "Total" beside "North, total"
                found = [label for label in found if not re.search(r"\w,? (total|i alt)", fold(label))]
            sums = pd.Series(table.values).groupby(table.labels[twin].to_numpy()).sum()
            if len(found) == 1 and sums[found[0]] >= 0.5 * sums.max():
                return twin, found
    values = pd.Series(table.values, table.labels.index)
    sums = values.groupby(table.labels[column], observed=True).sum()
    if len(sums) > 2:
        signed = values.where(table.labels[column] == sums.idxmax(), -values)
        if signed.groupby([keys[key] for key in keys]).sum().abs().sum() < 0.002 * sums.max():
            return column, [sums.idxmax()]
    return None


def _outermost(table: Table, column: str) -> Table:
    """Without the regions that lie inside others, as 0114 does in 01, if they add up to those."""
    for twin in twins(table, column):
        sums = pd.Series(table.values).groupby(table.labels[twin].to_numpy()).sum()
        codes = {label: found[0] for label in sums.index if (found := re.match(r"[A-Z]*\d+\b", label))}
        known = set(codes.values())
        inner = [label for label, code in codes.items() if any(code[:n] in known for n in range(1, len(code)))]
        padded = any(code.startswith("0") or not code.isdigit() for code in known)  # not just 1, 2, ..., 10
        if inner and (padded or np.isclose(2 * sums[inner].sum(), sums.sum(), rtol=0.002)):
            return rows(table, ~table.labels[twin].isin(inner))
    return table


def reduce(
    table: Table, keys: pd.DataFrame, others: list[str], options: Options, notes: Notes
) -> tuple[Table, list[str]]:
    """Leave rows that count nobody twice, and name the columns that they are to be summed over."""
    selected = [named(table, name, {}) for name in options.select]
    asked = [named(table, name, {}) for name in options.sum_over]
    summed: list[str] = []
    for column in sorted(others, key=lambda other: (dimension(other) != "country", not dimension(other))):
        labels, cells = distinct(table, column), keys.loc[table.labels.index]
        if len(labels) == 1 or set(summed) & set(alike := twins(table, column)):
            continue
        kinds = set(map(dimension, alike))
        chosen = bool(set(alike) & {*selected, *asked})
        origins = "citizenship" in kinds or re.search("birth", fold(column))
        countries = max(sum(map(is_country, distinct(table, twin))) for twin in alike) > 1 and not origins
        if ("country" in kinds or countries) and not chosen:
            short = min(alike, key=len)
            raise InputError(
                f"{table.name} holds several countries: {listing(distinct(table, short))}.\n"
                f'Choose one, as in --select "{short}={distinct(table, short)[0]}".'
            )
        known = pd.concat([cells, table.labels[summed]], axis=1)
        repeats = known.duplicated().sum()
        if not repeats or len(labels) > 0.9 * len(cells) > 20:
            continue  # a flag, a note or a row's number
        if known.assign(_=table.labels[column]).duplicated().sum() == repeats:
            continue
        if total := _total(table, column, cells):
            table = only(table, *total)
            notes.say(f"Read {total[1][0]!r} in {column!r}, and left out its parts.")
        elif chosen or kinds & {"part", "citizenship"}:
            table = _outermost(table, column)
            summed.append(column)
            notes.say(f"Summed over {column!r}: {listing(distinct(table, column), 4)}.")
        elif repeats > 0.2 * len(cells):
            raise InputError(
                f"{table.name} divides its numbers by {column!r}: {listing(labels)}.\n"
                f'Choose with --select "{column}={labels[0]}"; give --sum-over "{column}" if they are parts '
                "of one whole; or say what they mean with --label OLD=NEW."
            )
    return table, summed
