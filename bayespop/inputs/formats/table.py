"""The labelled table that every format is read into."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayespop.errors import InputError

MAX_CELLS = 20_000_000
HEADING = "column"  # the label that holds the headings of a file's columns of numbers


@dataclass
class Table:
    """One row for each number in a file, with the labels that the file gives it."""

    name: str
    layout: str
    title: str
    labels: pd.DataFrame  # categorical text
    values: np.ndarray  # NaN where missing
    lines: np.ndarray  # where each number stands in the file; 0 if the format has no lines
    notes: str = ""  # footnotes, and the text of sheets that describe the table


def distinct(table: Table, column: str) -> list[str]:
    return list(table.labels[column].unique())


def check_cells(cells: float, name: str) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} has more than the limit of {MAX_CELLS:,} cells.\n"
            "Export only the country and the variables that you need."
        )


def spread(labels: list[str] | np.ndarray, positions: np.ndarray) -> pd.Categorical:
    """`labels[positions]`, with each distinct label stored once."""
    codes, distinct = pd.factorize(np.asarray(labels, dtype=object))
    return pd.Categorical.from_codes(codes[positions], pd.Index(distinct, dtype=object))


def each(test: Callable[[str], object], labels: np.ndarray) -> np.ndarray:
    """Which labels pass a test, which is made once for each distinct one."""
    codes, distinct = pd.factorize(labels)
    return np.array([bool(test(label)) for label in distinct], dtype=bool)[codes]


def unused(name: str, taken: dict) -> str:
    """`name`, numbered if another column has it."""
    return name if name not in taken else f"{name} ({len(taken) + 1})"


def joined(parts: list[Table]) -> Table:
    """Tables with the same columns, end to end."""
    labels = pd.concat([part.labels for part in parts], ignore_index=True).astype(object).fillna("")
    values, lines = (np.concatenate([getattr(part, name) for part in parts]) for name in ("values", "lines"))
    return replace(parts[0], labels=labels.astype("category"), values=values, lines=lines)
