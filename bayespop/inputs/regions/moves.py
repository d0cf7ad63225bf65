"""Each region's arrivals and departures, from whichever flows a folder records."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.data import FLOWS
from bayespop.inputs.regions.rows import Rows, read_rows
from bayespop.inputs.regions.tables import cells, to_table, without_totals

# For each direction: the column of all moves, that of moves abroad, that of moves at home, and its end in moves.csv.
_DIRECTIONS = {
    "arrivals": ("all_in", "immigration", "internal_in", "destination"),
    "departures": ("all_out", "emigration", "internal_out", "origin"),
}
COLUMNS = [column for columns in _DIRECTIONS.values() for column in columns[:3]]
_ENDS = ("origin", "destination")


def read_moves(
    migration: Rows | None, moves: Path | None, codes: list[str], parents: set[str]
) -> dict[str, xr.Dataset]:
    """The tables `arrivals` and `departures`, and `immigration` and `emigration` where those are told apart."""
    found: dict[str, xr.Dataset | None] = {}
    if migration is not None:
        migration.need("region", "year")
        if not set(COLUMNS) & set(migration.columns):
            raise InputError(f"{migration.name} has no column of moves.\nGive any of {', '.join(COLUMNS)}.")
        migration = without_totals(migration, parents)
        frame = cells(migration, codes)
        for column in (column for column in COLUMNS if column in migration.columns):
            found[column] = to_table(frame.assign(value=migration.counts(column)), codes, migration.name)
    if moves is not None:
        between = _between_regions(moves, codes, parents)
        for _, _, at_home, end in _DIRECTIONS.values():
            if found.get(at_home) is None:
                found[at_home] = to_table(between.rename(columns={end: "region"}), codes, moves.name, complete=True)
    tables = {flow: found.get(flow) for flow in FLOWS}
    for direction, (every, abroad, at_home, _) in _DIRECTIONS.items():
        tables[direction] = found.get(every) or _added(found.get(at_home), found.get(abroad))
    return {name: table for name, table in tables.items() if table is not None}


def _between_regions(path: Path, codes: list[str], parents: set[str]) -> pd.DataFrame:
    rows = read_rows(path, "origin")
    if rows is None:
        raise InputError(f"{path.name} has no column 'origin'.\nGive it the columns origin,destination,year,moves.")
    rows.need(*_ENDS, "year", "moves")
    rows = without_totals(rows, parents, _ENDS)
    frame = cells(rows, codes, _ENDS).assign(value=rows.counts("moves"))
    return frame[frame.origin != frame.destination]


def _added(at_home: xr.Dataset | None, abroad: xr.Dataset | None) -> xr.Dataset | None:
    """Moves at home and abroad together, in the detail that both have. Those abroad are too few to stand for all."""
    if at_home is None or abroad is None:
        return at_home
    both = xr.align(at_home, abroad, exclude=["sex", "age"])
    if not both[0].sizes["year"]:
        return at_home
    if both[0].starts.equals(both[1].starts) and both[0].sex.equals(both[1].sex):
        return both[0].assign(counts=both[0].counts + both[1].counts)
    first, second = (table.counts.sum(["sex", "age"], skipna=False) for table in both)
    counts = (first + second).expand_dims({"sex": ["total"], "age": [0]}, axis=[2, 3])
    return xr.Dataset({"counts": counts, "starts": (("year", "age"), np.ones((counts.sizes["year"], 1), bool))})
