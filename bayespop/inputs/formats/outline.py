"""Where in a grid the title, the headings and the body lie."""

import re
from dataclasses import dataclass

import numpy as np

from bayespop.errors import InputError
from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.numbers import NIL, is_number, is_value
from bayespop.inputs.labels import dimension, fold, parse_age, parse_year, split_heading
from bayespop.inputs.options import Options

_TOP = 200  # rows searched for the headings
_COMMENT = re.compile(r"#(?!n/a|[a-z/0]+[!?]$)|//", re.IGNORECASE)  # but not a spreadsheet's #REF!
_NOTE = re.compile(r"(notes?|sources?|footnotes?|kalla|kilde|heimild|lahde|generated|exported)\b|.*\w:( |$)")


@dataclass
class Outline:
    preamble: list[list[str]]  # the filled cells of each row above the headings
    headings: np.ndarray
    body: np.ndarray
    lines: np.ndarray


def _is_heading(row: list[str], first: bool) -> bool:
    """Whether a row holds no counts: any numbers in it are years or ages that head columns."""
    places = [place for place, cell in enumerate(row) if is_value(cell)]
    if not places:
        return True
    numbers, stub = [row[place] for place in places], [cell for cell in row[: places[0]] if cell]
    years = all(map(parse_year, numbers))
    if places[0] == 0:
        return years and any(map(dimension, row))
    if not (years or all(cell.isdigit() and parse_age(cell) for cell in numbers)):
        return False
    steps = set(np.diff([int(cell) for cell in numbers[:5] if cell.isdecimal()]))
    rising = len(numbers) > 2 and (steps == {1} or (numbers[0] == "0" and steps <= {1, 4, 5, 10}))
    groups = [cell for cell in row[places[0] :] if "-" in cell and parse_age(cell)]  # as in 0, 1-4, 5-9
    if not stub or any(map(dimension, stub)) or len(groups) > 1:
        return True
    return (first or rising) if years else rising and (first or not row[0])


def _is_upper_heading(row: list[str]) -> bool:
    """Whether a row just above a row of headings is one too, and not a title."""
    across = [cell for cell in row[1:] if cell]
    if not across or _NOTE.match(fold(row[0])):
        return False
    return not row[0] or bool(dimension(row[0])) or all("rest" not in split_heading(cell) for cell in across)


def _heading_rows(top: list[list[str]], lines: np.ndarray) -> range | None:
    reach = [max(place for place, cell in enumerate(row) if cell) for row in top]
    width = max((reach[at] for at, row in enumerate(top) if any(map(is_value, row))), default=0)
    last = None
    for at, row in enumerate(top):
        filled = sum(map(bool, row))
        if _COMMENT.match(row[0]) and filled < width:
            continue
        if _is_heading(row, first=last is None):
            if filled > 1 or reach[at] > 0 or width == 0:
                last = at
        elif last is not None and filled > min(1, width) and 2 * reach[at] >= width:
            break
        elif last is None and filled > 2 and not any(_is_heading(row, False) for row in top[at + 1 : at + 9]):
            return None  # counts, with nothing above them
    else:
        return None
    first = last
    while first and lines[first - 1] == lines[first] - 1 and _is_upper_heading(top[first - 1]):
        first -= 1
    return range(first, last + 1)


def outline(grid: Grid, options: Options) -> Outline:
    top = [[options.translate(cell) for cell in row] for row in grid.cells[:_TOP]]
    rows = _heading_rows(top, grid.lines)
    if rows is None:
        found = f"It starts with {' '.join(top[0]).strip()[:80]!r}" if top else "It is empty"
        raise InputError(
            f"{grid.name} has no row of headings with numbers below it. {found}.\n"
            "Give a table whose first row names its columns, such as year,sex,age,population."
        )
    body, lines = grid.cells[rows.stop :], grid.lines[rows.stop :]
    if len(body) > 1 and body[0, 0] in ("", *NIL) and not any(map(is_number, body[0])):  # a row of units
        body, lines = body[1:], lines[1:]
    end = len(body)
    while end > 1 and (_NOTE.match(fold(body[end - 1, 0])) or not any(map(is_number, body[end - 1, 1:]))):
        last = body[end - 1]
        if is_number(last[0]) and (last != "").sum() >= min(2, len(last)):
            break  # a row whose number is missing, not a footnote
        end -= 1
    body, lines = body[:end], lines[:end]
    repeated = (body == grid.cells[rows.stop - 1]).all(1)  # files that were joined end to end
    keep = ~repeated & np.array([not _COMMENT.match(cell) for cell in body[:, 0]])
    preamble = [[cell for cell in row if cell] for row in top[: rows.start]]
    return Outline(preamble, np.array(top[rows.start : rows.stop], dtype=object), body[keep], lines[keep])
