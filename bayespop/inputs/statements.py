"""What a file says about its numbers in a label, its title or a note: their unit, their date, and which are projected.

A label counts before the title, and the title before a note.
"""

import datetime
import re
from pathlib import Path

import numpy as np
import pandas as pd

from bayespop.inputs import dimensions
from bayespop.inputs.formats.table import HEADING, Table, distinct
from bayespop.inputs.labels import dimension, fold, has_word, parse_year
from bayespop.inputs.labels.sentences import THOUSAND, sentences, unit_in
from bayespop.inputs.labels.words import is_word, spaced
from bayespop.inputs.labels.years import MID_YEAR, NEW_YEAR, YEAR, YEAR_END, day_of_month, days_in, parse_day
from bayespop.inputs.options import Notes, Options, Unsettled, spans

_MOST_LABELS = 300  # a column with more describes single cells, not the table


def _describing(table: Table) -> list[str]:
    """The columns whose labels may say something of the numbers. "Thousand Oaks" does not."""
    columns = [column for column in table.labels if dimension(column) not in ("part", "country", "citizenship")]
    return [column for column in columns if len(distinct(table, column)) <= _MOST_LABELS]


def _margins(table: Table) -> list[str]:
    """The columns that are all but empty, and so hold notes written beside the table."""
    return [c for c in _describing(table) if not dimension(c) and (table.labels[c] == "").mean() > 0.9]


def _notes(table: Table) -> list[str]:
    return sentences("\n".join([table.notes, *(text for c in _margins(table) for text in distinct(table, c))]))


def _by_row(table: Table, column: str, meanings: dict[str, object]) -> np.ndarray:
    return table.labels[column].astype(object).map(meanings).to_numpy()


def _title(table: Table) -> list[str]:
    return sentences("\n".join([table.title, *table.labels]))


def _quoted(sentence: str) -> str:
    return repr(sentence if len(sentence) < 90 else f"{sentence[:87]}...")


def looks_like_thousands(values: np.ndarray, total: float) -> bool:
    """Whether a population's counts are whole people written as thousands, with three decimals.

    Estimates have fractions too, but two decimals or many. No country has two million thousands.
    """
    counted = values[values > 0]

    def whole_in(parts: int) -> np.ndarray:
        return np.isclose(counted * parts, np.round(counted * parts), rtol=0, atol=1e-6)

    return bool(len(counted) and total < 2e6 and whole_in(1000).all() and whole_in(100).mean() < 0.5)


def looks_small(values: np.ndarray, total: float) -> bool:
    """Whether a population could be thousands with one or two decimals, as a small population is seldom written."""
    hundredths = 100 * values[values > 0]
    is_rounded = np.allclose(hundredths, hundredths.round(), rtol=0, atol=1e-6)
    return bool(len(hundredths) and total < 2e5 and is_rounded and np.mean(hundredths.round() % 25 != 0) > 0.5)


def _unit_of_label(label: str, column: str) -> int:
    is_power = dimension(column) == "power of ten"
    if is_power and re.fullmatch(r"[2-9]", label):
        return 10 ** int(label)
    is_unit = is_power or is_word("heading.unit", column)
    return 1000 if is_unit and re.fullmatch(THOUSAND, fold(label)) else unit_in(label)


def _may_be_thousands(said: str, kind: str, notes: Notes) -> None:
    notes.doubt(
        f"{said}, so the counts may be in thousands.\n"
        f"Give --thousands {kind} if they are, and --persons {kind} if they are not.",
        f"--thousands={kind}",
    )


def units(table: Table, kind: str, options: Options, notes: Notes) -> np.ndarray:
    """How many people each row's 1 stands for."""
    unit = np.full(len(table.values), 1000.0 if kind in options.thousands else 1.0)
    if kind in (*options.thousands, *options.persons):
        return unit
    for column in set(_describing(table)) - set(_margins(table)):
        stated = {label: _unit_of_label(label, column) for label in distinct(table, column)}
        if max(stated.values(), default=1) > 1:
            unit = np.maximum(unit, _by_row(table, column, dict(stated)).astype(float))
    if unit.max(initial=1) == 1:
        unit *= max(map(unit_in, _title(table)), default=1)
    for sentence in _notes(table) if unit.max(initial=1) == 1 else ():
        if unit_in(sentence) > 1:
            if len(sentence.split()) <= 8 or np.nanmean(table.values % 1 > 0) > 0.5:
                notes.say(f"A note says {_quoted(sentence)}.")
                return unit * unit_in(sentence)
            _may_be_thousands(f"A note says {_quoted(sentence)}", kind, notes)
    if unit.max(initial=1) == 1 and unit_in(Path(table.name).stem) == 1000:
        _may_be_thousands("The file's name mentions thousands", kind, notes)
    return unit


