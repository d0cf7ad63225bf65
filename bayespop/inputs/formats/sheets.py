"""A file's sheets, and the tables stacked in them, as one labelled table."""

import re
from dataclasses import dataclass, replace

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs.formats.blocks import blocks
from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.layout import from_grid
from bayespop.inputs.formats.outline import with_units_in_words, without_stray_remarks
from bayespop.inputs.formats.preview import showing
from bayespop.inputs.formats.roles import find_roles, measures_of, told_apart, with_label
from bayespop.inputs.formats.table import Table, joined
from bayespop.inputs.labels import dimension, fold, has_word
from bayespop.inputs.options import Notes, Options, listing

SHEET, CAPTION = "sheet", "table"
_COUNTED = ("population", "deaths", "births", "immigration", "emigration")


@dataclass
class _Part:
    """One table of a file."""

    grid: Grid
    table: Table
    captions: list[str]  # the lines above it that are its own
    notes: Notes

    @property
    def name(self) -> str:
        return self.grid.sheet or f"the table at line {self.grid.lines[0]}"


def has_words(label: str, wanted: str) -> bool:
    """Whether a sheet's name or a caption has all the words of `wanted`, as "UK male deaths" has "UK"."""
    words = set(re.findall(r"\w+", fold(wanted)))
    return bool(words) and words <= set(re.findall(r"\w+", fold(label)))


def _counts(text: str, kind: str) -> bool | None:
    """Whether a name says that it is of this kind of table; None if it names no kind."""
    if any(has_word(f"measure.{wanted}", text) for wanted in measures_of(kind)):
        return True
    return False if not kind.endswith("rates") and any(has_word(f"measure.{m}", text) for m in _COUNTED) else None


def _chosen(grids: list[Grid], kind: str, options: Options) -> list[Grid]:
    """The sheets that are selected, and of those the ones that are named for this kind of table."""
    wanted = [sheet for column, kept in options.select.items() if fold(column) == SHEET for sheet in kept]
    chosen = []
    for name in wanted if len(grids) > 1 else ():
        found = [grid for grid in grids if fold(grid.sheet) == fold(name)]
        if not (found := found or [grid for grid in grids if has_words(grid.sheet, name)]):
            raise InputError(f"{grids[0].name} has no sheet {name!r}.\n{did_you_mean(name, (g.sheet for g in grids))}")
        chosen += [grid.sheet for grid in found]
    grids = [grid for grid in grids if grid.sheet in chosen] or grids
    named = {grid.sheet: _counts(options.translate(grid.sheet), kind) for grid in grids}
    best = max(named.values(), key=[False, None, True].index)
    return [grid for grid in grids if named[grid.sheet] == best]


def _parts(grid: Grid, kind: str, options: Options, failed: list[tuple[Grid, InputError]]) -> list[_Part]:
    parts: list[_Part] = []
    try:
        stacked = blocks(grid, options)
    except InputError:
        stacked = [grid]
    for block in stacked:
        try:
            table = from_grid(block, options, notes := Notes(), "sex" if kind.endswith("by sex") else "age")
            parts.append(_Part(block, table, table.title.splitlines(), notes))
        except InputError as error:
            failed.append((block, error))
    if len(parts) > 1:  # the first table's title is the title of all, but for as many lines as head the second
        title = parts[0].captions[: max(len(parts[0].captions) - len(parts[1].captions), 0)]
        parts[0].captions = parts[0].captions[len(title) :]
        for part in parts:
            part.table = replace(part.table, title="\n".join(title + part.captions))
    return parts


def _columns(table: Table) -> dict[str, str]:
    """A table's columns, by names that are the same in tables of the same layout."""
    roles = {column: role for role, column in find_roles(table).items()}
    others = [c for c in table.labels if c not in roles and dimension(c) not in roles.values() and c != "section"]
    return {role: column for column, role in roles.items()} | {f" {fold(column)}": column for column in others}


def _alike(parts: list[_Part]) -> list[_Part]:
    """The largest set of tables with the same columns, among those that have the most of year, sex and age."""
    groups: dict[frozenset[str], list[_Part]] = {}
    for part in parts:
        groups.setdefault(frozenset(_columns(part.table)), []).append(part)

    def merit(key: frozenset[str]) -> tuple[int, int]:
        return len(key & {"year", "sex", "age"}), sum(part.table.values.size for part in groups[key])

    return groups[max(groups, key=merit)]


