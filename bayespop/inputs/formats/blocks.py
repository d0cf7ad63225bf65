"""A sheet's tables, where several stand one under another."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.numbers import is_number, is_value, stands_for_number
from bayespop.inputs.formats.outline import outline, tells
from bayespop.inputs.formats.table import each
from bayespop.inputs.labels import dimension, is_age, parse_year
from bayespop.inputs.options import Options


def _is_new_heading(row: list[str], heading: list[str]) -> bool:
    numbers = [cell for cell in row if is_number(cell)]
    if not numbers:
        names = [cell for cell in row if cell]
        if len(names) < 2 or any(map(stands_for_number, names)):
            return False
        return any(map(dimension, names)) or (tells(row) and (row == heading or (len(set(names)) > 1 and not row[0])))
    if is_number(row[0]) or is_age(row[0]) or parse_year(row[0]) or not all(map(str.isdecimal, numbers)):
        return False
    steps = set(np.diff(list(map(int, numbers))))
    named = bool(dimension(row[0]))
    if all(map(parse_year, numbers)):
        is_run = len(numbers) > 3 and steps in ({1}, {-1}, {5})
        return (named and not any(map(is_age, row))) or row == heading or is_run
    return row == heading or (named and len(numbers) > 3 and steps <= {1, 4, 5})


def blocks(grid: Grid, options: Options) -> list[Grid]:
    """The grid, cut above each later row of headings and the captions that go with it."""
    parts = outline(grid, options)
    cells, heading = grid.cells, list(grid.cells[parts.start - 1])
    # Only rows that could be headings are looked at, since there may be a million.
    middle = cells[(parts.start + len(cells) - 1) // 2] if parts.start < len(cells) else []
    last = max((place for place, cell in enumerate(middle) if is_number(cell)), default=cells.shape[1] - 1)
    suspect = each(lambda cell: cell == heading[0] != "" or dimension(options.translate(cell)), cells[:, 0])
    suspect |= each(
        lambda cell: not (cell.isdecimal() and len(cell) != 4) and (parse_year(cell) or not is_value(cell)),
        cells[:, last],
    )
    starts, below = [0], parts.start
    for at in np.flatnonzero(suspect).tolist():
        row = [options.translate(cell) for cell in cells[at]]
        if at <= below or not _is_new_heading(row, [options.translate(cell) for cell in heading]):
            continue
        first = at
        while first > below and not any(map(stands_for_number, cells[first - 1, 1:])):
            first -= 1
        # A heading that is only repeated, as after a page break, goes on with the same table.
        has_counts = any(map(is_number, cells[at + 1 : at + 9, 1:].ravel()))
        if has_counts and first > below and (first < at or list(cells[at]) != heading):
            starts.append(first)
        below, heading = at + 1, list(cells[at])
    if len(starts) == 1:
        return [grid]
    cuts = [(cells[a:b], grid.lines[a:b]) for a, b in pairwise([*starts, len(cells)])]
    return [replace(grid, cells=part[:, (part != "").any(0)], lines=lines) for part, lines in cuts]