def _mean_population(table: Table) -> Unsettled:
    return Unsettled(
        f"{table.name} holds a mean or mid-year population, not the population on 1 January.\nGive it as "
        "--exposures to go with rates, or add --counted-on mid-year to estimate 1 January from it.",
        "--counted-on=mid-year",
    )


def _day_of_label(label: str, column: str) -> str:
    if year := parse_year(label):
        return year.mark.strip("+-") if len(year.mark) > 1 else ""
    if len(days := days_in(spaced(label))) == 1:
        return next(iter(days))
    if column == HEADING:  # what a heading such as "2020M12" says beside its year
        return day_of_month(label) or ""
    return parse_day(label) or "" if has_word("column.year", column) or has_word("heading.date", column) else ""


def _doubt_day(said: str, day: str, notes: Notes) -> None:
    notes.doubt(
        f"{said}, so the count may not be on 1 January.\n"
        f"Give --counted-on {day} if that is its date, and --counted-on 1-january if it is not.",
        f"--counted-on={day}",
    )


def _stated_day(years: set[int], said: list[str], in_note: bool, notes: Notes) -> str:
    named = [(day, dated, sentence) for sentence in said for day, dated in days_in(sentence).items()]
    if not all(dated for _, dated, _ in named):  # a day of every year outweighs the date of some event
        named = [found for found in named if not found[1]]
    elif in_note:
        named = [found for found in named if found[0] in (YEAR_END, MID_YEAR)]
    if not named:
        return ""
    day, dated, sentence = max(named, key=lambda found: found[0] != NEW_YEAR)
    usual = (NEW_YEAR, YEAR_END) if in_note else (NEW_YEAR, YEAR_END, MID_YEAR)
    sure = (day in usual and not (dated and in_note)) or not (dated or in_note)
    # The date of some other year is that of a census, or of the file itself.
    sure &= not dated or bool(years & set(map(int, re.findall(YEAR, sentence))))
    if sure and len({found[0] for found in named}) == 1:
        if in_note:
            notes.say(f"A note says {_quoted(sentence)}.")
        return day
    _doubt_day(f"{'A note' if in_note else 'The title'} says {_quoted(sentence)}", day, notes)
    return ""


def _hints_at_a_day(table: Table, notes: Notes) -> None:
    """Doubt 1 January for what is too faint to act on: a quarter, a month, a mean population or the file's name."""
    for label in distinct(table, HEADING) if HEADING in table.labels else ():
        if quarter := re.fullmatch(r"[qkt]([234])", fold(label)):
            day = {"2": "1-april", "3": MID_YEAR, "4": YEAR_END}[quarter[1]]
            return _doubt_day(f"The headings name the quarter {label.upper()}", day, notes)
    for sentence in _notes(table):
        if len(sentence.split()) <= 6 and has_word("said.mean_population", sentence):
            return _doubt_day(f"A note says {_quoted(sentence)}", MID_YEAR, notes)
    for sentence in _title(table):
        for word in re.findall(r"(?<!\d )\b[a-z]{4,}\b(?![ ,]*\d+\b(?! ?-))", sentence):
            if (month := day_of_month(word)) in (MID_YEAR, YEAR_END):
                return _doubt_day(f"The title says {_quoted(sentence)}", month, notes)
    for day, dated in days_in(spaced(Path(table.name).stem)).items():
        if day != NEW_YEAR and not dated:
            return _doubt_day("The file's name holds a day of the year", day, notes)


