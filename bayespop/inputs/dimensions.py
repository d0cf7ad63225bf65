"""What becomes of the columns of a labelled table beside its years, sexes and ages."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.formats.sheets import CAPTION, SHEET, has_words
from bayespop.inputs.formats.table import HEADING, Table, distinct, spread
from bayespop.inputs.labels import (
    dimension,
    fold,
    is_country,
    is_total,
    is_unknown,
    measure,
    parse_age,
    parse_sex,
    parse_year,
)
from bayespop.inputs.labels.words import whole
from bayespop.inputs.options import Notes, Options, Unsettled, listing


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


def decoded(table: Table, roles: dict[str, str], options: Options) -> Table:
    """The table with the codes that `labels` explains, as in 1=male, 999=total or age:99=unknown.

    A bare number is a sex in the column of sexes, and a total or an unknown wherever it is no age or year.
    """
    labels = table.labels.copy(deep=False)
    for old, new in options.labels.items():
        name, _, code = (part.strip() for part in old.rpartition(":"))
        if name:
            columns = [column] if (column := named(table, name, roles)) else []
        elif re.fullmatch(r"-?\d+", code):
            own = [roles.get("year"), roles.get("age") if parse_age(code) and code.isdigit() else None]
            columns = [c for c in labels if c not in own] if is_total(new) or is_unknown(new) else []
            columns += [roles["sex"]] if "sex" in roles else []
        else:
            continue
        for column in columns:
            known = labels[column].cat.categories
            labels[column] = spread([new if fold(k) == code else k for k in known], labels[column].cat.codes.to_numpy())
    return replace(table, labels=labels)


def named(table: Table, name: str, roles: dict[str, str]) -> str | None:
    """The column that an option means: by its heading, or by what it is, as "country" means "geo"."""
    exact = [column for column in table.labels if fold(column) == fold(name)]
    alike = [column for column in table.labels if dimension(column) == (dimension(name) or "") != "part"]
    return roles.get(fold(name)) or next(iter(exact + alike), None)


def select(table: Table, roles: dict[str, str], options: Options, notes: Notes) -> Table:
    for name, wanted in options.select.items():
        if (column := named(table, name, roles)) is None:
            continue
        if column == SHEET and table.layout.startswith("workbook"):
            continue  # chosen when the sheets were read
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
    if columns[0] in (CAPTION, "section"):
        return (
            table.labels[columns[0]].isin([c for c in distinct(table, columns[0]) if has_words(c, wanted)]).to_numpy()
        )
    return np.zeros(len(table.values), bool)


def pick_measure(table: Table, wanted: list[str], others: list[str], notes: Notes) -> tuple[Table, str | None]:
    """Keep the numbers of the wanted kind, where a table has several kinds. Also gives their column."""
    for column in sorted((other for other in others if not dimension(other)), key=lambda other: other != HEADING):
        kinds = {label: measure(label) for label in distinct(table, column)[:200]}
        derived = [label for label, kind in kinds.items() if kind in ("rate", "share") and kind not in wanted]
        if 0 < len(derived) < len(kinds):
            notes.say(f"Left out {listing(derived)}.")
            table = rows(table, ~table.labels[column].isin(derived))
            kinds = {label: kind for label, kind in kinds.items() if label not in derived}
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
                found = [label for label in found if not re.search(rf"\w,? {whole('total_word')}", fold(label))]
            sums = pd.Series(table.values).groupby(table.labels[twin].to_numpy()).sum()
            if len(found) == 1 and sums[found[0]] >= 0.5 * sums.max():
                return twin, found
    values = pd.Series(table.values, table.labels.index)
    sums = values.groupby(table.labels[column], observed=True).sum()
    sizes = table.labels[column].value_counts()
    if (2 * sizes > sizes.max()).sum() > 2:  # a label that is mistyped in a few rows is no third part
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
    selected = [named(table, name, {}) for name, kept in options.select.items() if len(kept) > 1]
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
            short = min(alike, key=lambda twin: (distinct(table, twin)[0].isdigit(), len(twin)))
            raise Unsettled(
                f"{table.name} holds several countries: {listing(distinct(table, short))}.\n"
                f'Choose one, as in --select "{short}={distinct(table, short)[0]}".',
                f"--select={short}={distinct(table, short)[0]}",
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
            first = labels[0]
            if column == SHEET:  # the sheets for both sexes must stay
                first = (
                    " ".join(word for word in first.split() if not parse_sex(word) and measure(word) in (None, "count"))
                    or first
                )
            raise Unsettled(
                f"{table.name} divides its numbers by {column!r}: {listing(labels)}.\n"
                f'Choose with --select "{column}={first}"; give --sum-over "{column}" if they are parts '
                "of one whole; or say what they mean with --label OLD=NEW.",
                f"--select={column}={first}",
            )
    return table, summed
