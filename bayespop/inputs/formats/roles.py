"""Which columns of a labelled table hold its years, sexes and ages."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayespop.inputs.formats.table import Table, distinct, spread, unused
from bayespop.inputs.labels import dimension, is_total, parse_age, parse_ages, parse_sex, parse_year
from bayespop.inputs.labels.sentences import year_in
from bayespop.inputs.labels.sexes import BOTH, sex_in, sexes_in_names
from bayespop.inputs.options import Notes

ROLES = ("year", "sex", "age")


def _understood(role: str, labels: list[str], named: bool) -> list[object]:
    if role == "age":
        return list(parse_ages(labels).values() if named else map(parse_age, labels))
    return [parse_year(label) if role == "year" else parse_sex(label) for label in labels]


def find_roles(table: Table) -> dict[str, str]:
    """The columns that hold the year, sex and age: by their headings, or else by what they hold."""
    roles: dict[str, str] = {}
    for role in ROLES:
        free = [column for column in table.labels if column not in roles.values()]
        named = [column for column in free if dimension(column) == role]
        # The corner of a wide table often names what stands across it, and not what stands below.
        unnamed = [column for column in free if dimension(column) in (None, *ROLES) and column not in named]
        for columns in (named, unnamed):
            scores = {}
            for column in columns:
                labels = [label for label in distinct(table, column)[:2000] if label and not is_total(label)]
                if columns is unnamed and not any(_understood(role, labels[:20], False)):
                    continue
                meanings = _understood(role, labels, columns is named)
                share = np.mean([meaning is not None for meaning in meanings] or [columns is named])
                worded = np.mean([not label.isdigit() for label in labels] or [False])
                telling = {
                    "year": True,
                    "sex": bool(set(BOTH) & set(meanings)) and len("".join(labels)) > 1,
                    "age": len(labels) > (2 if worded > 0.5 else 4)
                    and (worded > 0 or column.startswith("label ") or dimension(column)),
                }
                if columns is named or (share > 0.8 and telling[role]):
                    scores[column] = (share, len(labels) > 1, worded)
            if scores:
                roles[role] = best = max(scores, key=scores.__getitem__)
                if scores[best][0]:
                    break
    return roles


def measures_of(kind: str) -> list[str]:
    """What a label may call the numbers of a kind of table."""
    kind = kind.replace(" ", "_")
    if kind.endswith("rates"):
        return ["rate"]
    if kind == "migration":
        return ["immigration", "emigration"]
    return [kind.removesuffix("_by_sex"), *["population"] * (kind == "exposures")]


def with_label(table: Table, column: str, label: str) -> Table:
    constant = spread([label], np.zeros(len(table.values), int))
    return replace(
        table,
        labels=pd.concat(
            [table.labels, pd.Series(constant, table.labels.index, name=unused(column, dict(table.labels)))], axis=1
        ),
    )


def told_apart(tables: list[Table], names: list[str], captions: list[list[str]], notes: Notes) -> list[Table]:
    """Sheets, files or stacked tables, with the sex or the year that only their names or captions give.

    A table's captions come nearest first.
    """
    tables, roles = list(tables), [find_roles(table) for table in tables]
    in_names = {"sex": sexes_in_names(names), "year": list(map(year_in, names))}
    for role, in_caption in (("sex", sex_in), ("year", year_in)):
        lacking = [at for at in range(len(tables)) if role not in roles[at]]
        by_name = {at: in_names[role][at] for at in lacking}
        by_caption = {at: next(filter(None, map(in_caption, captions[at])), None) for at in lacking}
        # A word that all of them share, as in "Births to women", tells nothing apart.
        telling = [said for said in (by_name, by_caption) if len(set(said.values()) - {None}) > 1]
        if role == "year":
            telling += [by_caption, by_name] if len(tables) > 1 else [by_caption]
        for at in lacking:
            if label := next((said[at] for said in telling if said[at]), None):
                tables[at] = with_label(tables[at], role, label)
                notes.say(f"Took the {role} from each table's name or title.")
    return tables
