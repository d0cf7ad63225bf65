"""`bayespop import --by region`: statistical offices' files in, a regional data folder out."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.demography.ages import split_groups
from bayespop.errors import InputError, did_you_mean
from bayespop.files import updating
from bayespop.inputs import conversions, dimensions, statements
from bayespop.inputs.cells import missing_column, to_cells
from bayespop.inputs.collect import listed, read_tables, table_files
from bayespop.inputs.export import write_table
from bayespop.inputs.formats import read_labelled
from bayespop.inputs.formats.preview import showing
from bayespop.inputs.formats.roles import find_roles, told_apart, with_label
from bayespop.inputs.formats.table import Table, distinct
from bayespop.inputs.importing import long_table, sources_text, write_folder
from bayespop.inputs.labels import OPEN, THE_REST, Band, fold, measure
from bayespop.inputs.labels.years import NEW_YEAR, YEAR_END, share_of_year
from bayespop.inputs.options import Notes, Options, Unsettled, listing, spans
from bayespop.inputs.regions import moves
from bayespop.inputs.regions.hierarchy import read_hierarchy
from bayespop.inputs.regions.places import COLUMN, Places, coded, innermost, region_column
from bayespop.inputs.regions.rows import read_rows
from bayespop.inputs.regions.tables import SEX_CODES, to_table
from bayespop.inputs.tables import Reading

_COUNTS = ("population", "deaths", "births", "births_by_sex", "migration")
_FLOWS = {fold(column): column for column in moves.COLUMNS}


def is_regional(folder: Path) -> bool:
    """Whether a folder's breaks name regions."""
    path = table_files(folder).get("breaks") if folder.is_dir() else None
    return path is not None and read_rows(path) is not None


def import_regions(folder: Path, given: Mapping[str, Any], options: Options, by: str) -> dict[str, Reading]:
    """Read the given tables into a regional data folder, and return them. Those without regions go to national/."""
    if not (given := listed(given)):
        raise InputError("No table is given.\nName at least one, as in --population FILE.")
    for source in (source for sources in given.values() for source in sources if isinstance(source, str | os.PathLike)):
        path = Path(source).expanduser().resolve()
        if path.parent in (folder.resolve(), folder.resolve() / "national") and path.stem in (*given, "regions"):
            raise InputError(f"Importing would overwrite {source} itself.\nChoose another folder with --out.")
    reader = _Reader(options, by, Places() if "population" in given else _places_in(folder))
    regional = {kind: found for kind in _COUNTS if kind in given and (found := reader.read(kind, given[kind]))}
    rest = {kind: sources for kind, sources in given.items() if kind not in regional}
    try:
        whole = read_tables(rest, reader.options_for(rest))
    except InputError as error:
        if {"fertility_rates", "death_rates"} & set(rest):
            raise InputError(f"{error}\nRegions need counts. Rates serve for the whole only.") from None
        raise
    beside = {kind: whole.pop(kind) for kind in ("covariates", "breaks") if kind in whole}

    files = {kind: table.frame.drop(columns=["start", "end", "value"]) for kind, table in regional.items()}
    if "covariates" in beside:
        files["covariates"] = long_table("covariates", beside["covariates"].frame)
    if "breaks" in beside or reader.breaks:
        files["breaks"] = _breaks(folder, [*reader.breaks, *([beside["breaks"].frame] if "breaks" in beside else [])])
    if "population" in regional:
        files["regions"] = _hierarchy(reader.places)
    if whole:
        write_folder(folder / "national", whole)
    removed = [f"{kind}.csv.gz" for kind in files]
    with updating(folder, removed) as draft:
        for kind, frame in files.items():
            write_table(frame, draft / f"{kind}.csv")
        (draft / "SOURCES.md").write_text(sources_text(folder, regional | beside, removed, ""), encoding="utf-8")
    return regional | beside | {f"national/{kind}": table for kind, table in whole.items()}


