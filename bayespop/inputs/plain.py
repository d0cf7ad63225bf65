"""Small tables of the user's own, such as covariates, trajectories and official projections."""

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs import formats
from bayespop.inputs.formats.numbers import decimal_mark, is_value, parse_numbers
from bayespop.inputs.formats.outline import outline
from bayespop.inputs.labels import dimension, parse_year
from bayespop.inputs.options import Options


def read_table(source: formats.Source, options: Options | None = None) -> pd.DataFrame:
    """A table with one row of headings, however it was saved.

    Headings are in lower case. A column of numbers is parsed, to integers if it has nothing else and
    with NaN for what is missing. Any other column stays text.
    """
    options = options or Options()
    loaded = formats.load(source, "given", options)
    if not isinstance(loaded, list) or not loaded:
        raise InputError(f"{source} is not a table with rows and columns.\nSave it as CSV or xlsx.")
    grid = max(loaded, key=lambda sheet: sheet.cells.size)
    parts = outline(grid, options)
    names = [" ".join(heading.lower().split()) for heading in parts.headings[-1]]
    if len(set(names)) < len(set(parts.headings[-1])):  # a life table has both lx and Lx
        names = [
            heading if names.count(name) > 1 else name for name, heading in zip(names, parts.headings[-1], strict=True)
        ]
    is_note = (parts.body[:, 1:] == "").all(1) & ~np.array([is_value(cell) for cell in parts.body[:, 0]])
    body, lines = parts.body[~is_note], parts.lines[~is_note]
    if not names[-1] and any(map(is_value, body[:, -1])):
        raise InputError(
            f"{grid.name}, line {lines[body[:, -1] != ''][0]}: there are more numbers than headings.\n"
            "Name the last column, or remove the separator inside a number such as 1,234."
        )
    columns: dict[str, np.ndarray] = {}
    for name, cells in zip(names, body.T, strict=True):
        if name in columns:
            raise InputError(f"{grid.name} has two columns named {name!r}.\nRename or remove one.")
        if name:
            years = [parse_year(cell) for cell in cells] if dimension(name) == "year" else [None]
            columns[name] = np.array([year.number for year in years if year]) if all(years) else cells
    numeric = [
        name
        for name, cells in columns.items()
        if cells.dtype == object and all(is_value(cell) for cell in set(cells) if cell)
    ]
    every = dict.fromkeys(cell for name in numeric for cell in columns[name])
    mark = options.decimal or decimal_mark(every, grid.name, grid.decimal)
    for name in numeric:
        values = parse_numbers(columns[name], mark, nil=np.nan)
        for row in np.flatnonzero(np.isinf(values))[:1]:
            raise InputError(
                f"{grid.name}, line {lines[row]}: {columns[name][row]!r} is not a number with '{mark}' as "
                "the decimal mark, which the rest of the file uses.\nWrite every number the same way."
            )
        whole = (values == values.round()).all() and (abs(values) < 2**53).all()
        columns[name] = values.astype(int) if whole else values
    return pd.DataFrame(columns)
