"""Delimited text and pandas objects as grids of text cells."""

import csv
import datetime
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.table import check_cells
from bayespop.inputs.labels import dimension

_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_PACKED = re.compile(r"\w+(,\w+)+\\\w+")  # Eurostat packs its keys in one column


@dataclass
class Grid:
    """A file's cells, without its empty rows and columns."""

    name: str
    kind: str
    cells: np.ndarray
    lines: np.ndarray
    decimal: str | None = None  # the decimal mark that this kind of file has unless it proves otherwise
    sheet: str = ""


def _grid(rows: Iterable[tuple[int, list[str]]], name: str, kind: str, decimal: str | None) -> Grid:
    kept, lines, width = [], [], 0
    for line, row in rows:
        while row and not row[-1]:
            row.pop()
        if row:
            kept.append(row)
            lines.append(line)
            if len(row) > width or len(kept) % 1000 == 0:
                check_cells(len(kept) * (width := max(width, len(row))), name)
    check_cells(len(kept) * width, name)
    cells = np.array([row + [""] * (width - len(row)) for row in kept], dtype=object).reshape(len(kept), width)
    return Grid(name, kind, cells[:, (cells != "").any(0)], np.array(lines), decimal)


def _trim(cell: str) -> str:
    cell = (re.sub(r"\x1b(\[[\d;]*m)?", "", cell) if "\x1b" in cell else cell).strip()
    if cell[:1] in ("'", "=", '"'):  # the ways in which spreadsheets and databases mark a cell as text
        return re.sub(r"""^=?"(.*)"$|^'(.*?)'?$""", r"\1\2", cell).strip()
    return cell


def _delimiter(text: str) -> str:
    """The first delimiter that splits many lines alike; a decimal comma must not outvote a semicolon."""
    sample = [line.strip(" ")[:50_000] for line in islice(filter(str.strip, io.StringIO(text)), 300)]
    alike = {}
    for delimiter in _DELIMITERS:
        rows = (next(csv.reader([line.rstrip()], delimiter=delimiter, skipinitialspace=True)) for line in sample)
        alike[delimiter] = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
    return next(delimiter for delimiter, lines in alike.items() if lines >= 0.4 * max(alike.values()))


def _split(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip() for line in io.StringIO(text)) if delimiter == " " else io.StringIO(text)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    packed, start = 0, 1
    trim = _trim if re.search("['=\"\x1b]", text) else str.strip
    unclosed = "{}, line {}: a quotation mark is opened and never closed.\nClose it or remove it."
    try:
        for row in reader:
            if reader.line_num > start + 20:
                raise InputError(unclosed.format(name, start))
            if row and "\\" in row[0] and _PACKED.fullmatch(row[0]):
                row[0] = row[0].partition("\\")[0]
                packed = row[0].count(",")
            if row and packed and row[0].count(",") == packed:
                row[:1] = row[0].split(",")
            yield start, list(map(trim, row))
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(unclosed.format(name, start)) from error


def from_text(text: str, name: str) -> Grid:
    if declared := re.match(r'"?sep=([\t;|,])"?.*', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _delimiter(text)
    if delimiter == " ":  # spaces also pad the columns, so count where they end
        is_space = np.frombuffer(text.encode(), np.uint8) <= ord(" ")
        check_cells(int(np.count_nonzero(is_space[:-1] > is_space[1:])), name)
    else:
        check_cells(text.count("\n") + text.count(delimiter), name)
    rows = _split(text, delimiter, name)
    if delimiter == " ":  # a title is one cell, however many words it has
        rows = (
            (line, [" ".join(row)] if any(cell.endswith((",", ":")) and cell != ":" for cell in row) else row)
            for line, row in rows
        )
    return _grid(rows, name, f"{_DELIMITERS[delimiter]}-separated text", "." if delimiter in ", " else None)


def _as_text(cell: Any) -> str:
    if isinstance(cell, str):
        return _trim(cell)
    if cell is None or pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating):
        # A fourth decimal keeps 1.234 from looking like a thousand and more.
        return str(int(cell)) if float(cell).is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(float(cell)))
    if isinstance(cell, pd.Interval):
        start, end = cell.left + cell.open_left, cell.right - cell.open_right
        return f"{start:g}-{end:g}" if np.isfinite(end) else f"{start:g}+"
    return cell.strftime("%Y-%m-%d") if isinstance(cell, datetime.date) else str(cell)


def from_rows(rows: Iterable[Sequence], name: str, kind: str, decimal: str | None) -> Grid:
    """Rows of text, numbers and dates."""
    texts = (["" if cell is None else _as_text(cell) for cell in row] for row in rows)
    return _grid(enumerate(texts, 1), name, kind, decimal)


def from_frame(frame: pd.DataFrame, name: str) -> Grid:
    """A frame as a spreadsheet would show it. An index that only numbers the rows is left out."""
    check_cells(frame.size, name)
    index = frame.index.set_names([None] * frame.index.nlevels).to_frame(index=False)
    columns = frame.columns.set_names([None] * frame.columns.nlevels).to_frame(index=False).T.to_numpy(object)
    names = frame.index.names
    if names == [None] and pd.api.types.is_integer_dtype(frame.index):
        named = {dimension(str(heading)) for heading in columns.ravel()}
        are_years = 1600 <= frame.index.min() <= frame.index.max() < 2200
        if "year" in named or ("age" in named and not are_years):
            index = index.iloc[:, :0]
        elif are_years:
            names = ["year"]
    corner = np.full((len(columns), index.shape[1]), None)
    corner[-1] = names[: index.shape[1]]
    cells = np.block([[corner, columns], [index.to_numpy(object), frame.to_numpy(object)]])
    return from_rows(cells, name, "table in memory", ".")
