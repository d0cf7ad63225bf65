"""Tables written for spreadsheets, in which a label is never taken for a formula."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop.errors import InputError
from bayespop.files import replacing

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_SHEET_ROWS = 2**20
_CELL_LETTERS = 32_767


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def _printable(cell: object) -> object:
    return _CONTROL.sub("", cell)[:_CELL_LETTERS] if isinstance(cell, str) else cell


def check_suffix(path: str | Path) -> str:
    """The suffix of a table to be written, if it is one of those known."""
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".xlsx", ".parquet"):
        raise InputError(f"{path} is not a kind of table that bayespop writes.\nEnd it in .csv, .xlsx or .parquet.")
    return suffix


def _made_safe(frame: pd.DataFrame, safe: Callable[[object], object]) -> pd.DataFrame:
    frame = frame.reset_index(drop=not any(frame.index.names)).rename(columns=safe)
    for position, dtype in enumerate(frame.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            frame.isetitem(position, frame.iloc[:, position].map(safe))
    return frame


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write CSV, xlsx or Parquet, by the suffix. An index is written only if it has a name."""
    if (suffix := check_suffix(path)) == ".xlsx":
        write_sheets({"Sheet1": frame}, path)
        return
    with replacing(path) as draft:
        if suffix == ".csv":
            _made_safe(frame, _inert).to_csv(draft, index=False, lineterminator="\n")
        else:
            frame.reset_index(drop=not any(frame.index.names)).to_parquet(draft, index=False)


def write_sheets(
    frames: Mapping[str, pd.DataFrame], path: str | Path, finish: Callable[[Any], None] | None = None
) -> None:
    """Write a workbook with a sheet for each frame. `finish` may format each of openpyxl's sheets."""
    if (rows := max(map(len, frames.values()))) >= _SHEET_ROWS:
        raise InputError(f"{path} would have {rows:,} rows, more than a sheet holds.\nEnd it in .parquet or .csv.")
    with replacing(path) as draft, pd.ExcelWriter(draft, engine="openpyxl") as writer:
        for name, frame in frames.items():
            _made_safe(frame, _printable).to_excel(writer, sheet_name=name, index=False)
            for row in writer.sheets[name].iter_rows():
                for cell in row:
                    if cell.data_type in "fe":  # openpyxl takes "=..." for a formula, "#N/A" for an error
                        cell.data_type = "s"
            if finish:
                finish(writer.sheets[name])