def _joined(parts: list[_Part], by_sheet: bool, options: Options) -> Table:
    titles = [part.table.title.splitlines() for part in parts]
    shared = [line for line in titles[0] if all(line in title for title in titles)]
    names, tables = _columns(parts[0].table), []
    for part, title in zip(parts, titles, strict=True):
        renamed = {column: names[key] for key, column in _columns(part.table).items()}
        labels = part.table.labels.drop(columns=set(renamed.values()) - set(renamed), errors="ignore")
        table = replace(part.table, labels=labels.rename(columns=renamed))
        if by_sheet:
            table = with_label(table, SHEET, options.translate(part.grid.sheet))
        if any(len(title) > len(shared) for title in titles):
            table = with_label(table, CAPTION, ". ".join(line for line in title if line not in shared))
        tables.append(table)
    return replace(joined(tables) if len(tables) > 1 else tables[0], title="\n".join(shared))


def from_grids(grids: list[Grid], kind: str, options: Options, notes: Notes) -> Table:
    """The tables of this kind in a file's grids, joined. Sheets' names and captions become labels."""
    failed: list[tuple[Grid, InputError]] = []
    chosen = (with_units_in_words(without_stray_remarks(grid)) for grid in _chosen(grids, kind, options))
    every = [part for grid in chosen for part in _parts(grid, kind, options, failed)]
    parts = [part for part in every if _counts(" ".join(part.captions), kind) is not False] or every
    if len(parts) > 1:
        captions: list[list[str]] = []
        for before, part in zip([parts[0], *parts], parts, strict=False):  # "continued" keeps the earlier caption
            captions.append(
                part.captions[::-1] + (captions[-1] if captions and before.grid.sheet == part.grid.sheet else [])
            )
        names = [options.translate(part.grid.sheet) for part in parts]
        for part, table in zip(parts, told_apart([p.table for p in parts], names, captions, notes), strict=True):
            part.table = table
        parts = _alike(parts)
    widths = {part.grid.cells.shape[1] for part in parts}
    largest = max((part.grid.cells.size for part in parts), default=0)
    for grid, error in sorted(failed, key=lambda failure: -failure[0].cells.size):
        # A fault in a table like those that were read must not cost its numbers unnoticed.
        if not parts or (", line " in str(error) and (grid.cells.size > largest or grid.cells.shape[1] in widths)):
            if len(grids) > 1:
                error.args = (f"Sheet {grid.sheet!r} of {error}",)
            raise showing(error, grid)
    read = dict.fromkeys(part.name for part in parts)
    others = [part.name for part in every if part.name not in read]
    if others := list(dict.fromkeys(others + [grid.sheet for grid in grids if grid.sheet and grid.sheet not in read])):
        hint = "; --select sheet=NAME picks a sheet" if len(grids) > 1 else ""
        notes.say(f"Read {listing(read, 4)} and left out {listing(others, 4)}{hint}.")
    elif len(every) > len(parts):
        notes.say("Left out the tables in the sheet that hold something else.")
    for remark in (remark for part in parts for remark in part.notes.remarks):
        notes.say(remark)
    for warning in (warning for part in parts for warning in part.notes.warnings):
        notes.warn(warning)
    table = _joined(parts, len(grids) > 1, options)
    footers = [part.table.notes for part in every if part.grid.sheet in {part.grid.sheet for part in parts}]
    footers += [grids[0].sheet] if len(grids) == 1 and grids[0].sheet else []  # the names of several are labels
    return replace(table, notes="\n".join([*footers, *(_prose(grid) for grid in grids if grid.sheet not in read)]))


def _prose(grid: Grid) -> str:
    """The text of a sheet that describes the others."""
    cells = grid.cells[grid.cells != ""]
    if len(cells) > 2000 or 2 * sum(not re.search(r"[^\W\d]{2}", cell) for cell in cells) > len(cells):
        return ""
    rows = [list(filter(None, row)) for row in grid.cells]
    pairs = [[": ".join(row)] if len(row) == 2 and " " not in row[1] else row for row in rows]  # "Unit" and "1000"
    return "\n".join(cell for row in pairs for cell in row if " " in cell)
