"""One path from a labelled table to each table of a data folder."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs import conversions, dimensions, periods, statements
from bayespop.inputs.bands import absent_years, partition
from bayespop.inputs.cells import KEYS, describe, missing_column, to_cells
from bayespop.inputs.data import FLOWS
from bayespop.inputs.formats import Source, read_labelled
from bayespop.inputs.formats.preview import showing
from bayespop.inputs.formats.roles import find_roles, told_apart
from bayespop.inputs.formats.table import Table, distinct
from bayespop.inputs.labels import ALL_AGES, OPEN, Band, fold, measure
from bayespop.inputs.labels.sentences import unit_in
from bayespop.inputs.labels.years import MID_YEAR, NEW_YEAR, YEAR_END, share_of_year
from bayespop.inputs.options import Notes, Options, Unsettled, spans

_COUNTS = "births|deaths|number|count"


@dataclass
class Reading:
    """A table of a data folder, and how it was read."""

    name: str  # of the file or files it came from
    frame: pd.DataFrame  # year, flow, sex, citizenship, start, end, value; covariates and breaks as they are
    notes: Notes = field(default_factory=Notes)
    spanned: periods.Periods = field(default_factory=dict)  # the periods for which some of the frame's years stand

    @property
    def years(self) -> range:
        """From its first year to its last, whatever is missing between them."""
        ends = [year for period in self.spanned.values() for year in (period[0], period[-1])]
        ends += [int(self.frame.year.min()), int(self.frame.year.max())]
        return range(min(ends), max(ends) + 1)

    @property
    def coverage(self) -> str:
        frame = self.frame
        parts = [f"{spans(self.years)}, in periods" if self.spanned else spans(frame.year)]
        if "start" in frame and frame.start.max() >= 0:
            ages = frame[frame.year == frame.year.max()].drop_duplicates("start")
            first, last = (Band(*ages[["start", "end"]].iloc[at]) for at in (0, -1))
            parts.append(f"ages {first} to {last}")
        parts += [f"by {key}" for key in ("sex", "citizenship") if key in frame and frame[key].nunique() > 1]
        return ", ".join(
            parts if "value" in frame else [*parts, *frame.columns.drop(["year", "note"], errors="ignore")]
        )


def _said(table: Table) -> str:
    """What a file says about all its numbers: its title and the labels that never change."""
    constants = [labels[0] for column in table.labels if len(labels := distinct(table, column)) == 1]
    return fold(". ".join([table.title, *constants]))


def _holds_rates(table: Table, thousands: bool) -> bool:
    """Whether a table says that it holds rates, or holds only small fractions that are not `thousands`."""
    values, said = table.values[table.values > 0], _said(table)
    if not len(values) or ((values % 1 == 0).all() and (values.max() > 1000 or re.search(_COUNTS, said))):
        return False
    if measure(said) == "rate":
        return True
    could_be_counts = unit_in(said) > 1 or (thousands and np.allclose(values, values.round(3), rtol=0, atol=1e-9))
    return not could_be_counts and bool(np.median(values) < 0.3 and values.max() < 12)


class Reader:
    """Reads tables with one set of options.

    With `latest_run`, it drops the years before a gap. With `as_is`, for a data folder, a doubt is only a warning.
    """

    def __init__(self, options: Options, latest_run: bool = False, as_is: bool = False) -> None:
        self.options, self.latest_run, self.as_is = options, latest_run, as_is
        self.columns: set[str] = set()
        self.used: set[str] = set()  # the columns named in options that some table had
        self.thousands = "population" in options.thousands  # whether the population is, or may be, in thousands

    def read(self, kind: str, sources: list[Source], exposures: pd.DataFrame | None) -> dict[str, Reading]:
        """The tables that these files give: births, for one, may come as rates and by the child's sex."""
        notes, are_files = Notes(), all(isinstance(source, str | os.PathLike) for source in sources)
        tables = [read_labelled(source, kind.replace("_", " "), self.options, notes) for source in sources]
        names = [Path(table.name).stem if are_files else "" for table in tables]
        tables = told_apart(tables, names, [table.title.splitlines()[::-1] for table in tables], notes)
        as_is, spanned = self.as_is or not are_files, periods.Periods()
        for at, given in enumerate(tables if kind in periods.KINDS else ()):
            tables[at], own = periods.at_middle_years(given, notes)
            spanned |= own
        try:
            found = self._read(kind, tables, exposures, notes, as_is, spanned)
            for table in found.values() if spanned else ():
                table.spanned = {year: spanned[year] for year in sorted({*spanned} & {*table.frame.year})}
            for doubt in () if as_is else notes.doubts:
                raise Unsettled(f"{found[next(iter(found))].name}: {doubt}", *doubt.arguments)
        except InputError as error:
            at_fault = next((table for table in tables if str(error).startswith(table.name)), tables[0])
            raise showing(error, at_fault) if are_files else error from None
        for table in () if as_is else found.values():
            if "value" in table.frame and not table.spanned and (absent := absent_years(table.frame.year)):
                table.notes.warn(f"There are no counts for {spans(absent)}.")
        return found

    def _read(
        self,
        kind: str,
        tables: list[Table],
        exposures: pd.DataFrame | None,
        notes: Notes,
        as_is: bool,
        spanned: periods.Periods,
    ) -> dict[str, Reading]:
        options = self.options
        name, given_as = " + ".join(dict.fromkeys(table.name for table in tables)), kind
        notes.remarks.insert(0, f"Layout: {tables[0].layout}.")
        for table in tables:
            roles = find_roles(table)
            self.columns |= {*table.labels, *roles}
            self.used |= {n for n in (*options.select, *options.sum_over) if dimensions.named(table, n, roles)}
        if (
            kind in ("births", "deaths")
            and kind not in (*options.thousands, *options.persons)
            and all(_holds_rates(table, self.thousands) for table in tables)
        ):
            kind = "fertility_rates" if kind == "births" else "death_rates"
            notes.say("These are rates, not counts.")
        cells = self._cells(tables, kind, name, notes, as_is)
        if spanned and not kind.endswith("rates"):
            cells["value"] /= cells.year.map({year: len(years) for year, years in spanned.items()}).fillna(1)
        if {kind, given_as} & set(options.age_at_year_end):
            cells["reached"] = True
        cells = conversions.one_age_definition(cells, notes)
        if kind == "births" and cells.start.max() < 0 and cells.sex.nunique() > 1:
            kind = "births_by_sex"
            notes.warn("No mother's age: this gives the sex ratio at birth, but is not enough for fertility.")
        if kind not in ("migration", "births_by_sex") and cells.start.max() < 0:
            if "age" not in find_roles(tables[0]):
                raise missing_column(tables[0], "age")
            raise InputError(f"{name} gives only the total over ages.\nExport it again by age.")
        if kind in ("population", "deaths", "exposures", "death_rates", "births_by_sex"):
            if set(cells.sex) == {"total"} and "sex" not in find_roles(tables[0]):
                raise missing_column(tables[0], "sex")
            cells = conversions.two_sexes(cells, name, notes)

        if kind == "population":
            return self._population(cells, name, notes, as_is)
        if kind in ("births", "fertility_rates"):
            return self._births(cells, kind, name, exposures, notes)
        if kind == "births_by_sex":
            return {kind: Reading(name, self._all_ages(cells, name, notes), notes)}
        if kind == "migration":
            cells = self._flows(cells, name, notes)
        if kind == "death_rates":
            kind, cells = "deaths", self._deaths_from_rates(cells, name, exposures, notes)
        return {kind: Reading(name, self._groups(cells, name, notes, mothers=False), notes)}

    def _cells(self, tables: list[Table], kind: str, name: str, notes: Notes, as_is: bool) -> pd.DataFrame:
        parts = []
        for table in tables:
            cells = to_cells(table, kind, self.options, notes, as_is)
            if kind.endswith("rates"):
                cells["value"] /= self.options.rates_per
            parts.append(cells if kind == "population" else cells.assign(mark=""))
        cells = pd.concat(parts, ignore_index=True)
        for _, cell in cells[cells.duplicated(KEYS)].head(1).iterrows():
            fix = "Give each year only once: tables must be yearly."
            if len(tables) > 1 and cell.sex == "total":
                fix += " If each sex has its own file, put 'female' and 'male' in their names."
            raise InputError(f"{name}: the cell for {describe(cell)} is repeated.\n{fix}")
        return cells

    def _groups(self, cells: pd.DataFrame, name: str, notes: Notes, mothers: bool, rates: bool = False) -> pd.DataFrame:
        groups = partition(cells, name, notes, mothers=mothers, rates=rates, latest_run=self.latest_run)
        if mothers:  # "under 20" starts at 15, and "under 15" is 14
            groups["start"] = groups.start.mask(groups.start == 0, np.minimum(groups.end - 1, 15))
        reached = cells[cells.reached]
        return conversions.to_completed_ages(groups, set(zip(reached.year, reached.flow, strict=True)), rates, notes)

    def _population(self, cells: pd.DataFrame, name: str, notes: Notes, as_is: bool) -> dict[str, Reading]:
        found = {}
        self._check_unit(cells, notes)
        totals = cells.groupby("year").value.sum(min_count=1)
        if not as_is and 0 < len(empty := totals.index[totals == 0]) < len(totals):
            notes.warn(f"Left out {spans(empty)}, in which every count is zero.")
            cells = cells[~cells.year.isin(empty)]
        counts = cells[(cells.start >= 0) & cells.mark.isin(["-", "+"])].groupby(["year", "mark"]).value.sum()
        if len(steps := counts.unstack().reindex(columns=["-", "+"]).diff(axis=1)["+"].dropna()):
            remarks = [f"Change of territory: {n:+,.0f} people on 1 January {year}" for year, n in steps.items()]
            found["breaks"] = Reading(name, pd.DataFrame({"year": steps.index - 1, "note": remarks}))
            for year, remark in zip(steps.index, remarks, strict=True):
                notes.say(f"{remark}. They are not migrants, so {year - 1} is marked as a break.")
            cells = cells[(cells.mark != "-") | ~cells.year.isin(steps.index)]
        days = set(cells.mark) - {"", "-", "+"}
        if len(days) > 1:  # a series by quarter or month
            wanted = [self.options.counted_on] if self.options.counted_on else [NEW_YEAR, YEAR_END]
            whole = [day for day in wanted if cells.year[cells.mark == day].nunique() >= max(len(totals) - 1, 1)]
            if not whole:
                raise InputError(f"{name} mixes counts on {' and '.join(sorted(days))}.\nKeep one day of the year.")
            cells, days = cells[cells.mark == whole[0]], {whole[0]}
            notes.say(f"Of several counts a year, read those on {whole[0]}.")
        date = self.options.counted_on or next(iter(days), None)
        groups = self._groups(cells.assign(reached=False), name, notes, mothers=False)
        if (top := Band(*groups[["start", "end"]].iloc[-1])).end != OPEN:
            if top.end <= 60:
                raise InputError(f"{name} stops at age {top}.\nGive all ages, and write an open group like 85+.")
            notes.say(f"Took the highest age, {top}, to include everybody older.")
        if date == YEAR_END:
            groups["year"] += 1
            notes.say("Counted on 31 December: each year became 1 January of the next.")
        elif date is None:
            notes.say("Assumed a count on 1 January; if it is not, give --counted-on.")
        elif date != NEW_YEAR:
            groups = conversions.to_new_year(groups, share_of_year(date), date, name)
            when = "at mid-year" if date == MID_YEAR else f"on {date.replace('-', ' ').title()}"
            notes.say(f"Counted {when}: estimated each 1 January from the counts on either side.")
        return {"population": Reading(name, groups, notes), **found}

    def _check_unit(self, cells: pd.DataFrame, notes: Notes) -> None:
        """Doubt a population in thousands. If all tables are, the rates are right, and nothing else would show it."""
        self.thousands |= any("multiplied them" in remark for remark in notes.remarks)
        if self.thousands or "population" in self.options.persons:
            return
        counts = cells[cells.start >= 0]
        values, total = counts.value.to_numpy(), counts.groupby("year").value.sum().iloc[-1]
        message = (
            f"The counts have fractions and add up to only {total:,.0f}, so they may be in thousands.\n"
            "If so, import the table with --thousands population, and each other table in thousands likewise. "
            "If not, give --persons population."
        )
        if statements.looks_like_thousands(values, total):
            self.thousands = True
            notes.doubt(message, "--thousands=population")
        elif statements.looks_small(values, total):
            self.thousands = True
            notes.warn(" ".join(message.splitlines()))

    def _births(
        self, cells: pd.DataFrame, kind: str, name: str, exposures: pd.DataFrame | None, notes: Notes
    ) -> dict[str, Reading]:
        found, rates = {}, kind == "fertility_rates"
        if rates and cells.sex.nunique() == 1:
            cells = cells.assign(sex="total")
        elif not rates and {"female", "male"} <= set(cells.sex):
            notes.say("Took the sex to be the child's, and added girls and boys together.")
            try:
                by_sex = self._all_ages(conversions.two_sexes(cells, name, Notes()), name, Notes())
                found["births_by_sex"] = Reading(name, by_sex)
            except InputError:
                notes.say("The births by sex are incomplete, so they give no sex ratio at birth.")
        groups = self._groups(conversions.sexes_together(cells, name), name, notes, mothers=True, rates=rates)
        if groups.end.max() < 50:
            notes.warn(f"The ages stop at {groups.end.max() - 1}: births to older mothers are absent.")
        if groups.start.min() > 15:
            notes.warn(f"The ages start at {groups.start.min()}: births to younger mothers are absent.")
        if rates:
            _check_rate(groups.loc[groups.value.idxmax()], 0.7, name, "births per woman")
            if exposures is not None:
                kind, groups = "births", conversions.times_exposure(groups, exposures, name, notes)
                notes.say("Births are the rates times the women's exposure.")
        return {kind: Reading(name, groups, notes), **found}

    def _all_ages(self, cells: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
        groups = partition(cells, name, notes, mothers=True, latest_run=self.latest_run)
        sums = groups.groupby(["year", "flow", "sex", "citizenship"], as_index=False).value.sum()
        return sums.assign(**ALL_AGES._asdict())

    def _flows(self, cells: pd.DataFrame, name: str, notes: Notes) -> pd.DataFrame:
        for flow in set(FLOWS) - set(cells.flow):
            raise InputError(
                f"{name} has no column {flow!r}.\nGive both immigration and emigration, in one file or two. "
                "Net migration needs no file: it follows from the other tables."
            )
        cells = conversions.citizenships_apart(cells, notes)
        return cells if set(cells.sex) == {"total"} else conversions.two_sexes(cells, name, notes)

    def _deaths_from_rates(
        self, cells: pd.DataFrame, name: str, exposures: pd.DataFrame | None, notes: Notes
    ) -> pd.DataFrame:
        if exposures is None:
            raise InputError(f"{name} holds death rates.\nGive --exposures or --population to turn them into counts.")
        middle = cells[(cells.start >= 0) & (cells.start < 70) & cells.value.notna()]
        if len(middle):
            _check_rate(middle.loc[middle.value.idxmax()], 1, name, "deaths per person")
        notes.say("Deaths are the rates times the exposure.")
        return conversions.times_exposure(cells, exposures, name, notes)


def _check_rate(cell: pd.Series, most: float, name: str, unit: str) -> None:
    if cell.value > most:
        raise Unsettled(
            f"{name}: the rate for {describe(cell)} is {cell.value:g}, too high for {unit} in a year.\n"
            "If the rates are per 1,000, divide them by that or import them with --rates-per 1000.",
            "--rates-per=1000",
        )
