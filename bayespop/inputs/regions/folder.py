"""A regional data folder: its regions, and the tables of the whole that they make up."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError
from bayespop.inputs.collect import FOLDER_TABLES, add_breaks, gather, listed, read_tables, table_files, with_births
from bayespop.inputs.data import FLOWS
from bayespop.inputs.options import Options, listing, spans
from bayespop.inputs.regions import whole
from bayespop.inputs.regions.hierarchy import check_known, read_hierarchy
from bayespop.inputs.regions.moves import read_moves
from bayespop.inputs.regions.regions import Regions, members
from bayespop.inputs.regions.rows import Rows, read_rows
from bayespop.inputs.regions.tables import cells, to_table, without_totals, years_of
from bayespop.inputs.tables import Reading

_EVENTS = {"deaths": "deaths", "births": "births", "births_by_sex": "births"}  # each table's column
_BY_WHAT = {"deaths": "by sex and age", "births": "by the mother's age"}


def gather_any(
    folder: Path | None, given: Mapping[str, Any], options: Options
) -> tuple[dict[str, Reading], Regions | None]:
    """The whole's tables, and its regions if the folder has several. Options or other tables sum them, as in import."""
    files = table_files(folder) if folder else {}
    if folder and "population" in files and options == Options() and "population" not in listed(given):
        people = read_rows(files["population"])
        if people is not None and {"year", "sex", "age", "population"} <= set(people.columns):
            names, parents = read_hierarchy(files.get("regions"))
            people = without_totals(people, set(parents.values()))
            if len(codes := sorted(pd.unique(people.columns["region"]))) > 1:
                if "regions" in files:
                    check_known(codes, names, parents, files["regions"].name, people.name)
                return _Folder(folder, files, codes, names, parents).read(people, listed(given))
    return gather(folder, given, options), None


