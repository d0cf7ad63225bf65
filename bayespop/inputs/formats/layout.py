"""A grid as a labelled table, whether it is long or wide and however its headings nest."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.numbers import NIL, decimal_mark, is_value, parse_numbers
from bayespop.inputs.formats.outline import outline
from bayespop.inputs.formats.table import HEADING, Table, joined, spread, unused
from bayespop.inputs.labels import dimension, fold, is_total, is_unknown, measure, parse_sex, parse_year, split_heading
from bayespop.inputs.options import Notes, Options, listing


def _own_heading(headings: np.ndarray) -> str:
    return next((cell for cell in headings[::-1] if cell), "")


def _holds_numbers(column: np.ndarray) -> bool:
    sample = [cell for cell in column[:: len(column) // 500 + 1] if cell] or [c for c in column if c][:50]
    return 2 * sum(map(is_value, sample)) >= len(sample) > 0


def _value_columns(headings: np.ndarray, body: np.ndarray, options: Options) -> list[int]:
    """The columns of counts. Years, ages and codes are numbers too, but are labels."""
    chosen = {fold(name) for name in (*options.select, *options.sum_over)}
    numeric = [_holds_numbers(column) for column in body.T]
    places: list[int] = []
    for place, column in enumerate(body.T):
        heading = _own_heading(headings[:, place])
        named = dimension(heading) or fold(heading) in chosen or re.search(r"(\b|loc)(id|code)$", fold(heading))
        if not numeric[place] or not heading or named:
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


def _down(stub: np.ndarray, has_values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Row labels, repeated where a file gives them only once, and the section that each row lies in."""
    blank = stub == ""
    inherits = np.logical_and.accumulate(blank, axis=1)
    inherits[:, -1:] &= stub.shape[1] > 1
    source = np.maximum.accumulate(np.where(inherits, 0, np.arange(len(stub))[:, None]), axis=0)
    filled = np.take_along_axis(stub, source, axis=0)
    if not stub.shape[1]:
        return filled, None
    # "Males" on a row of its own, with the ages below it in the same column.
    alone = np.flatnonzero((~has_values & blank[:, 1:].all(1))[:-1] & ~blank[1:, 0] & has_values[1:])
    titles = [row for row in alone if parse_sex(stub[row, 0]) or parse_year(stub[row, 0])]
    if not titles or titles[0] > has_values.argmax():
        return filled, None
    return filled, stub[np.array(titles)[np.searchsorted(titles, np.arange(len(stub)), "right") - 1], 0]


def _numbers(grid: Grid, cells: np.ndarray, lines: np.ndarray, options: Options, notes: Notes) -> np.ndarray:
    distinct = pd.unique(cells.ravel())
    mark = options.decimal or decimal_mark(distinct, grid.name, grid.decimal)
    values = parse_numbers(cells, mark)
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
        notes.say("Read '-' as zero.")
    return values


def from_grid(grid: Grid, options: Options, notes: Notes) -> Table:
    parts = outline(grid, options)
    headings, body, lines = parts.headings, parts.body, parts.lines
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
    for place in stubs:
        if place > places[-1] and not headings[:, place].any() and _holds_numbers(body[has_values, place]):
            raise InputError(
                f"{grid.name}, line {lines[has_values & (body[:, place] != '')][0]}: there are more numbers "
                "than headings.\nName the last column, or remove the separator inside a number such as 1,234."
            )
    filled, sections = _down(body[:, stubs], has_values)
    values = _numbers(grid, body[has_values][:, across.index], lines[has_values], options, notes)
    row, column = np.indices(values.shape).reshape(2, -1)

    down = [(_own_heading(headings[:, place]), filled[:, at]) for at, place in enumerate(stubs)]
    down += [] if sections is None else [("section", sections)]
    labels = {str(name): spread(across[name].to_numpy(), column) for name in across}
    for at, (name, cells) in enumerate(down, 1):
        codes, distinct = pd.factorize(cells[has_values])
        labels[unused(name or f"label {at}", labels)] = spread(list(map(options.translate, distinct)), codes[row])
    for stated in parts.preamble:  # Eurostat's sheets state what is constant above the table
        if len(stated) == 2 and dimension(stated[0]) in ("sex", "age", "country", "age definition"):
            labels[unused(stated[0], labels)] = spread(stated[1:], 0 * row)
    wide = [role for role in ("year", "sex", "age") if role in across]
    layout = f"{grid.kind}, " + (f"with {' and '.join(wide)} across the columns" if wide else "long")
    title = " ".join(cell for cells in parts.preamble for cell in cells)
    return Table(grid.name, layout, title, pd.DataFrame(labels), values.ravel(), lines[has_values][row])


def from_sheets(grids: list[Grid], name: str, options: Options, notes: Notes) -> Table:
    """A workbook's sheets of counts as one table, with the sheet's name as a label."""
    wanted = [fold(sheet) for column, kept in options.select.items() if fold(column) == "sheet" for sheet in kept]
    tables, errors = {}, {}
    for grid in [grid for grid in grids if fold(grid.sheet) in wanted] or grids:
        try:
            tables[grid.sheet] = from_grid(grid, options, notes)
        except InputError as error:
            if ", line " in str(error) and grid.cells.size == max(other.cells.size for other in grids):
                raise InputError(f"Sheet {grid.sheet!r} of {error}") from None
            errors[grid.sheet] = error
    if not tables:
        raise next(iter(errors.values()), InputError(f"{name} is empty.\nGive a workbook that holds a table."))
    largest = max(tables.values(), key=lambda table: table.values.size)
    alike = {sheet: table for sheet, table in tables.items() if list(table.labels) == list(largest.labels)}
    if others := [sheet for sheet in (*errors, *tables) if sheet not in alike]:
        notes.say(f"Read {listing(alike, 3)} and left out {listing(others)}; --select sheet=NAME picks a sheet.")
    return joined(
        [replace(table, labels=table.labels.assign(sheet=options.translate(sheet))) for sheet, table in alike.items()]
    )
