"""A grid as a labelled table, whether it is long or wide and however its headings nest."""

import re

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.numbers import NIL, decimal_mark, is_number, is_value, parse_numbers, stands_for_number
from bayespop.inputs.formats.outline import outline
from bayespop.inputs.formats.sections import rows_of
from bayespop.inputs.formats.table import HEADING, Table, spread, unused
from bayespop.inputs.labels import (
    dimension,
    fold,
    is_total,
    is_unknown,
    measure,
    parse_age,
    parse_sex,
    parse_year,
    split_heading,
)
from bayespop.inputs.labels.headings import is_split_year
from bayespop.inputs.labels.words import has_word, is_code, is_word
from bayespop.inputs.options import Notes, Options, Unsettled, listing


def _own_heading(headings: np.ndarray) -> str:
    return next((cell for cell in headings[::-1] if cell), "")


def _sample(column: np.ndarray) -> list[str]:
    return [cell for cell in column[:: len(column) // 500 + 1] if cell] or [cell for cell in column if cell][:50]


def _holds_numbers(column: np.ndarray) -> bool:
    sample = _sample(column)
    marks = [cell for cell in sample if stands_for_number(cell)]
    return 2 * len(marks) >= len(sample) > 0 and (any(map(is_value, marks)) or set(marks) <= {"x", "X", "*"})


def _is_numbering(column: np.ndarray) -> bool:
    """Whether a column of numbers is one of years, ages or the rows' own numbers."""
    cells = _sample(column)
    numbers = list(dict.fromkeys(int(cell) for cell in column if cell.isdecimal()))
    is_run = len(numbers) > len(set(column)) - 4 and set(np.diff(sorted(numbers))) <= {1, 4, 5, 10}
    return (
        all(parse_year(cell) or is_total(cell) for cell in cells)
        or (is_run and bool(numbers))
        or (all(map(parse_age, cells)) and not all(map(is_number, cells)))
    )


def _name_blank_headings(
    grid: Grid, headings: np.ndarray, body: np.ndarray, lines: np.ndarray, options: Options
) -> None:
    """Give a column of counts that has no heading the one that the user or its place gives it, or refuse it."""
    named = _value_columns(headings, body, options)
    for place in np.flatnonzero((headings == "").all(0)):
        column, name = body[:, place], f"column {place + 1}"
        if options.translate(name) != name:
            headings[-1, place] = options.translate(name)
            continue
        if not _holds_numbers(column) or not any(map(is_number, _sample(column))):
            continue
        is_sparse, line = 2 * (column != "").sum() < len(column), lines[column != ""][0]
        if named and place > named[-1] and is_sparse:
            raise InputError(
                f"{grid.name}, line {line}: there are more numbers than headings.\n"
                "Name the last column, or remove the separator inside a number such as 1,234."
            )
        is_copy = any((column == earlier).all() for earlier in body.T[:place])
        is_first = bool(named) and place < named[0]
        if is_sparse or is_copy or not place or (is_first and (place < named[0] - 1 or _is_numbering(column))):
            continue
        if not named and not any(map(_holds_numbers, body.T[place + 1 :])):
            headings[-1, place] = "value"
        elif named:
            raise Unsettled(
                f"{grid.name}, line {line}: {name} holds numbers, such as {_sample(column)[0]}, but its heading is "
                f'blank.\nFill it in, or say what it is, as in --label "{name}=2020" or --label "{name}=total".',
                f"--label={name}=HEADING",
            )


def _describes_the_others(heading: str, column: np.ndarray) -> bool:
    """Whether a column of numbers gives the counts' unit, as 1000 does, or marks with a 1 those that are projected."""
    if is_word("heading.unit", heading):
        return len(set(column)) <= 3
    return has_word("said.projected", heading) and set(column) <= {"", "0", "1"}


def _value_columns(headings: np.ndarray, body: np.ndarray, options: Options) -> list[int]:
    """The columns of counts. Years, ages and codes are numbers too, but are labels."""
    chosen = {fold(name) for name in (*options.select, *options.sum_over)}
    numeric = [_holds_numbers(column) for column in body.T]
    places: list[int] = []
    for place, column in enumerate(body.T):
        heading = _own_heading(headings[:, place])
        named = dimension(heading) or fold(heading) in chosen or is_code(heading)
        if not numeric[place] or not heading or named or _describes_the_others(heading, column):
            continue
        unknown = not places and not measure(heading) and list(split_heading(heading)) == ["rest"]
        if unknown and not is_total(heading) and any(numeric[place + 1 :]):
            before_text = not numeric[place + 1] and any(body[:, place + 1])
            if before_text or all(parse_year(cell) for cell in set(column) if cell):
                continue
        places.append(place)
    return places


def _across(headings: np.ndarray, places: list[int], notes: Notes) -> pd.DataFrame:
    """The labels that the headings give to each column of counts."""
    found: dict[str, list[str]] = {}
    for level, row in enumerate(headings):
        cells = list(row[places])
        if not any(cells):
            continue
        if headings[level + 1 :, places].any():  # a merged cell spans the columns up to the next
            cells = pd.Series(cells, dtype=object).mask(lambda cell: cell == "").ffill().fillna("").tolist()
        if split := [cell for cell in cells if is_split_year(cell)]:
            notes.warn(
                f"{listing(split, 2)}: these are not calendar years. Each was read as the year in which it begins."
            )
        coded = set(cells) == {"1", "2"}
        parts = [{"sex": cell} if coded else split_heading(cell) for cell in cells]
        for role in ("sex", "age", "year"):
            if not any(role in part for part in parts):
                continue
            for part in parts:
                rest = part.get("rest", "")
                fits = is_total(rest) or is_unknown(rest) or (role == "sex" and parse_sex(rest))
                if role not in part and fits:
                    part[role] = part.pop("rest")
            found[unused(role, found)] = [part.get(role, "") for part in parts]
        if any(rests := [part.get("rest", "") for part in parts]):
            named = row[0] if places[0] and dimension(row[0]) and level < len(headings) - 1 else HEADING
            found[unused(named, found)] = rests
    across = pd.DataFrame(found, index=places, dtype=object)
    stray = (across[across.columns.intersection(["year", "sex", "age"])] == "").any(axis=1)
    if stray.any():
        notes.say(f"Left out the columns {listing(_own_heading(headings[:, p]) for p in across.index[stray])}.")
    return across[~stray]


def _dash_is_missing(text: list[str]) -> bool:
    """Whether a key to the signs says that a dash is a withheld number, and not zero as it usually is."""
    dash = f"[{''.join(NIL)}]"
    meanings = re.findall(rf"""(?m)(?:^{dash}|["'(]{dash}["')]|{dash} ?=)[ =:]*([^;,.=\n]+)""", "\n".join(text))
    return any(
        len(meaning.split()) <= 6 and (is_unknown(meaning) or has_word("said.withheld", meaning))
        for meaning in meanings
    )


def _numbers(
    grid: Grid, cells: np.ndarray, lines: np.ndarray, nil: float, options: Options, notes: Notes
) -> np.ndarray:
    distinct = pd.unique(cells.ravel())
    mark = options.decimal or decimal_mark(distinct, grid.name, grid.decimal)
    values = parse_numbers(cells, mark, nil)
    for row, column in np.argwhere(np.isinf(values))[:1]:
        raise InputError(
            f"{grid.name}, line {lines[row]}: {cells[row, column][:60]!r} is not a number"
            f"{f' with {mark!r} as the decimal mark' if is_value(cells[row, column]) else ''}.\n"
            "Correct it, or write .. if the number is missing."
        )
    separator = "," if mark == "." else "."
    if example := next((cell for cell in distinct if re.search(rf"\d\{separator}\d", cell)), None):
        notes.say(f"Read '{separator}' as the thousands separator, as in {example}.")
    elif mark == ",":
        notes.say("Read ',' as the decimal mark.")
    if set(NIL) & set(distinct):
        notes.say("Read '-' as zero." if nil == 0 else "Read '-' as missing, as the file's key says.")
    return values


def from_grid(grid: Grid, options: Options, notes: Notes, by: str) -> Table:
    """`by` is what to look for in rows that divide the same total in several ways: "age" or "sex"."""
    parts = outline(grid, options)
    headings, body, lines = parts.headings, parts.body, parts.lines
    _name_blank_headings(grid, headings, body, lines, options)
    places = _value_columns(headings, body, options)
    across = _across(headings, places, notes) if places else pd.DataFrame()
    if not len(across):
        raise InputError(
            f"{grid.name} has no column of counts. Its columns are {listing(filter(None, headings[-1]))}.\n"
            "Add the column with the numbers, such as 'population', 'deaths' or 'births'."
        )
    has_values = (body[:, places] != "").any(1)
    others = sorted(set(range(body.shape[1])) - set(places))
    stubs = [place for place in others if body[has_values | (place < places[0]), place].any()]
    stubs = [
        place
        for place in stubs
        if place < places[-1] or place == stubs[0] or (body[:, place] != body[:, stubs[0]]).any()
    ]
    rows = rows_of(body, lines, stubs, places, by, options, notes)
    nil = np.nan if _dash_is_missing([*map(" ".join, parts.preamble), *parts.footer]) else 0
    values = _numbers(grid, body[rows.kept][:, across.index], lines[rows.kept], nil, options, notes)
    row, column = np.indices(values.shape).reshape(2, -1)

    down = [(_own_heading(headings[:, place]), rows.stub[:, at]) for at, place in enumerate(stubs)]
    down += rows.captions.items()
    labels = {str(name): spread(across[name].to_numpy(), column) for name in across}
    for at, (name, cells) in enumerate(down, 1):
        codes, distinct = pd.factorize(cells)
        labels[unused(name or f"label {at}", labels)] = spread(
            [options.translate(" ".join(label.split())) for label in distinct], codes[row]
        )
    for said in parts.preamble:  # Eurostat's and the OECD's sheets state what is constant above the table
        stated = said if len(said) > 1 else said[0].split(": ")
        if len(stated) == 2 and dimension(stated[0]) in ("sex", "age", "country", "age definition"):
            labels[unused(stated[0], labels)] = spread(stated[1:], 0 * row)
    wide = [role for role in ("year", "sex", "age") if role in across]
    layout = f"{grid.kind}, " + (f"with {' and '.join(wide)} across the columns" if wide else "long")
    title = "\n".join(" ".join(" ".join(said).split()) for said in parts.preamble)
    cells, notes_below = pd.DataFrame(labels), "\n".join(parts.footer)
    return Table(grid.name, layout, title, cells, values.ravel(), lines[rows.kept][row], notes_below)
