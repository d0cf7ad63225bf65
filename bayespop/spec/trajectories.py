"""Trajectories of one quantity that were drawn elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.numbers import is_number, is_value
from bayespop.inputs.plain import read_table

_DRAW = ("draw", "trajectory", "path", "sample", "simulation")
_LAYOUTS = (
    "Give the columns draw, year and value; or year and a column for each draw; or draw and a column for each year."
)


def read_trajectories(path: str | Path, quantity: str, narrowed: dict[str, str | None]) -> pd.DataFrame:
    """A row for each draw and a column for each year. `narrowed` picks the rows of one sex or citizenship."""
    table, name = read_table(path), Path(path).name
    for column in narrowed.keys() & set(table.columns):
        labels = table.pop(column).astype(str).str.lower()
        chosen = labels == (narrowed[column] or labels.iloc[0]).lower()
        if not (chosen.any() if narrowed[column] else chosen.all()):
            raise InputError(
                f"{name} has rows for {column} {', '.join(labels.unique())}.\nSet `{column}` to one of them."
            )
        table = table[chosen]
    draw = next((column for column in _DRAW if column in table), None)
    for column in table.columns.drop(draw or []):
        if table[column].dtype.kind not in "fi":
            text = [cell for cell in table[column] if cell and not is_value(cell)]
            if column == "year" or any(map(is_number, table[column])):
                raise InputError(
                    f"{name}: the column '{column}' holds text, {' '.join(text[:1])!r}, where a number belongs.\n"
                    "Correct that cell, or remove its row."
                )
            table = table.drop(columns=column)  # remarks or labels
    wide = _by_draw_and_year(table, draw, quantity.lower(), name).sort_index().sort_index(axis=1)
    for row, column in np.argwhere(wide.isna().values)[:1]:
        raise InputError(
            f"{name}: draw {wide.index[row]} has no value for {wide.columns[column]}.\nGive every draw the same years."
        )
    return wide


def _by_draw_and_year(table: pd.DataFrame, draw: str | None, quantity: str, name: str) -> pd.DataFrame:
    others = list(table.columns.drop([draw, "year"], errors="ignore"))
    unclear = InputError(f"{name} has the columns {', '.join(table.columns[:8])}.\n{_LAYOUTS}")
    if table.empty or not others:
        raise unclear
    if "year" not in table:
        if not all(column.isdecimal() for column in others):
            raise unclear
        return (table.set_index(draw) if draw else table).rename(columns=int)
    if table.year.dtype.kind != "i":
        raise InputError(f"{name}: a year is missing, or is not a whole number.\nGive each row its year.")
    keys = [draw, "year"] if draw else ["year"]
    for _, row in table.loc[table.duplicated(keys), keys].head(1).iterrows():
        raise InputError(f"{name} has {', '.join(f'{key} {row[key]}' for key in keys)} twice.\n{_LAYOUTS}")
    if draw is None:
        return table.set_index("year").T
    value = quantity if quantity in others else others[0]
    if len(others) > 1 and value != quantity:
        raise unclear
    return table.pivot(index=draw, columns="year", values=value)
