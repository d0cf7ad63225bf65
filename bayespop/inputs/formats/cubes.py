"""JSON-stat and PC-Axis, which list the labels of each dimension and then the numbers in order."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs import labels as words
from bayespop.inputs.formats.numbers import NIL, parse_numbers
from bayespop.inputs.formats.table import Table, check_cells, spread, unused
from bayespop.inputs.options import Options
from bayespop.inputs.text import decode


class Axis(NamedTuple):
    name: str
    labels: list[str]
    code_name: str
    codes: list[str]
    remarks: Sequence[str] = ()  # for each label, its unit and its date


def _size(axes: list[Axis], name: str) -> int:
    check_cells(size := math.prod(len(axis.labels) for axis in axes), name)
    return size


def _table(name: str, kind: str, title: str, axes: list[Axis], values: np.ndarray, options: Options) -> Table:
    if len(values) != _size(axes, name) or not len(values) or np.isinf(values).any():
        raise InputError(
            f"{name} describes {_size(axes, name):,} cells but holds {(~np.isinf(values)).sum():,} numbers.\n"
            "Download the table's data again: this is only its description, or it was cut short."
        )
    labels: dict[str, pd.Categorical] = {}
    positions = np.unravel_index(np.arange(len(values)), [len(axis.labels) for axis in axes])
    for axis, at in zip(axes, positions, strict=True):
        translated = [options.translate(label.strip()) for label in axis.labels]
        labels[unused(options.translate(axis.name), labels)] = spread(translated, at)
        if len(axis.codes) == len(axis.labels):
            code_name = axis.code_name if axis.code_name not in labels else f"{axis.code_name} code"
            labels[unused(code_name, labels)] = spread(axis.codes, at)
        if any(axis.remarks):
            labels[unused("unit and date", labels)] = spread(list(axis.remarks), at)
    return Table(name, kind, title, pd.DataFrame(labels), values, np.zeros(len(values), int))


def _json_axis(key: str, dimension: dict[str, Any]) -> Axis:
    category = dimension["category"]
    index = category["index"] if "index" in category else list(category["label"])
    codes = [str(code) for code in (sorted(index, key=index.__getitem__) if isinstance(index, dict) else index)]
    labels = [str(category.get("label", {}).get(code, code)) for code in codes]
    described = [category.get("unit"), (dimension.get("extension") or {}).get("refperiod")]
    remarks = [", ".join(_texts([said.get(code) for said in described if isinstance(said, dict)])) for code in codes]
    return Axis(str(dimension.get("label") or key), labels, key, codes, remarks)


def _texts(value: Any) -> list[str]:
    """The text anywhere in a piece of JSON."""
    if isinstance(value, dict | list):
        inner = value.values() if isinstance(value, dict) else value
        power = isinstance(value, dict) and {3: "thousands", 6: "millions"}.get(value.get("multiplier", 0))
        return [text for part in (*inner, power) for text in _texts(part)]
    return [value] if isinstance(value, str) else []


def _by_position(given: Any, size: int) -> np.ndarray:
    """Values or statuses as text, from a list, from an object that leaves some out, or from one for all."""
    if isinstance(given, list) and len(given) != 1:
        return np.array([str(value).strip() for value in given], dtype=object)
    cells = np.full(size, "", dtype=object)
    if isinstance(given, dict):
        cells[[int(position) for position in given]] = [str(value).strip() for value in given.values()]
    else:
        cells[:] = str(given[0] if isinstance(given, list) else given).strip()
    return cells


def from_json_stat(text: str, name: str, options: Options) -> Table:
    """A JSON-stat 2 dataset, or the first one in a version 1 bundle."""
    try:
        dataset = json.loads(text)
        if "dimension" not in dataset:
            dataset = next(iter(dataset.values()))
        dimensions, given = dataset["dimension"], dataset["value"]
        axes = [_json_axis(key, dimensions[key]) for key in dataset.get("id") or dimensions["id"]]
        cells = _by_position(given, _size(axes, name) if isinstance(given, dict) else len(given))
        status = _by_position(dataset.get("status") or "", len(cells))
        values = parse_numbers(cells, ".")
        values[np.isnan(values) & np.isin(status, NIL)] = 0  # PxWeb's way of writing "none"
        values[(values == 0) & np.isin(status, ["c", "C", "|C"])] = np.nan
        noted = [dataset, *(dimensions[axis.code_name] for axis in axes)]
        notes = _texts([[part.get("note"), part.get("category", {}).get("note")] for part in noted])
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError) as error:
        raise InputError(
            f"{name} is not a JSON-stat dataset ({type(error).__name__}: {error}).\n"
            "Download the table's data as JSON-stat, or as CSV."
        ) from error
    table = _table(name, "JSON-stat", str(dataset.get("label", "")), axes, values, options)
    return replace(table, notes="\n".join(notes))


def is_pc_axis(text: str) -> bool:
    return bool(re.match(r'\s*[A-Z-]+\s*=\s*["\d][^\n]*(;|"\n)', text[:2000]))


Entries = dict[tuple[str, str], list[str]]  # the texts of each keyword, and of the variable or label that it is for


def _statements(text: str) -> tuple[dict[str, Entries], list[str]]:
    """A .px file's entries in each language, the main one first, and its cells."""
    languages: dict[str, Entries] = {"": {}}
    for statement in re.findall(r'(?:"[^"]*+"|[^";]++)++', text):
        if start := re.match(r"\s*DATA\s*=", statement):
            return languages, re.findall(r'"[^"]*"|[^\s,;"]+', text[text.index(statement) + start.end() :])
        if found := re.match(
            r'\s*([A-Z-]+)(?:\[([\w-]+)\])?(?:\("([^"]*)"(,"[^"]*")*\))?\s*=(.*)', statement, re.DOTALL
        ):
            texts = re.findall(r'"([^"]*)"', re.sub(r'"\s*\n\s*"', "", found[5]))
            languages.setdefault(found[2] or "", {})[found[1], (found[3] or "") + (found[4] or "")] = texts
    return languages, []


