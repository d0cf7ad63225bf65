"""`import --by region`: each region's rows go through the ordinary reader, and are written side by side."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop.errors import InputError
from bayespop.files import updating
from bayespop.inputs import dimensions
from bayespop.inputs.cells import to_cells
from bayespop.inputs.collect import listed, read_tables, table_files
from bayespop.inputs.data import FLOWS
from bayespop.inputs.export import write_table
from bayespop.inputs.formats import read_labelled
from bayespop.inputs.formats.roles import find_roles
from bayespop.inputs.formats.table import Table, distinct
from bayespop.inputs.importing import long_table, sources_text
from bayespop.inputs.labels import dimension, fold, is_country, is_unknown
from bayespop.inputs.options import Notes, Options, listing
from bayespop.inputs.regions.hierarchy import read_hierarchy
from bayespop.inputs.regions.moves import COLUMNS
from bayespop.inputs.regions.rows import is_whole, read_rows
from bayespop.inputs.tables import Reading

_CODED = re.compile(r"([A-Z]{0,3}\d[\dA-Z]*)[ :-]+(\D.*)")  # "0180 Stockholm"
_NOT_PLACES = re.compile(r"marital|civil|sivil|siviil|hjusk|marsta|birth|brth|cohort|month|stand")
_EVENTS = ("deaths", "births", "migration")
_WHOLE = ("covariates", "breaks")


def import_regions(folder: Path, given: Mapping[str, Any], options: Options) -> dict[str, Reading]:
    """Read the given tables into a regional data folder, and return one region's of each, with what was understood."""
    if not (given := listed(given)):
        raise InputError("No table is given.\nName at least one, as in --population FILE.")
    old = table_files(folder) if folder.exists() else {}
    names, parents = read_hierarchy(old.get("regions"))
    frames: dict[str, list[pd.DataFrame]] = {}
    if len(given.get("migration", ())) == 1 and (moves := _moves_at_home(given["migration"][0])) is not None:
        frames["migration"] = [moves]
    by_region, notes, chosen = _split({k: v for k, v in given.items() if k not in (*_WHOLE, *frames)}, options)
    codes = _codes(by_region, names, parents)
    options = replace(options, select={name: kept for name, kept in options.select.items() if name not in chosen})
    shown: dict[str, Reading] = {}
    for code in codes:
        for kind, table in _of_region(by_region[code].tables, options, code).items():
            frames.setdefault(kind, []).append(long_table(kind, table.frame).assign(region=code))
            shown.setdefault(kind, table).notes.warnings += [
                warning for warning in table.notes.warnings if warning not in shown[kind].notes.warnings
            ]
    if "fertility_rates" in frames:
        raise InputError("Regions' fertility rates need their populations.\nGive --population in the same command.")
    for kind, table in shown.items():
        table.notes.remarks[:0] = notes.remarks[:1]
        table.notes.say(f"Kept {len(frames[kind]):,} regions apart.")
    if "migration" in frames and "migration" not in shown:
        years = pd.DataFrame({"year": pd.to_numeric(frames["migration"][0].year, errors="coerce").dropna()})
        shown["migration"] = Reading(Path(given["migration"][0]).name, years, Notes(["Kept its columns as they are."]))
    for kind, table in read_tables({kind: given[kind] for kind in _WHOLE if kind in given}, Options()).items():
        frames.setdefault(kind, []).append(table.frame)
        shown[kind] = table
    if "breaks" in frames and "breaks" in old and (rows := read_rows(old["breaks"], "year")) is not None:
        frames["breaks"].insert(0, pd.DataFrame(rows.columns))
    if any(names.values()) or parents:
        listed_regions = {"region": list(names), "name": list(names.values())}
        frames["regions"] = [pd.DataFrame(listed_regions | {"parent": [parents.get(code, "") for code in names]})]

    replaced = [old[kind] for kind in frames if kind in old]
    for source in (source for sources in given.values() for source in sources):
        if isinstance(source, str | os.PathLike) and any(map(Path(source).expanduser().samefile, replaced)):
            raise InputError(f"Importing would overwrite {source} itself.\nChoose another folder with --out.")
    with updating(folder) as draft:
        for kind, parts in frames.items():
            table = pd.concat(parts, ignore_index=True).drop_duplicates()
            write_table(table[sorted(table, key=lambda column: column != "region")], draft / f"{kind}.csv")
        (draft / "SOURCES.md").write_text(sources_text(folder, shown, [], ""), encoding="utf-8")
    return shown