def _places_in(folder: Path) -> Places:
    """The regions of a folder that is being added to."""
    files = table_files(folder) if folder.is_dir() else {}
    if "regions" in files:
        return Places(*read_hierarchy(files["regions"]))
    if "population" in files and (rows := read_rows(files["population"])) is not None:
        return Places({code: code for code in pd.unique(rows.columns["region"])})
    raise InputError(f"{folder} has no regions yet.\nGive --population too, which says what the regions are.")


def _hierarchy(places: Places) -> pd.DataFrame:
    rows = [(code, name, places.parents.get(code, "")) for code, name in sorted(places.names.items())]
    return pd.DataFrame(rows, columns=["region", "name", "parent"])


def _breaks(folder: Path, new: list[pd.DataFrame]) -> pd.DataFrame:
    """The folder's breaks and the new ones."""
    path = table_files(folder).get("breaks") if folder.is_dir() else None
    old = [pd.DataFrame(rows.columns)] if path and (rows := read_rows(path, "year")) else []
    frame = pd.concat([*old, *new]).reindex(columns=["year", "region", "note"]).astype(object).fillna("").astype(str)
    return frame.drop_duplicates(["year", "region"]).sort_values(["year", "region"])


class _Reader:
    """Reads tables by region with one set of options. The population says which regions there are."""

    def __init__(self, options: Options, by: str, places: Places) -> None:
        self.options, self.by, self.places = options, by, places
        self.breaks: list[pd.DataFrame] = []
        self.columns: set[str] = set()
        self.used: set[str] = set()  # the columns named in options that some table had

    @property
    def codes(self) -> list[str]:
        return sorted(set(self.places.names) - set(self.places.parents.values()))

    def options_for(self, rest: Mapping[str, Any]) -> Options:
        """The options that are left for the tables of the whole."""
        options, counts = self.options, set(rest) - {"covariates", "breaks"}
        for name in () if counts else sorted({*options.select, *options.sum_over} - self.used):
            raise InputError(
                f"No table has a column {name!r} to select or sum over.\n{did_you_mean(name, self.columns)}"
            )
        return replace(
            options,
            select={k: v for k, v in options.select.items() if k not in self.used or (counts and fold(k) == "year")},
            sum_over=[name for name in options.sum_over if name not in self.used],
            counted_on=None,
            thousands=set(options.thousands) & set(rest),
            persons=set(options.persons) & set(rest),
            age_at_year_end=set(options.age_at_year_end) & set(rest),
        )

    def read(self, kind: str, sources: list[Any]) -> Reading | None:
        """One table, as it will be written; None if it describes the whole."""
        notes = Notes()
        tables = [read_labelled(source, kind.replace("_", " "), self.options, notes) for source in sources]
        stems, titles = [Path(t.name).stem for t in tables], [t.title.splitlines()[::-1] for t in tables]
        tables = told_apart(tables, stems, titles, notes)
        name = " + ".join(dict.fromkeys(table.name for table in tables))
        notes.remarks.insert(0, f"Layout: {tables[0].layout}.")
        if kind != "population" and not any(region_column(table, self.by) for table in tables):
            return None
        try:
            cells = self._of_regions(
                pd.concat([self._cells(table, kind, notes) for table in tables]), kind, name, notes
            )
            if cells is None:
                return None
            frame = self._long(cells, kind, name, notes)
            for doubt in notes.doubts:
                raise Unsettled(f"{name}: {doubt}", *doubt.arguments)
        except InputError as error:
            raise showing(error, next((t for t in tables if str(error).startswith(t.name)), tables[0])) from None
        return Reading(name, frame, notes)

    def _cells(self, table: Table, kind: str, notes: Notes) -> pd.DataFrame:
        """`to_cells`, with each cell's region as a code."""
        if (column := region_column(table, self.by)) is None:
            raise Unsettled(
                f"{table.name} has no column with several regions. It has {listing(table.labels)}.\n"
                "Give the heading of their column, as in --by HEADING, or leave --by out.",
                "--by=HEADING",
            )
        roles = find_roles(table)
        self.columns |= {*table.labels, *roles}
        self.used |= {n for n in (*self.options.select, *self.options.sum_over) if dimensions.named(table, n, roles)}
        for role in (role for role in ("sex", "age") if kind == "population" and role not in roles):
            raise missing_column(table, role)
        table, places = coded(dimensions.select(table, roles, self.options, notes), column)
        if kind == "population":
            self.places = Places(self.places.names | places.names, self.places.parents | places.parents)
        # Only the choice of years is repeated, as it also says that they are not projections.
        options = replace(self.options, select={k: v for k, v in self.options.select.items() if fold(k) == "year"})
        parts = _flows(table, notes) if kind == "migration" else {kind: table}
        cells = pd.concat(
            to_cells(part, kind, options, notes, regions=COLUMN).assign(flow=flow) for flow, part in parts.items()
        )
        if kind != "population":
            known = {code: self.places.code_of(code) for code in cells.region.unique()}
            known |= {c: self.places.code_of(places.names[c]) for c in known if known[c] not in self.places.names}
            cells["region"] = cells.region.map(known)
        if (cells.citizenship != "").any():
            cells = conversions.citizenships_apart(cells, notes)
        return cells.assign(reached=cells.reached | (kind in self.options.age_at_year_end))

    def _of_regions(self, cells: pd.DataFrame, kind: str, name: str, notes: Notes) -> pd.DataFrame | None:
        """The cells of the regions proper, without totals and parents; None if there are only those."""
        for _, cell in cells[cells.duplicated(list(cells.columns.drop("value")))].head(1).iterrows():
            raise InputError(f"{name}: {cell.region!r} is repeated in {cell.year}.\nGive each year only once.")
        sums = cells.groupby("region").value.sum()
        if kind == "population":
            if len(empty := sums.index[sums == 0]):
                notes.warn(f"Left out {listing(self.places.names[code] for code in empty)}, where nobody is counted.")
            kept = held = set(innermost(sums[sums > 0], self.places, name, notes))
            while above := {self.places.parents[code] for code in held if code in self.places.parents} - kept:
                kept, held = kept | above, above
            self.places = Places(*({c: v for c, v in d.items() if c in kept} for d in vars(self.places).values()))
        elif not sums.index.isin(self.codes).any() and sums.index.isin(list(self.places.names)).any():
            return None
        elif unknown := [code for code in sums.index[sums > 0] if code not in self.places.names]:
            self._check_unknown(sums, unknown, name, notes)
        if kind != "population" and (absent := sorted(set(self.codes) - set(sums.index))):
            notes.warn(f"There are no counts for {listing(absent)}, which are left missing.")
        notes.say(f"Kept {sums.index.isin(self.codes).sum():,} regions apart.")
        return cells[cells.region.isin(self.codes)]

    def _check_unknown(self, sums: pd.Series, unknown: list[str], name: str, notes: Notes) -> None:
        """Labels that the population lacks are left out, unless they may be its regions under other names."""
        if absent := sorted(set(self.codes) - set(sums.index)):
            raise Unsettled(
                f"{name} has {listing(unknown)}, which the population does not, and lacks {listing(absent)}.\n"
                "Use the same regions in all tables, or say which are the same with --label OLD=NEW.",
                f"--label={unknown[0]}={absent[0]}",
            )
        notes.say(f"Left out {listing(unknown)}, which the population's regions do not include.")

    def _long(self, cells: pd.DataFrame, kind: str, name: str, notes: Notes) -> pd.DataFrame:
        """The rows of the file, with the `start`, `end` and `value` by which a `Reading` describes itself."""
        cells = conversions.one_age_definition(cells, notes)
        day = NEW_YEAR
        if kind == "population":
            cells, day = self._one_count(cells, name, notes)
        columns = {}
        for flow, own in cells.groupby("flow"):
            if (table := to_table(_numbered(own, self.codes), self.codes, name)) is None:
                raise InputError(f"{name} holds no counts.\nCheck that this is the right file.")
            if kind == "population":
                table = _on_new_year(table, day, name, notes)
            elif len(reached := np.intersect1d(own.year[own.reached], table.year)):
                table = _at_completed_ages(table, reached, notes)
            columns[str(flow).removesuffix("_by_sex")] = _rows(table)
        frame = pd.concat(columns, axis=1).sort_index().reset_index()
        if withheld := int(frame[list(columns)].isna().sum().sum()):
            notes.warn(f"{withheld:,} cell{'s are' if withheld > 1 else ' is'} withheld, and left empty.")
        frame = frame.assign(value=frame[next(iter(columns))])
        labels = {band: str(Band(*band)) for band in set(zip(frame.start, frame.end, strict=True))}
        frame.insert(3, "age", [labels[band] for band in zip(frame.start, frame.end, strict=True)])
        for column in columns:
            frame[column] = frame[column].map("{:.12g}".format).mask(frame[column].isna(), "")
        return frame.drop(columns=[key for key in ("sex", "age") if (frame[key] == "total").all()])

    def _one_count(self, cells: pd.DataFrame, name: str, notes: Notes) -> tuple[pd.DataFrame, str]:
        """One count a year, and its day. A count before and after a change of territory marks a break."""
        latest = cells[(cells.year == cells.year.max()) & (cells.start >= 0)].value
        stated = "population" in (*self.options.thousands, *self.options.persons)
        if not stated and statements.looks_like_thousands(latest.to_numpy(), latest.sum()):
            notes.doubt(
                "The counts have three decimals, so they may be in thousands.\n"
                "Give --thousands population if they are, and --persons population if they are not.",
                "--thousands=population",
            )
        if (cells.mark == "-").any():
            sums = cells.groupby(["year", "region", "mark"]).value.sum().unstack().reindex(columns=["-", "+"]).dropna()
            changed = sums[sums["-"] != sums["+"]].reset_index()
            self.breaks.append(changed[["region"]].assign(year=changed.year - 1, note="Change of territory"))
            cells = cells[(cells.mark != "-") | ~cells.year.isin(cells.year[cells.mark == "+"])]
        days = set(cells.mark) - {"", "-", "+"}
        if len(days) > 1:
            wanted = [self.options.counted_on] if self.options.counted_on else [NEW_YEAR, YEAR_END]
            if not (days := {day for day in wanted if day in days}):
                raise InputError(f"{name} mixes counts on several days of the year.\nKeep one of them.")
            days = {NEW_YEAR} if NEW_YEAR in days else days
            cells = cells[cells.mark.isin(days)]
        if (day := self.options.counted_on or next(iter(days), None)) is None:
            notes.say("Assumed a count on 1 January; if it is not, give --counted-on.")
        return cells, day or NEW_YEAR