def _px_axes(entries: Entries) -> list[Axis]:
    """The variables in one language; none, if any lacks its labels."""
    axes = []
    for variable in entries.get(("STUB", ""), []) + entries.get(("HEADING", ""), []):
        if (labels := entries.get(("VALUES", variable))) is None:
            return []
        remarks = [", ".join(entries.get(("UNITS", one), []) + entries.get(("REFPERIOD", one), [])) for one in labels]
        code_name = entries.get(("VARIABLECODE", variable), [variable])[0]
        axes.append(Axis(variable, labels, code_name, entries.get(("CODES", variable), []), remarks))
    return axes


def from_pc_axis(content: bytes, name: str, options: Options) -> Table:
    """A .px file in its main language, with a second one's labels beside them: English, or else one that is known."""
    try:
        text = decode(content, name, options.encoding or "utf-8")  # editors leave CODEPAGE as it was
    except InputError:
        declared = re.search(rb'CODEPAGE="(?!utf)([\w-]+)"', content[:2000], re.IGNORECASE)
        text = decode(content, name, options.encoding or (declared[1].decode() if declared else None))
    languages, data = _statements(text)
    axes = _px_axes(main := languages.pop(""))
    if not data or not axes or any(keyword == "KEYS" for keyword, _ in main):
        raise InputError(
            f"{name} is not a whole PC-Axis table with STUB or HEADING, VALUES and DATA, and no KEYS.\n"
            "Download it again, or as CSV."
        )
    _size(axes, name)
    cells = np.array([cell.strip('"') for cell in data], dtype=object)
    values = parse_numbers(cells, ".")
    values[np.isinf(values) & (cells != np.array(data, dtype=object))] = np.nan  # a file may choose its own marks
    table = _table(name, "PC-Axis", "", axes, values, options)
    sizes, spoken = [len(axis.labels) for axis in axes], [main]
    translated = {code: _px_axes(entries) for code, entries in languages.items()}
    translated = {code: found for code, found in translated.items() if [len(axis.labels) for axis in found] == sizes}
    if translated:
        code = max(
            translated, key=lambda code: (code == "en", sum(bool(words.dimension(a.name)) for a in translated[code]))
        )
        spoken.append(languages[code])
        bare = [axis._replace(codes=[], remarks=()) for axis in translated[code]]
        for column, labels in _table(name, "", "", bare, values, options).labels.items():
            table.labels[unused(str(column), dict(table.labels))] = labels

    def said(*keywords: str, own: bool = False) -> str:
        texts = (
            texts for entries in spoken for (key, of), texts in entries.items() if key in keywords and not (own and of)
        )
        return "\n".join(map(" ".join, texts))

    title = said("TITLE", "REFPERIOD", "UNITS", own=True)
    return replace(table, title=title, notes=said("DESCRIPTION", "NOTE", "NOTEX", "VALUENOTE", "VALUENOTEX"))
