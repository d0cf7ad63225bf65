"""A file's first rows as they were understood, for the message that says why it cannot be read."""

from bayespop.errors import InputError
from bayespop.inputs.formats.grids import Grid
from bayespop.inputs.formats.roles import find_roles
from bayespop.inputs.formats.table import Table

_ROWS, _COLUMNS, _WIDTH = 4, 7, 22


def _lines(rows: list[list[str]]) -> str:
    def short(cell: str) -> str:
        text = "".join(filter(str.isprintable, " ".join(cell.split())))
        return text if len(text) <= _WIDTH else f"{text[: _WIDTH - 3]}..."

    cells = [[short(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(f"  {' | '.join(map(str.ljust, row, widths))}".rstrip(" |") for row in cells)


def showing(error: InputError, read: Grid | Table) -> InputError:
    """The error, with a note of the first rows: as labelled numbers if reading came that far, and else as cells."""
    if isinstance(read, Grid):
        rows = [list(row) for row in read.cells[: _ROWS + 2, :_COLUMNS]]
        how = f"split as {read.kind}"
    else:
        roles = {column: role for role, column in find_roles(read).items()}
        columns = sorted(read.labels, key=lambda column: (column not in roles, read.labels[column].nunique() == 1))
        labels = read.labels[columns[:_COLUMNS]].head(_ROWS)
        numbers = ["missing" if value != value else f"{value:.10g}" for value in read.values[:_ROWS]]
        rows = [
            [*labels, ""],
            [*(f"({roles.get(column, 'other')})" for column in labels), "(number)"],
            *([*row, number] for row, number in zip(labels.to_numpy(object), numbers, strict=True)),
        ]
        how = "as they were understood"
    if rows:
        error.add_note(f"The first rows of {read.name}, {how}:\n{_lines(rows)}")
    return error
