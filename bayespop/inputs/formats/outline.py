"""Where in a grid the title, the headings, the body and the notes lie."""

import re
from dataclasses import dataclass, replace

import numpy as np

from bayespop.errors import InputError
from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.numbers import NIL, is_number, is_value, stands_for_number
from bayespop.inputs.labels import (
    dimension,
    fold,
    is_age,
    is_total,
    parse_age,
    parse_sex,
    parse_year,
    split_heading,
)
from bayespop.inputs.labels.sentences import THOUSAND
from bayespop.inputs.labels.words import is_word, within
from bayespop.inputs.options import Options

_TOP = 200  # rows searched for the headings
_COMMENT = re.compile(r"#(?!n/a|[a-z/0]+[!?]$)|//", re.IGNORECASE)  # but not a spreadsheet's #REF!


@dataclass
class Outline:
    preamble: list[list[str]]  # the filled cells of each row above the headings, or of metadata under them
    headings: np.ndarray
    body: np.ndarray
    lines: np.ndarray
    footer: list[str]
    start: int  # the grid's first row below the headings


def _is_note(cell: str) -> bool:
    return bool(within("said.note").match(fold(cell)) or re.match(r".*\w:( |$)|©", cell))


def _is_label(cell: str) -> bool:
    return bool(parse_year(cell) or parse_age(cell) or parse_sex(cell))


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


def tells(row: list[str]) -> bool:
    """Whether most of a row's cells, the first aside, name a column or a year, sex or age."""
    cells = [cell for cell in row[1:41] if cell]
    return 2 * sum(bool(dimension(cell)) or list(split_heading(cell)) != ["rest"] for cell in cells) >= len(cells) > 0


def _is_upper_heading(row: list[str]) -> bool:
    """Whether a row just above a row of headings is one too, and not a title."""
    across = [cell for cell in row[1:] if cell]
    if not across or _is_note(row[0]):
        return False
    if not row[0] or dimension(row[0]) or is_word("heading.unit", row[0]):
        return True
    return all("rest" not in split_heading(cell) for cell in across)


def _is_metadata(row: list[str], distinct: bool, more: bool) -> bool:
    """Whether a row under the headings only describes the columns, as "Frequency" or "Series ID" does.

    `distinct` says that the headings already tell the columns apart, and `more` that such a row came before.
    """
    cells = [cell for cell in row[1:] if cell]
    if len(cells) < 2 or not row[0] or dimension(row[0]) or is_word("heading.unit", row[0]) or _is_label(row[0]):
        return False
    if any(map(stands_for_number, cells)):
        return more and len(set(cells)) == 1
    return len(set(cells)) == 1 or (distinct and (more or not tells(row)) and not any(map(dimension, cells)))


def _heading_rows(top: list[list[str]], lines: np.ndarray) -> tuple[list[int], list[int]] | None:
    """The rows of headings, and those of metadata among or under them."""
    reach = [max(place for place, cell in enumerate(row) if cell) for row in top]
    width = max((reach[at] for at, row in enumerate(top) if any(map(is_value, row))), default=0)
    last, metadata, settled, distinct = None, list[int](), False, False
    for at, row in enumerate(top):
        filled = sum(map(bool, row))
        if _COMMENT.match(row[0]) and filled < width:
            continue
        if settled and _is_metadata(row, distinct, bool(metadata)):
            metadata.append(at)
        elif last == at - 1 and _wraps(top[at - 1], row):
            last = at
        elif _is_heading(row, first=last is None):
            if settled and filled == 1:  # a caption, unless it names the rows' labels
                if dimension(row[reach[at]]) and last == at - 1:
                    last = at
            elif filled > 1 or reach[at] > 0 or width == 0:
                last = at
                if (reach[at] >= width or (filled > 2 and 2 * reach[at] >= width)) and tells(row):
                    across = row[1 : reach[at] + 1]
                    settled, distinct = True, all(across) and len(set(across)) == len(across)
        elif last is not None and filled > min(1, width) and 2 * reach[at] >= width:
            break
        elif last is None and filled > 2 and not any(_is_heading(row, False) for row in top[at + 1 : at + 9]):
            return None  # counts, with nothing above them
    else:
        return None
    rows = [last]
    for at in (at for at in range(last - 1, -1, -1) if at not in metadata):
        adjoins = lines[at] == lines[at + 1] - 1 or (tells(top[at]) and sum(map(bool, top[at][1:])) > 1)
        if not (adjoins and _is_upper_heading(top[at])):
            break
        rows.insert(0, at)
    return rows, metadata