def _flows(table: Table, notes: Notes) -> dict[str, Table]:
    """A table of moves, divided by the columns of migration.csv. `to_cells` reads each part as immigration."""
    for column in table.labels.columns.drop(COLUMN):
        labels = distinct(table, column)
        flows = {
            label: flow for label in labels if (flow := _FLOWS.get(fold(label)) or measure(label)) in moves.COLUMNS
        }
        if flows:
            break
    else:
        if (flow := measure(table.title)) not in moves.COLUMNS:
            raise Unsettled(
                f"{table.name} does not say which moves it counts.\n"
                f"Say which of {', '.join(moves.COLUMNS)} each heading stands for, with --label OLD=NEW.",
                "--label=OLD=all_in",
            )
        table, column, labels = with_label(table, "flow", str(flow)), "flow", [str(flow)]
        flows = {label: label for label in labels}
    for flow in (flow for flow in flows.values() if list(flows.values()).count(flow) > 1):
        raise InputError(
            f"{table.name} has several kinds of {flow}: {listing(k for k in flows if flows[k] == flow)}.\n"
            f"Say which of {', '.join(moves.COLUMNS)} each is, with --label OLD=NEW."
        )
    if guessed := [label for label in flows if fold(label) not in _FLOWS]:
        notes.say(f"Took {listing(guessed)} for moves from or to abroad; if not, give --label OLD=all_in and so on.")
    if left := [label for label in labels if label not in flows]:
        notes.say(f"Left out {listing(left)}.")
    twins = dimensions.twins(table, column) if len(labels) > 1 else [column]
    parts = {flow: dimensions.only(table, column, [label]) for label, flow in flows.items()}
    return {
        flow: with_label(replace(part, labels=part.labels.drop(columns=twins)), "flow", "immigration")
        for flow, part in parts.items()
    }


