"""A population's tables, gathered from a folder and from files named one by one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayespop.errors import InputError, did_you_mean
from bayespop.inputs import conversions
from bayespop.inputs.clean import read_clean
from bayespop.inputs.formats import Source, unpacked
from bayespop.inputs.formats.numbers import is_number, is_value
from bayespop.inputs.labels import dimension, fold, is_total, parse_year
from bayespop.inputs.options import Notes, Options, as_list, listing
from bayespop.inputs.plain import read_table
from bayespop.inputs.tables import Reader, Reading
from bayespop.inputs.text import decode

FOLDER_TABLES = (
    "population",
    "deaths",
    "births",
    "fertility_rates",
    "births_by_sex",
    "migration",
    "covariates",
    "breaks",
)
RIVALS = {"births": "fertility_rates", "fertility_rates": "births", "deaths": "death_rates"}
_FORMATS = (".csv", ".tsv", ".xlsx", ".xls", ".ods", ".txt", ".px", ".json")
_SUFFIXES = [suffix + packing for suffix in _FORMATS for packing in ("", ".gz")]


def listed(given: Mapping[str, Any]) -> dict[str, list]:
    """The tables that are given, each with its list of sources."""
    return {kind: as_list(source) for kind, source in given.items() if source is not None and as_list(source)}


def table_files(folder: Path) -> dict[str, Path]:
    """A folder's files by the table that each is named for. CSV comes before other formats."""
    if not folder.is_dir():
        found = "is a file, not a data folder" if folder.exists() else "does not exist"
        raise InputError(f"{folder} {found}.\nName a data folder, or make one with `bayespop import`.")
    try:
        paths = sorted(folder.iterdir(), key=lambda path: (not path.name.islower(), path.name))
    except OSError as error:
        raise InputError(f"{folder} could not be read: {error.strerror}.\nName a folder that you may read.") from error
    named: dict[str, Path] = {}
    for suffix in _SUFFIXES:
        for path in (path for path in paths if path.name.lower().endswith(suffix)):
            named.setdefault(fold(path.name[: -len(suffix)]).replace("-", " ").replace(" ", "_"), path)
    return named


def folder_files(folder: Path) -> dict[str, Path]:
    """The file that holds each table of a data folder. Births come before rates."""
    named = table_files(folder)
    if "births" in named:
        named.pop("fertility_rates", None)
    return {kind: named[kind] for kind in FOLDER_TABLES if kind in named}


def _by_year(source: Source, kind: str, options: Options) -> Reading:
    """Covariates or breaks: one row a year."""
    name = Path(source).name if isinstance(source, str | os.PathLike) else f"The {kind} table"
    is_csv = name.lower().endswith((".csv", ".csv.gz"))
    if kind == "breaks" and is_csv and not any(map(str.isdigit, decode(unpacked(Path(str(source))), name))):
        return Reading(name, pd.DataFrame({"year": [], "note": []}))
    frame = read_table(source, options)
    column = next((column for column in frame if dimension(column) == "year"), None)
    if column is None:
        raise InputError(f"{name} has no column 'year'. It has {listing(frame)}.\nAdd it, with one row a year.")
    frame = frame.rename(columns={column: "year"})
    frame = frame[~frame.year.astype(str).map(is_total)]
    for label in (label for label in frame.year if not parse_year(str(label))):
        raise InputError(f"{name}: {str(label)!r} is not a year.\nWrite years like 2020, one on each row.")
    frame = frame.assign(year=pd.to_numeric(frame.year.astype(str).str.extract(r"(\d{4})")[0]))
    if kind == "breaks":
        return Reading(name, frame.reindex(columns=["year", "note"]).astype({"note": object}).fillna(""))
    for year in frame.year[frame.year.duplicated()]:
        raise InputError(f"{name}: the year {year} is repeated.\nKeep one row a year, and one column a series.")
    notes = Notes()
    for series in frame.select_dtypes(exclude="number"):
        if not any(map(is_number, frame[series])):
            notes.say(f"Left out {series!r}, which holds no numbers.")
            frame = frame.drop(columns=series)
            continue
        year, cell = next(
            pair for pair in zip(frame.year, frame[series], strict=True) if pair[1] and not is_value(pair[1])
        )
        raise InputError(
            f"{name}: {series} in {year} is {cell[:60]!r}, which is not a number.\n"
            "Correct it, or leave it empty if it was not published."
        )
    return Reading(name, frame.set_index("year").astype(float).reset_index(), notes)