def _wraps(upper: list[str], lower: list[str]) -> bool:
    """Whether one row ends the headings that another begins, as "20" does "Under", and "over" "40 and"."""
    pairs = [(a, b) for a, b in zip(upper[1:], lower[1:], strict=True) if a and b and not dimension(f"{a} {b}")]
    if _is_label(lower[0]) or any(is_age(a) and is_value(b) for a, b in pairs):
        return False
    if not all(parse_age(f"{a} {b}") for a, b in pairs):
        return False
    return any(is_age(f"{a} {b}") and parse_age(f"{a} {b}") != parse_age(b) and not is_total(a) for a, b in pairs)


def _unwrapped(rows: list[list[str]]) -> np.ndarray:
    """Headings, with those that run over several rows joined."""
    levels = rows[-1:]
    for upper in rows[-2::-1]:
        joined = [f"{a} {b}".strip() for a, b in zip(upper, levels[0], strict=True)]
        if _wraps(upper, levels[0]):
            levels[0] = joined
            continue
        for place in (place for place, cell in enumerate(levels[0]) if cell and upper[place]):
            if dimension(joined[place]) and not dimension(levels[0][place]) and not _is_label(levels[0][place]):
                upper[place], levels[0][place] = "", joined[place]
        levels.insert(0, upper)
    return np.array(levels, dtype=object)


def _holds_counts(row: np.ndarray, usual: np.ndarray) -> bool:
    """Whether a row at the table's end is part of it, even with its numbers missing, and not a footnote."""
    cells = [cell for cell in row[1:] if cell]
    if _is_note(row[0]) or any(cell.count(" ") > 8 for cell in cells):
        return False
    if any(map(stands_for_number, cells)) or (is_number(row[0]) and len(row) == 1):
        return True
    if is_number(row[0]):
        return bool(cells) and not (len(row[0]) < 3 and len(cells) == 1 and " " in cells[0] and is_value(usual[1]))
    return len(cells) > 1 and any(map(is_age, row))


def with_units_in_words(grid: Grid) -> Grid:
    """The grid with a row of units, such as '000 or 1 000 under each heading, in words, as it holds no counts."""
    cells = grid.cells
    for at, row in enumerate(grid.cells[:30]):
        units = np.array([bool(re.fullmatch(THOUSAND, cell)) for cell in row])
        unlabelled = not any(row[~units]) and not units[0] and at and _is_heading(list(cells[at - 1]), True)
        if units.any() and (unlabelled or is_word("heading.unit", row[0])):
            cells = cells.copy()
            cells[at, units] = "thousands"
    return replace(grid, cells=cells)


def without_stray_remarks(grid: Grid) -> Grid:
    """The grid without what a last column of remarks says beside headings and captions, which it would disguise."""
    cells = grid.cells
    top = next((at for at, row in enumerate(cells[:30]) if re.fullmatch("remarks?|comments?", fold(row[-1]))), None)
    if top is None:
        return grid
    cells = cells.copy()
    for row in cells[top + 1 :]:
        if row[-1] and sum(map(is_value, row[:-1])) < 2:
            row[-1] = ""
    filled = (cells != "").any(1)
    return replace(grid, cells=cells[filled], lines=grid.lines[filled])


def outline(grid: Grid, options: Options) -> Outline:
    top = [[options.translate(cell) for cell in row] for row in grid.cells[:_TOP]]
    if (found := _heading_rows(top, grid.lines)) is None:
        start = f"It starts with {' '.join(top[0]).strip()[:80]!r}" if top else "It is empty"
        raise InputError(
            f"{grid.name} has no row of headings with numbers below it. {start}.\n"
            "Give a table whose first row names its columns, such as year,sex,age,population."
        )
    rows, metadata = found
    stop = max(rows + metadata) + 1
    headings, body, lines = _unwrapped([top[at] for at in rows]), grid.cells[stop:], grid.lines[stop:]
    if len(body) > 1 and body[0, 0] in ("", *NIL) and not any(map(is_number, body[0])) and any(map(is_value, body[0])):
        body, lines = body[1:], lines[1:]  # a row of units
    end = len(body)
    while end > 1 and not _holds_counts(body[end - 1], body[len(body) // 2]):
        end -= 1
    is_comment = np.array([bool(_COMMENT.match(cell)) for cell in body[:, 0]], dtype=bool)
    is_text = is_comment | (np.arange(len(body)) >= end)
    footer = [" ".join(filter(None, row)) for row in body[is_text]]
    keep = ~is_text & ~(body == grid.cells[rows[-1]]).all(1)  # files that were joined end to end repeat it
    body, lines = body[keep], lines[keep]
    if len(headings) == 1 and not headings[0, -1] and list(body[:3, 0]) == ["1", "2", "3"] and all(body[:, -1]):
        headings, body = headings[:, :-1], body[:, 1:]  # R numbers the rows, and gives that column no heading
    described = sorted({*range(rows[0]), *metadata})
    preamble = [list(dict.fromkeys(filter(None, top[at]))) for at in described]
    return Outline(preamble, headings, body, lines, footer, stop)