def days(table: Table, years: set[int], marks: np.ndarray, options: Options, notes: Notes) -> np.ndarray:
    """The day of the year on which each row's people were counted, or "". `marks` come from the years' labels."""
    marks = marks.astype(object)
    if options.counted_on:
        return marks
    for column in _describing(table):
        labels = distinct(table, column)
        if (marks == "").any():
            stated = {label: _day_of_label(label, column) for label in labels}
            if all(stated.values()) and not has_word("said.stamp", column):
                marks = np.where(marks == "", _by_row(table, column, dict(stated)), marks)
            elif any(has_word("said.mean_population", label) for label in labels):
                raise _mean_population(table)
    if (marks == "").any():
        if any(has_word("said.mean_population", sentence) for sentence in _title(table)):
            raise _mean_population(table)
        before = len(notes.doubts)
        day = _stated_day(years, _title(table), False, notes)
        if not day and len(notes.doubts) == before:
            day = _stated_day(years, _notes(table), True, notes)
        if not day and len(notes.doubts) == before:
            _hints_at_a_day(table, notes)
        marks[marks == ""] = day
    return marks


def ages_at_year_end(column: str) -> bool:
    """Whether the heading of the ages says that they are those on 31 December."""
    return list(days_in(column)) == [YEAR_END]


def _is_projected(label: str, column: str) -> bool:
    if has_word("said.projected", column) and fold(label) in ("1", "true", "yes", "y", "x"):
        return True
    if re.search(r"(?<=\d) ?(\(f\)|\[f\]|f)$", label) or (dimension(column) == "status" and fold(label) == "f"):
        return True  # the flag of Eurostat and of SDMX for a forecast
    return is_word("said.variant", label) or (
        has_word("said.projected", label) and not has_word("said.observed", label)
    )


def _without_marked(table: Table, column: str, years: pd.Series, notes: Notes) -> Table:
    """Without the rows that a column marks as projected, if others are not and these come last."""
    labels = distinct(table, column)
    projected = [label for label in labels if _is_projected(label, column)]
    if not projected and "" in labels and is_word("heading.scenario", column):
        projected = list(filter(None, labels))
    past = [label for label in labels if has_word("said.observed", label) and label not in projected]
    is_later = ~table.labels[column].isin(past) if past else table.labels[column].isin(projected)
    years = years[table.labels.index]
    if not projected or is_later.all() or years[is_later].max() <= years[~is_later].max():
        return table
    notes.say(f"Left out the projections for {spans(years[is_later])}, which {column!r} marks as {projected[0]!r}.")
    return dimensions.rows(table, ~is_later)


def observed(table: Table, roles: dict[str, str], options: Options, notes: Notes, as_is: bool) -> Table:
    """The table without the years that it marks as projected, or that have not come yet. `as_is` keeps the latter."""
    chosen = [column for name in options.select if (column := dimensions.named(table, name, roles))]
    labels = distinct(table, roles["year"])
    numbers = {label: year.number if (year := parse_year(label)) else 0 for label in labels}
    years, size = pd.Series(_by_row(table, roles["year"], dict(numbers)), table.labels.index), len(table.values)
    for column in _describing(table):
        if column not in chosen:
            table = _without_marked(table, column, years, notes)
    if roles["year"] in chosen:
        return table
    years, today = years[table.labels.index], datetime.date.today().year
    advice = "Keep the observed years with --select year=-LAST, so that the forecast starts from a count."
    said = [*sentences(table.title), *(note for note in _notes(table) if re.search(YEAR, note) or note.count(" ") < 6)]
    if years.max() > today and not as_is and years.min() <= today:
        notes.warn(
            f"Left out {spans(years[years > today])}, which lie in the future. "
            f"The years before may be projected too, and the file does not say from when. {advice}"
        )
        return dimensions.rows(table, years <= today)
    if years.max() > today + 1:
        notes.warn(f"The years run to {years.max()}, so the later ones are projected. {advice}")
    elif len(table.values) == size:
        for sentence in [sentence for sentence in said if has_word("said.projected", sentence)][:1]:
            notes.warn(f"The file says {_quoted(sentence)}, so its last years may be projected. {advice}")
    return table


def withheld(table: Table) -> np.ndarray:
    """The rows that a column of flags marks as confidential, whatever number stands in their place."""
    flags = table.labels[[column for column in table.labels if dimension(column) == "status"]]
    marked = {c: flags[c].isin([f for f in distinct(table, c) if is_word("said.confidential", f)]) for c in flags}
    return pd.DataFrame(marked, table.labels.index).any(axis=1).to_numpy() & ~(table.values > 0)
