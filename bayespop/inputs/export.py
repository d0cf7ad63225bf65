"""Tables written for spreadsheets, in which a label is never taken for a formula."""

import re
from pathlib import Path

import pandas as pd

from bayespop.errors import InputError
from bayespop.files import replacing

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def _printable(cell: object) -> object:
    return _CONTROL.sub("", cell) if isinstance(cell, str) else cell


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write CSV or xlsx, by the suffix. An index is written only if it has a name."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise InputError(f"{path} is not a kind of table that bayespop writes.\nEnd it in .csv or .xlsx.")
    safe = _inert if suffix == ".csv" else _printable
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=safe)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            frame.isetitem(position, frame.iloc[:, position].map(safe))
    with replacing(path) as draft:
        if suffix == ".csv":
            frame.to_csv(draft, index=False, lineterminator="\n")
            return
        with pd.ExcelWriter(draft, engine="openpyxl") as writer:
            frame.to_excel(writer, index=False)
            for row in writer.book.active.iter_rows():
                for cell in row:
                    if cell.data_type in "fe":  # openpyxl takes "=..." for a formula, "#N/A" for an error
                        cell.data_type = "s"