class _Region:
    """One region's part of each file."""

    def __init__(self, name: str) -> None:
        self.name, self.size = name, 0.0
        self.tables: dict[str, list[Table]] = {}


def _moves_at_home(source: Any) -> pd.DataFrame | None:
    """A table with a regional folder's own columns of moves, which the ordinary reader does not know."""
    rows = read_rows(Path(source).expanduser()) if isinstance(source, str | os.PathLike) else None
    if rows is None or not set(rows.columns) & (set(COLUMNS) - set(FLOWS)):
        return None
    rows.need("region", "year")
    return pd.DataFrame(rows.columns)


def _column(table: Table) -> str:
    """The column of regions: the one of that name, or else the finest that names places."""
    places = [name for name in table.labels if dimension(name) in ("part", "country")]
    places = [name for name in places if not _NOT_PLACES.search(fold(name))]
    if not places:
        raise InputError(
            f"{table.name} has no column of regions. It has {listing(table.labels)}.\n"
            'If one of them is, say so with --label "NAME=region". A table of the whole goes into the folder '
            "national/, without --by."
        )
    return max(places, key=lambda name: (len(distinct(table, name)), fold(name) == "region"))


def _split(given: Mapping[str, list], options: Options) -> tuple[dict[str, _Region], Notes, set[str]]:
    """Each region's tables by its code, and the options of --select that chose among the regions."""
    regions: dict[str, _Region] = {}
    notes, chosen = Notes(), set()
    for number, (kind, sources) in enumerate(given.items()):
        for source in sources:
            table = read_labelled(source, kind.replace("_", " "), options, Notes())
            twins, roles = dimensions.twins(table, _column(table)), find_roles(table)
            select = {n: kept for n, kept in options.select.items() if dimensions.named(table, n, roles) in twins}
            table = dimensions.select(table, roles, replace(options, select=select), notes)
            chosen |= set(select)
            twins = [twin for twin in twins if twin not in roles.values()]
            for rows in table.labels.reset_index(drop=True).groupby(twins[0], observed=True).indices.values():
                labels = sorted((str(table.labels[twin].iloc[rows[0]]) for twin in twins), key=_is_name)
                code, name = found.groups() if (found := _CODED.fullmatch(labels[0])) else (labels[0], labels[-1])
                if not code or is_whole(name) or is_country(name) or is_unknown(name):
                    continue
                labelled = table.labels.iloc[rows].drop(columns=twins).reset_index(drop=True)
                part = replace(table, labels=labelled, values=table.values[rows], lines=table.lines[rows])
                region = regions.setdefault(code, _Region(name if name != code else ""))
                region.tables.setdefault(kind, []).append(part)
                region.size += 0 if number else float(pd.Series(part.values).sum())
    if given and len(regions) < 2:
        raise InputError(f"The files hold {listing(regions) or 'no region'} alone.\nImport them without --by region.")
    return regions, notes, chosen


def _is_name(label: str) -> tuple[bool, int]:
    return not any(map(str.isdigit, label)), len(label)


def _codes(regions: dict[str, _Region], names: dict[str, str], parents: dict[str, str]) -> list[str]:
    """The innermost regions. One whose code begins others' and whose counts are their sum becomes their parent."""
    for code in sorted(regions, key=len, reverse=True):
        inner = [other for other in regions if other != code and other.startswith(code) and other not in parents]
        parts = sum(regions[other].size for other in inner)
        if inner and any(map(str.isdigit, code)) and abs(parts - regions[code].size) <= 0.002 * parts:
            parents |= dict.fromkeys(inner, code)
    names |= {code: region.name or names.get(code, "") for code, region in regions.items()}
    return sorted(set(regions) - set(parents.values()))


def _of_region(tables: dict[str, list[Table]], options: Options, code: str) -> dict[str, Reading]:
    """One region's tables. Its events may be totals or have withheld cells, which a whole's may not."""
    plain = {}
    for kind in (kind for kind in _EVENTS if kind in tables):
        notes = Notes()
        cells = pd.concat(to_cells(table, kind, options, notes) for table in tables[kind])
        if (kind != "migration" and cells.start.max() < 0) or (cells.value.isna() & (cells.start >= -1)).any():
            plain[kind] = Reading(tables[kind][0].name, cells[cells.sex != "other"], notes)
    rest = {kind: parts for kind, parts in tables.items() if kind not in plain}
    own = {key: [kind for kind in getattr(options, key) if kind in rest] for key in ("thousands", "age_at_year_end")}
    try:
        return plain | (read_tables(rest, replace(options, **own)) if rest else {})
    except InputError as error:
        raise InputError(f"In the region {code}, {error}") from None
