"""The regions that a statistical office's table names: their column, codes, names and parents."""

import re
from dataclasses import dataclass, field, replace

import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.roles import find_roles
from bayespop.inputs.formats.table import Table, distinct, spread
from bayespop.inputs.labels import dimension, fold, is_country, is_total, is_unknown
from bayespop.inputs.labels.words import is_code, is_region
from bayespop.inputs.options import Notes, listing

COLUMN = "region"
_CODED = re.compile(r"([A-Z]{0,3}-?\d+[A-Z]?)[ :-]+(\D.*)")  # as in "0114 Upplands Väsby"
_ROUNDING, _TWICE = 0.002, 0.1  # gaps between a total and the sum of its parts


@dataclass
class Places:
    """Names and parents, by code."""

    names: dict[str, str] = field(default_factory=dict)
    parents: dict[str, str] = field(default_factory=dict)

    def code_of(self, label: str) -> str:
        """The code of the one region that has this code or name; else the label itself."""
        if label in self.names:
            return label
        found = [code for code, name in self.names.items() if fold(label) in (fold(code), fold(name))]
        return found[0] if len(found) == 1 else label


def region_column(table: Table, by: str) -> str | None:
    """The column headed `by`, or else the finest column of regions; None if the table has no more than one region."""
    free = [c for c in table.labels if c not in find_roles(table).values() and table.labels[c].nunique() > 1]
    found = (
        [column for column in free if fold(column) == fold(by) != COLUMN]
        or list(filter(is_region, free))
        or [column for column in free if dimension(column) == "country"]
    )
    return max(found, key=lambda column: (table.labels[column].nunique(), _are_codes(table, column)), default=None)


def _are_codes(table: Table, column: str) -> bool:
    labels = distinct(table, column)
    return is_code(column) or 2 * sum(bool(re.fullmatch(r"\S*\d\S*", label)) for label in labels) > len(labels)


def coded(table: Table, column: str) -> tuple[Table, Places]:
    """The table with its regions' codes as `COLUMN`, without the columns that only give their names or parents."""
    labels, count = table.labels, table.labels[column].nunique()
    beside = [
        other
        for other in labels
        if other != column
        and (is_region(other) or labels[other].nunique() > max(0.8 * count, 1))
        and len(labels[[column, other]].drop_duplicates()) == count
    ]
    rows = labels[[column, *beside]].drop_duplicates().astype(object).set_index(column, drop=False)
    alike = [other for other in rows if rows[other].nunique() > 0.8 * count]  # a few towns may share a name
    code = next((c for c in alike if rows[c].is_unique and _are_codes(table, c)), column)
    name = next((c for c in alike if not _are_codes(table, c)), code)
    above = [other for other in beside if other not in alike and rows[other].nunique() > 1]
    parent = max(above, key=lambda other: (rows[other].nunique(), not _are_codes(table, other)), default=None)

    places, codes = Places(), {}
    for label, row in rows.iterrows():
        codes[label], own = _split(row[code])
        places.names[codes[label]] = own if name == code else _split(row[name])[1]
        if parent is not None and row[parent]:
            outer, title = _split(row[parent])
            places.parents[codes[label]] = outer if outer != codes[label] else f"{outer} ({parent})"
            places.names.setdefault(places.parents[codes[label]], title)
    regions = spread([codes.get(label, label) for label in labels[column].cat.categories], labels[column].cat.codes)
    kept = labels.drop(columns=[column, *beside])
    kept = kept.rename(columns={COLUMN: f"{COLUMN} (outer)"}).assign(**{COLUMN: regions})
    return replace(table, labels=kept), places


def _split(label: str) -> tuple[str, str]:
    found = _CODED.fullmatch(label)
    return (found[1], found[2]) if found else (label, label)


def innermost(sums: pd.Series, places: Places, name: str, notes: Notes) -> list[str]:
    """Of the codes with these sums of people, those that hold no other. Nested codes are added to the parents."""

    def named(code: str) -> str:
        return places.names.get(code, code)

    for code in (code for code in sums.index if is_unknown(named(code))):
        notes.warn(f"Left out {named(code)!r}, which holds {sums[code] / sums.sum():.2%} of the counts.")
    largest = sums.idxmax()
    parts = [code for code in sums.index if code != largest and not is_unknown(named(code))]
    by_name = len(named(largest)) > 1 and (is_total(named(largest)) or is_country(named(largest)))
    nested = _nested(sums[parts])
    inner = [code for code in parts if code not in nested.values()]
    is_sum = len(inner) > 2 and abs(sums[inner].sum() / sums[largest] - 1) < _ROUNDING
    if not (is_sum or by_name):
        nested = _nested(sums[[largest, *parts]])
        inner = [code for code in [largest, *parts] if code not in nested.values()]
    else:
        gap = sums[inner].sum() / sums[largest] - 1
        if gap > _TWICE:
            raise InputError(
                f"{name}: the regions add up to {1 + gap:.0%} of {named(largest)!r}, so some lie inside others. The "
                f"largest are {listing(map(named, sums[inner].nlargest(5).index))}.\n"
                "Export the regions of one level only, or choose them with --select."
            )
        notes.say(f"Left out {named(largest)!r}, the total over regions.")
        if abs(gap) > _ROUNDING:
            notes.warn(f"The regions add up to {1 + gap:.1%} of {named(largest)!r}. The forecast will be of their sum.")
    if nested:
        notes.say(f"Took {listing(map(named, dict.fromkeys(nested.values())), 4)} for parents, as their codes nest.")
    places.parents |= nested
    return sorted(inner)


def _nested(sums: pd.Series) -> dict[str, str]:
    """The parent of each code that begins with another, as 0114 does with 01, unless its parts would exceed it."""
    codes = {code for code in sums.index if re.fullmatch(r"[A-Z-]*\d\w*|[A-Z]{2,3}", code)}
    found = {
        code: outer
        for code in sorted(codes)
        if (outer := next((code[:size] for size in range(len(code) - 1, 0, -1) if code[:size] in codes), None))
    }
    if not found:
        return {}
    inside = sums[list(found)].groupby(found).sum()
    gaps = inside / sums[inside.index] - 1
    plain = all(code.isdigit() and not code.startswith("0") for code in codes)  # 1 need not hold 10 and 11
    held = gaps.abs() < _ROUNDING if plain else gaps < _TWICE
    return {code: outer for code, outer in found.items() if held[outer]}
