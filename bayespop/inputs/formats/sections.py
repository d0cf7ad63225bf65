"""The rows of a table's body: their labels, the captions among them, and those that hold something else."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayespop.inputs.formats.numbers import is_number, stands_for_number
from bayespop.inputs.formats.table import each
from bayespop.inputs.labels import (
    has_word,
    is_age,
    is_total,
    measure,
    parse_age,
    parse_sex,
    parse_year,
    split_heading,
)
from bayespop.inputs.labels.sexes import BOTH
from bayespop.inputs.options import Notes, Options, listing


class Rows(NamedTuple):
    kept: np.ndarray  # which of the body's rows hold the table's counts
    stub: np.ndarray  # their labels
    captions: dict[str, np.ndarray]  # what the captions above them say: sex, year or section


def _filled(stub: np.ndarray) -> np.ndarray:
    """Row labels, repeated where a file gives them only once."""
    inherits = np.logical_and.accumulate(stub == "", axis=1)
    inherits[:, -1:] &= stub.shape[1] > 1
    source = np.maximum.accumulate(np.where(inherits, 0, np.arange(len(stub))[:, None]), axis=0)
    return np.take_along_axis(stub, source, axis=0)


def _lone_captions(body: np.ndarray, stubs: list[int], places: list[int]) -> dict[int, str]:
    """The rows that hold one text and no counts, as "Males" or "Rates" does above its part of the table."""
    filled, found = body != "", {}
    first = stubs[0] if stubs else None
    unlabelled = ~filled[:, [place for place in stubs if place != first]].any(1)
    has_values = filled[:, places].any(1)
    alone = unlabelled & (~has_values | (True if first is None else ~filled[:, first]))
    labels = body[has_values, first or 0][:200]
    kinds = [kind for kind in (is_age, parse_year) if 2 * each(kind, labels).sum() > len(labels)]
    for at in np.flatnonzero(alone[:-1]):
        text, *others = set(body[at]) - {""} or {""}
        if not text or others:
            continue
        if first is None or not filled[at, first]:
            if not stands_for_number(text) or (parse_year(text) and filled[at].sum() == 1 < len(places)):
                found[int(at)] = text
        elif (filled[at + 1, first] or not filled[at + 1, stubs].any()) and not any(kind(text) for kind in kinds):
            found[int(at)] = text  # and not a label that the next rows' labels are nested in
    return found


def _captions_with_totals(labels: np.ndarray) -> dict[int, str]:
    """The sexes or years in a column of ages, each of which heads its ages and holds their total."""
    ages = each(is_age, labels)
    if 2 * ages.sum() <= len(labels):
        return {}
    heads = {int(at): labels[at] for at in np.flatnonzero(~ages[:-1] & (labels[1:] == labels[ages.argmax()]))}
    sexes = any(parse_sex(text) in BOTH for text in heads.values())
    return {at: text for at, text in heads.items() if parse_year(text) or (sexes and parse_sex(text))}


def _said(captions: dict[int, str], size: int, options: Options) -> dict[str, np.ndarray]:
    """For each row, the latest caption of each kind."""
    texts = {at: options.translate(text) for at, text in captions.items()}
    parts = {at: split_heading(text) for at, text in texts.items()}
    by_sex = len({parse_sex(part["sex"]) for part in parts.values() if "sex" in part}) > 1
    columns: dict[str, pd.Series] = {}
    for at, part in parts.items():
        if by_sex and "sex" not in part and is_total(part.get("rest", "")):
            part["sex"] = part.pop("rest")
        roles = {role: part[role] for role in ("year", "sex") if role in part and (by_sex or role == "year")}
        for name, text in (roles | {"section": part.get("rest", "") if roles else texts[at]}).items():
            if text:
                columns.setdefault(name, pd.Series(None, range(size), dtype=object))[at] = text
    return {name: said.ffill().fillna("total" * (name == "sex")).to_numpy() for name, said in columns.items()}


def _is_summary(label: str) -> bool:
    return not is_age(label) and (has_word("said.summary", label) or measure(label) in ("rate", "share"))


def _other_rows(labels: np.ndarray, breaks: np.ndarray | None, by: str) -> np.ndarray:
    """The rows beside the ages, or the sexes, that hold medians, rates or another division of the same total."""
    parse = parse_sex if by == "sex" else parse_age
    fits = each((lambda label: parse_sex(label) in BOTH) if by == "sex" else is_age, labels)
    if len(set(labels[fits])) < 2 or (breaks is None and 2 * fits.sum() < len(labels)):
        return np.zeros(len(labels), bool)
    other = each(_is_summary, labels)
    if breaks is not None:
        rows = pd.DataFrame({"fits": fits, "foreign": ~each(parse, labels) & ~other})
        # What begins with a number may be an age that was not understood, which must not pass unnoticed.
        rows["fits"] |= each(lambda label: label[:1].isdigit(), labels) & (by == "age")
        runs = rows.groupby(np.cumsum(breaks | other)).transform("any")
        other |= (runs.foreign & ~runs.fits).to_numpy()
    return other


def rows_of(
    body: np.ndarray, lines: np.ndarray, stubs: list[int], places: list[int], by: str, options: Options, notes: Notes
) -> Rows:
    """`stubs` are the columns of labels and `places` those of counts. `by` is what the rows should be: age or sex."""
    captions = _lone_captions(body, stubs, places)
    stub, is_caption = body[:, stubs], np.isin(np.arange(len(body)), list(captions))
    kept = (body[:, places] != "").any(1) & ~is_caption
    if (always := (stub[kept] != "").all(0)).sum() > 1:
        kept |= (stub[:, always] != "").all(1)  # a row whose number is blank is missing, not absent
    for row in np.flatnonzero(kept & (stub == "").all(1)).tolist():
        kept[row] = any(map(is_number, body[row, places]))  # a stray mark is no row
    stub[is_caption] = ""
    stub = _filled(stub)
    at = np.flatnonzero(kept)
    if len(stubs) == 1:
        for row, text in _captions_with_totals(stub[at, 0]).items():
            captions[int(at[row])], stub[at[row], 0] = text, "Total"
    said = _said(dict(sorted(captions.items())), len(body), options)
    breaks = np.diff(lines[at], prepend=0) > 1 if len(stubs) == 1 else None
    for column in stub.T:
        codes, distinct = pd.factorize(column[at])
        labels = np.array([options.translate(label) for label in distinct], dtype=object)[codes]
        if (other := _other_rows(labels, breaks, by)).any():
            notes.say(f"Left out the rows {listing(dict.fromkeys(labels[other]), 4)}, which are not counts by {by}.")
            kept[at[other]] = False
    return Rows(kept, stub[kept], {name: column[kept] for name, column in said.items()})