def _numbered(cells: pd.DataFrame, codes: list[str]) -> pd.DataFrame:
    """Cells as `to_table` takes them, without the ages that no region has in a year."""
    cells = cells[cells.groupby(["year", "start", "end"]).value.transform("count") > 0].reset_index(drop=True)
    closed = cells.end.where(cells.end < OPEN).groupby(cells.year).transform("max").fillna(0).astype(int)
    return cells.assign(
        region=pd.Index(codes).get_indexer(cells.region),
        sex=cells.sex.map(SEX_CODES),
        start=cells.start.mask(cells.start == THE_REST.start, closed),
    )


def _on_new_year(table: xr.Dataset, day: str, name: str, notes: Notes) -> xr.Dataset:
    if day == YEAR_END:
        notes.say("Counted on 31 December: each year became 1 January of the next.")
        return table.assign_coords(year=table.year + 1)
    if day == NEW_YEAR:
        return table
    if table.sizes["year"] < 2 or (table.starts != table.starts[-1]).any():
        raise Unsettled(
            f"{name} needs counts on {day} of successive years, in the same age groups, to estimate 1 January.\n"
            "Give those; or take the counts as they stand, with --counted-on 1-january.",
            "--counted-on=1-january",
        )
    notes.say(f"Counted on {day}: estimated each 1 January from the counts on either side.")
    earlier = share_of_year(day)
    return table.assign(counts=(1 - earlier) * table.counts + earlier * table.counts.shift(year=1)).isel(
        year=slice(1, None)
    )


