"""Deaths and births that are given for periods, such as 2015-2019. Each period stands for its middle year."""

import re
from dataclasses import replace
from itertools import pairwise

from bayespop.errors import InputError
from bayespop.inputs.formats.roles import find_roles
from bayespop.inputs.formats.table import Table, distinct
from bayespop.inputs.labels import fold, parse_year
from bayespop.inputs.labels.years import YEAR
from bayespop.inputs.options import Notes

Periods = dict[int, range]  # by middle year
KINDS = ("deaths", "births", "births_by_sex", "death_rates", "fertility_rates")
_SHORTEST, _LONGEST = 3, 10  # a label such as 2019-2020 is a financial year more often than a period


def at_middle_years(table: Table, notes: Notes) -> tuple[Table, Periods]:
    """The table with each period's label replaced by its middle year. The numbers stay as they are."""
    column = find_roles(table).get("year")
    labels = distinct(table, column) if column else []
    ends = {label: re.fullmatch(rf"{YEAR} ?[-–] ?{YEAR}", fold(label)) for label in labels}
    limits = {label: (int(found[1]), int(found[2])) for label, found in ends.items() if found}
    if not limits:
        return table, {}
    # The United Nations write 2010-2015 and 2015-2020 for five years each.
    adjoining = bool({first for first, _ in limits.values()} & {last for _, last in limits.values()})
    named = {label: range(first, last + (not adjoining)) for label, (first, last) in limits.items()}
    if not all(_SHORTEST <= len(years) <= _LONGEST for years in named.values()):
        return table, {}
    single = {label: range(year.number, year.number + 1) for label in labels if (year := parse_year(label))}
    ordered = sorted((single | named).items(), key=lambda item: item[1].start)
    for (one, earlier), (other, later) in pairwise(ordered):
        if later.start < earlier.stop and earlier != later:
            raise InputError(
                f"{table.name}: {one} and {other} overlap.\nGive each year once, by itself or in a period."
            )
    middles = {label: years[len(years) // 2] for label, years in named.items()}
    label = max(named, key=middles.__getitem__)
    notes.say(f"Read {label} as {named[label][0]} to {named[label][-1]}, with its yearly mean in {middles[label]}.")
    years = table.labels[column].astype(object).replace({label: str(year) for label, year in middles.items()})
    relabelled = replace(table, labels=table.labels.assign(**{str(column): years.astype("category")}))
    return relabelled, {middles[label]: years for label, years in named.items()}


def label(years: range) -> str:
    """Such as 2015-2019."""
    return f"{years[0]}-{years[-1]}"