def _side_by_side(files: list[Reading]) -> Reading:
    """Covariates from several files, which may give other series or other years of the same series."""
    joined, notes = pd.DataFrame(), Notes([remark for file in files for remark in file.notes.remarks])
    for file in files:
        own = file.frame.set_index("year")
        differs = (own - joined).abs().stack() > 1e-9 if len(joined) else pd.Series([], dtype=bool)
        for year, series in differs.index[differs][:1]:
            raise InputError(
                f"{file.name} gives {series} in {year} as {own[series][year]:g}, but an earlier file as "
                f"{joined[series][year]:g}.\nRemove one of them, or rename the column if it is another series."
            )
        joined = joined.combine_first(own)[list(dict.fromkeys([*joined, *own]))] if len(joined) else own
    years = pd.Index(np.arange(joined.index.min(), joined.index.max() + 1), name="year")
    return Reading(" + ".join(file.name for file in files), joined.reindex(years).reset_index(), notes)


def add_breaks(tables: dict[str, Reading], marked: pd.DataFrame) -> None:
    known = [tables["breaks"].frame] if "breaks" in tables else []
    if len(marked):
        frame = pd.concat([*known, marked]).astype({"year": int}).drop_duplicates("year").sort_values("year")
        tables["breaks"] = Reading("the years marked", frame)


def read_tables(
    given: Mapping[str, Any],
    options: Options,
    known: Mapping[str, Reading] | None = None,
    latest_run: bool = False,
    as_is: bool = False,
) -> dict[str, Reading]:
    """Read each table from its one or several sources. `known` tables can supply a population for rates."""
    given = listed(given)
    for kind, rival in RIVALS.items():
        if kind in given and rival in given:
            raise InputError(f"Both {kind} and {rival} are given.\nGive one of them.")
    reader, tables = Reader(options, latest_run, as_is), dict[str, Reading]()
    stated = reader.read("exposures", given["exposures"], None)["exposures"].frame if "exposures" in given else None
    for kind in (
        "population",
        "deaths",
        "death_rates",
        "births",
        "fertility_rates",
        "births_by_sex",
        "migration",
    ):
        if kind not in given:
            continue
        exposures, population = stated, tables.get("population") or (known or {}).get("population")
        if stated is None and population and kind in ("deaths", "death_rates"):
            exposures = conversions.mean_population(population.frame)
        tables |= reader.read(kind, given[kind], exposures)
    if stated is not None and not any("the rates times" in r for t in tables.values() for r in t.notes.remarks):
        raise InputError(
            "Exposures are given, but no rates to multiply by them.\nAdd --death-rates or --fertility-rates; "
            "or give them as --population with --counted-on mid-year."
        )
    if "covariates" in given:
        tables["covariates"] = _side_by_side([_by_year(one, "covariates", options) for one in given["covariates"]])
    for source in given.get("breaks", []):
        if isinstance(source, int | np.integer):
            source = pd.DataFrame({"year": [source], "note": "Marked by the user"})
        add_breaks(tables, _by_year(source, "breaks", options).frame)
    for name in sorted({*options.select, *options.sum_over} - reader.used):
        raise InputError(f"No table has a column {name!r} to select or sum over.\n{did_you_mean(name, reader.columns)}")
    meant = {*options.thousands, *options.persons, *options.age_at_year_end, *["population"] * bool(options.counted_on)}
    for kind in sorted(meant - {*given, *tables}):
        raise InputError(f"An option describes the {kind} table, but none is given.\nGive it, or drop the option.")
    return tables


def gather(folder: Path | None, given: Mapping[str, Any], options: Options) -> dict[str, Reading]:
    """A folder's tables, with the given ones in their place. Options describe those, or else the folder's."""
    given = listed(given)
    files = folder_files(folder) if folder else {}
    replaced = {*given, *(kind for kind, rival in RIVALS.items() if rival in given)} - {"breaks"}
    only_breaks = set(given) <= {"breaks"}
    kept = {kind: path for kind, path in files.items() if kind not in replaced}
    own = options if only_breaks else Options()
    clean = {kind: table for kind, path in kept.items() if own == Options() and (table := read_clean(kind, path))}
    tables = merge(clean, read_tables({kind: kept[kind] for kind in kept if kind not in clean}, own, clean, as_is=True))
    return merge(tables, read_tables(given, Options() if only_breaks else options, tables))


def merge(old: Mapping[str, Reading], new: Mapping[str, Reading]) -> dict[str, Reading]:
    tables = {kind: table for kind, table in old.items() if RIVALS.get(kind) not in new}
    tables |= {kind: table for kind, table in new.items() if kind != "breaks"}
    if "breaks" in new:
        add_breaks(tables, new["breaks"].frame)
    return {kind: tables[kind] for kind in FOLDER_TABLES if kind in tables}


def with_births(tables: Mapping[str, Reading]) -> dict[str, Reading]:
    """The tables, with births worked out where there are fertility rates and a population."""
    if "fertility_rates" not in tables or "population" not in tables:
        return dict(tables)
    rates, women = tables["fertility_rates"], conversions.mean_population(tables["population"].frame)
    births = conversions.times_exposure(rates.frame, women, rates.name, rates.notes)
    spanned = {year: years for year, years in rates.spanned.items() if year in births.year.values}
    return {**tables, "births": Reading(rates.name, births, spanned=spanned)}