def _at_completed_ages(table: xr.Dataset, years: np.ndarray, notes: Notes) -> xr.Dataset:
    """Half of the events at an age reached in the year come before the birthday, at the age below."""
    counts = table.counts.values.copy()
    for at in np.searchsorted(table.year, years):
        if len(groups := np.flatnonzero(table.starts.values[at])) > 1:
            starts, own = table.age.values[groups], counts[:, at][..., groups]
            end = starts[-1] + min(starts[-1] - starts[-2], 5)
            moved = split_groups(np.nan_to_num(own), starts, end)[..., starts[1:] - starts[0]] / 2
            own[..., :-1] += moved
            own[..., 1:] -= moved
            counts[:, at][..., groups] = own
    notes.say(f"Ages in {spans(years)} are at the year's end: moved half of each to the age below.")
    return table.assign(counts=table.counts.copy(data=counts))


def _rows(table: xr.Dataset) -> pd.Series:
    """Counts by region, year, sex, and the start and end of their ages."""
    rows = table.rename(age="start").to_dataframe(["region", "year", "sex", "start"]).reset_index()
    rows = rows[rows.starts & (rows.groupby("year").counts.transform("count") > 0)]
    rows["end"] = rows.groupby(["region", "year", "sex"]).start.shift(-1, fill_value=OPEN)
    rows.loc[(rows.start == 0) & (rows.end == OPEN), ["start", "end"]] = -1
    return rows.set_index(["region", "year", "sex", "start", "end"]).counts
