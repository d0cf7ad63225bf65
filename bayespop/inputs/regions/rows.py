"""The rows of a regional folder's files. Codes stay text, so that 0180 and 180 are two regions."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs import formats
from bayespop.inputs.formats.numbers import decimal_mark, parse_numbers
from bayespop.inputs.labels import dimension, fold, is_total
from bayespop.inputs.options import Options, listing
from bayespop.inputs.text import decode

_TOP = 50  # rows searched for the headings
_NOTE = re.compile(r"#|//|(notes?|sources?)\b.*:", re.IGNORECASE)


@dataclass
class Rows:
    """A long table: each column's cells as text, by its heading."""

    name: str
    columns: dict[str, np.ndarray]
    lines: np.ndarray
    decimal: str | None

    def need(self, *headings: str) -> None:
        """Refuse a table that lacks one of these columns."""
        for heading in (heading for heading in headings if heading not in self.columns):
            raise InputError(
                f"{self.name} has no column {heading!r}. It has {listing(self.columns)}.\n"
                f"Give it the columns {','.join(headings)}."
            )

    def keep(self, chosen: np.ndarray) -> "Rows":
        """Only these rows."""
        if chosen.all():
            return self
        columns = {heading: cells[chosen] for heading, cells in self.columns.items()}
        return Rows(self.name, columns, self.lines[chosen], self.decimal)

    def parsed(self, heading: str, parse: Callable[[str], Any], advice: str = "") -> np.ndarray:
        """A column with each distinct label read once. A label that reads as None is refused."""
        codes, labels = pd.factorize(self.columns[heading])
        values = [parse(label) for label in labels]
        for code in (code for code, value in enumerate(values) if value is None):
            line = self.lines[np.argmax(codes == code)]
            raise InputError(f"{self.name}, line {line}: the {heading} {labels[code][:60]!r} is not known.\n{advice}")
        return np.array(values)[codes] if values else np.zeros(0, int)

    def counts(self, heading: str) -> np.ndarray:
        """A column of counts, with NaN for those that are withheld."""
        cells = self.columns[heading]
        values = parse_numbers(cells, decimal_mark(pd.unique(cells), self.name, self.decimal))
        for row in np.flatnonzero(np.isinf(values) | (values < 0))[:1]:
            raise InputError(
                f"{self.name}, line {self.lines[row]}: {cells[row][:60]!r} under {heading} is not a count.\n"
                "Give a number that is not negative, or leave the cell empty if it is withheld."
            )
        return values


def _heading(cell: str) -> str:
    text, role = fold(cell), dimension(cell)
    if text in ("regions", "region code", "region id"):
        return "region"
    return role if role in ("year", "sex", "age") else text.replace(" ", "_").replace("-", "_")


def read_rows(path: Path, key: str = "region") -> Rows | None:
    """A file's rows, however it was saved; None if it has no column `key`."""
    content = formats.unpacked(path)
    if not content.startswith(b"PK") and key not in decode(content, path.name)[:20_000].lower():
        return None  # an ordinary folder need not be parsed twice
    loaded = formats.load(path, path.name, Options())
    if not isinstance(loaded, list) or not loaded:
        return None
    grid = max(loaded, key=lambda sheet: sheet.cells.size)
    top = next((at for at, row in enumerate(grid.cells[:_TOP]) if key in map(_heading, row)), None)
    if top is None:
        return None
    headings, body = [_heading(cell) for cell in grid.cells[top]], grid.cells[top + 1 :]
    for heading in (heading for heading in headings if heading and headings.count(heading) > 1):
        raise InputError(f"{path.name} has two columns named {heading!r}.\nRename or remove one.")
    lines = grid.lines[top + 1 :]
    if not headings[-1] and len(extra := lines[body[:, -1] != ""]):
        raise InputError(
            f"{path.name}, line {extra[0]}: there are more cells than headings.\n"
            "Name the last column, or put quotation marks around a name or number that holds the separator."
        )
    codes, first = pd.factorize(body[:, 0])
    is_note = np.array([bool(_NOTE.match(cell)) for cell in first], bool)[codes]
    is_heading = body[:, headings.index(key)] == grid.cells[top, headings.index(key)]  # files joined end to end
    columns = {heading: body[:, at] for at, heading in enumerate(headings) if heading}
    return Rows(path.name, columns, lines, grid.decimal).keep(~is_note & ~is_heading)


def is_whole(code: str) -> bool:
    """Whether a label in a column of regions stands for all of them. One letter, such as T, is a code."""
    return len(code) > 1 and is_total(code)