class _Folder:
    """Reads one regional folder, and gathers what its user should know."""

    def __init__(
        self, path: Path, files: dict[str, Path], codes: list[str], names: dict[str, str], parents: dict[str, str]
    ) -> None:
        self.path, self.files, self.codes, self.names, self.parents = path, files, codes, names, parents
        self.notes: list[str] = []

    def read(self, people: Rows, given: dict[str, list]) -> tuple[dict[str, Reading], Regions]:
        rows = {
            kind: found
            for kind in (*_EVENTS, "migration", "breaks")
            if kind in self.files and (found := read_rows(self.files[kind])) is not None
        }
        tables = {"population": self._population(people)}
        for kind, column in _EVENTS.items():
            if kind in rows and (table := self._table(rows[kind], column)) is not None:
                tables[kind] = table
        tables |= read_moves(rows.get("migration"), self.files.get("moves"), self.codes, set(self.parents.values()))
        # A table without a column of regions describes the whole, as one in national/ does.
        plain = {kind: self.files[kind] for kind in FOLDER_TABLES[1:] if kind in self.files and kind not in rows}
        if "births" in self.files:
            plain.pop("fertility_rates", None)
        readings = self._whole(tables, people.name, read_tables(plain, Options()), read_tables(given, Options()))
        breaks = self._breaks(rows["breaks"], readings) if "breaks" in rows else ()
        if "births" in tables:
            tables["births"] = _sexes_together(tables["births"])
        elif "births_by_sex" in tables:
            tables["births"] = _sexes_together(tables["births_by_sex"])
        kept = {name: table for name, table in tables.items() if name not in ("births_by_sex", *FLOWS)}
        return readings, Regions(kept, self.names, self.parents, breaks, tuple(self.notes))

    def _table(self, rows: Rows, column: str) -> xr.Dataset | None:
        rows.need("region", "year", column)
        rows = without_totals(rows, set(self.parents.values()))
        return to_table(cells(rows, self.codes).assign(value=rows.counts(column)), self.codes, rows.name)

    def _population(self, rows: Rows) -> xr.Dataset:
        if "" in self.codes:
            line = rows.lines[np.argmax(rows.columns["region"] == "")]
            raise InputError(f"{rows.name}, line {line}: the region is empty.\nGive every row its region's code.")
        table = self._table(rows, "population")
        if table is None:
            raise InputError(f"{rows.name} holds no counts.\nFill in its column 'population'.")
        absent = table.counts.isnull().all(["sex", "age"])
        for year in table.year.values[absent.any("region")][:1]:
            raise InputError(
                f"{rows.name} has no counts in {year} for {listing(table.region.values[absent.sel(year=year)])}.\n"
                "Give every region in every year, on today's borders, or remove the years before they all existed."
            )
        coarse = table.year.values[(table.starts.sum("age") < 3) | ~table.starts.isel(age=0)]
        if table.sizes["sex"] < 2 or table.age[0] > 0 or len(coarse):
            raise InputError(
                f"{rows.name} is not by sex and age in {spans(coarse if len(coarse) else table.year)}."
                "\nGive both sexes and all ages from 0, in single years or groups."
            )
        if withheld := int((table.counts.isnull() & table.starts).sum()):
            self.notes.append(
                f"{rows.name} has {withheld:,} withheld cell{'s' * (withheld > 1)}, "
                "estimated from the region's share of the same sex and age in other years."
            )
        return table.assign(counts=table.counts.copy(data=whole.filled(table)))

    def _whole(
        self, tables: dict[str, xr.Dataset], name: str, plain: dict[str, Reading], given: dict[str, Reading]
    ) -> dict[str, Reading]:
        inner = self.path / "national"
        national = with_births(gather(inner, {}, Options())) if inner.is_dir() else {}
        found = national | plain | given
        found["population"] = whole.population(tables["population"], name, national.get("population"))
        found = with_births(found)
        for kind in ("population", "deaths", "births"):
            if kind in national and kind in tables:
                sums = tables[kind].counts.sum(["region", "sex", "age"], skipna=False).to_series()
                self.notes += whole.gaps(kind, sums, national[kind])
        for kind, own in self._sums(tables).items():
            source = self.files.get(kind, self.path / kind).name
            if (table := whole.joined(found.get(kind), Reading(source, own))) is not None:
                found[kind] = table
        for kind in (kind for kind in _BY_WHAT if kind not in found):
            raise InputError(
                f"{self.path} has no {kind} {_BY_WHAT[kind]}, neither for all its regions nor for the whole.\n"
                f"Add them to {kind}.csv, or give the whole's in national/{kind}.csv."
            )
        for readings in (national, plain):
            if "breaks" in readings:
                add_breaks(found, readings["breaks"].frame)
        self._mark_junction(found, national, int(tables["population"].year[0]))
        last = {kind: int(found[kind].frame.year.max()) for kind in ("population", *_BY_WHAT)}
        if last[kind := min(_BY_WHAT, key=last.__getitem__)] + 2 < last["population"]:
            self.notes.append(
                f"The {kind} end in {last[kind]}, so a forecast starts on 1 January {last[kind] + 1}, though the "
                f"population is known up to {last['population']}. Later {kind} for the whole can go in national/."
            )
        return {kind: found[kind] for kind in FOLDER_TABLES if kind in found}

    def _sums(self, tables: dict[str, xr.Dataset]) -> dict[str, pd.DataFrame]:
        """What the regions' tables give of the whole's events."""
        sums = {}
        if "deaths" in tables and tables["deaths"].sizes["sex"] == 2:
            sums["deaths"] = whole.summed(tables["deaths"])
        if "births" in tables:
            mothers = whole.summed(_sexes_together(tables["births"]))
            sums["births"] = mothers.assign(start=mothers.start.mask(mothers.start == 0, (mothers.end - 1).clip(0, 15)))
        for kind in ("births", "births_by_sex"):
            if kind in tables and tables[kind].sizes["sex"] == 2:
                by_sex = whole.summed(tables[kind], by_age=False).assign(start=-1, end=-1)
                sums["births_by_sex"] = by_sex.groupby(list(by_sex.columns[:-1]), as_index=False).sum()
        if set(FLOWS) <= set(tables):
            flows = [whole.summed(tables[flow], flow, by_age=False) for flow in FLOWS]
            both = pd.concat(flows)
            both = both[both.year.isin(flows[0].year) & both.year.isin(flows[1].year)]
            if (both.start < 0).any():  # a table is by age in all years or in none
                both = both.assign(start=-1, end=-1).groupby(list(both.columns[:-1]), as_index=False).sum()
            sums["migration"] = both
        return sums

    def _mark_junction(self, found: dict[str, Reading], national: dict[str, Reading], first: int) -> None:
        """Where the nation's count gives way to the regions' sum, their difference is not migration."""
        if "population" in national and found["population"].frame.year.min() < first:
            ours, theirs = (t["population"].frame.query(f"year == {first}").value.sum() for t in (found, national))
            if abs(ours - theirs) > 1e-4 * ours:
                add_breaks(found, pd.DataFrame({"year": [first - 1], "note": "The regions' counts take over"}))

    def _breaks(self, rows: Rows, readings: dict[str, Reading]) -> tuple[tuple[str, int], ...]:
        """The regions' own breaks. Rows without a region go to the whole's."""
        rows.need("year")
        years, known = years_of(rows), members(self.codes, self.parents)
        known[""] = []
        rows.parsed("region", lambda code: code in known or None, "Give a region's code, or none for all regions.")
        labels, notes = rows.columns["region"], rows.columns.get("note", np.full(len(years), ""))
        add_breaks(readings, pd.DataFrame({"year": years, "note": notes})[labels == ""])
        pairs = zip(labels, years.tolist(), strict=True)
        return tuple(sorted({(self.codes[at], year) for code, year in pairs for at in known[code]}))


def _sexes_together(table: xr.Dataset) -> xr.Dataset:
    counts = table.counts.sum("sex", skipna=False).expand_dims(sex=["total"], axis=2)
    return xr.Dataset({"counts": counts, "starts": table.starts})
