"""JSON-stat and PC-Axis, which list the labels of each dimension and then the numbers in order."""

import json
import math
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.numbers import parse_numbers
from bayespop.inputs.formats.table import Table, check_cells, spread, unused
from bayespop.inputs.options import Options
from bayespop.inputs.text import decode


class Axis(NamedTuple):
    name: str
    labels: list[str]
    code_name: str
    codes: list[str]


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
    return Table(name, kind, title, pd.DataFrame(labels), values, np.zeros(len(values), int))


def _json_axis(key: str, dimension: dict[str, Any]) -> Axis:
    category = dimension["category"]
    index = category["index"] if "index" in category else list(category["label"])
    codes = [str(code) for code in (sorted(index, key=index.__getitem__) if isinstance(index, dict) else index)]
    labels = [str(category.get("label", {}).get(code, code)) for code in codes]
    return Axis(str(dimension.get("label") or key), labels, key, codes)


def from_json_stat(text: str, name: str, options: Options) -> Table:
    """A JSON-stat 2 dataset, or the first one in a version 1 bundle."""
    try:
        dataset = json.loads(text)
        if "dimension" not in dataset:
            dataset = next(iter(dataset.values()))
        dimensions, given = dataset["dimension"], dataset["value"]
        axes = [_json_axis(key, dimensions[key]) for key in dataset.get("id") or dimensions["id"]]
        cells = np.full(_size(axes, name) if isinstance(given, dict) else len(given), "", dtype=object)
        for position, value in given.items() if isinstance(given, dict) else enumerate(given):
            cells[int(position)] = str(value).strip()
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, StopIteration, RecursionError) as error:
        raise InputError(
            f"{name} is not a JSON-stat dataset ({type(error).__name__}: {error}).\n"
            "Download the table's data as JSON-stat, or as CSV."
        ) from error
    return _table(name, "JSON-stat", str(dataset.get("label", "")), axes, parse_numbers(cells, "."), options)


def is_pc_axis(text: str) -> bool:
    return bool(re.match(r'\s*[A-Z-]+\s*=\s*["\d][^\n]*(;|"\n)', text[:2000]))


def from_pc_axis(content: bytes, name: str, options: Options) -> Table:
    """A .px file, in its main language."""
    try:
        text = decode(content, name, options.encoding or "utf-8")  # editors leave CODEPAGE as it was
    except InputError:
        declared = re.search(rb'CODEPAGE="([\w-]+)"', content[:2000])
        text = decode(content, name, options.encoding or (declared[1].decode() if declared else None))
    entries, data = {}, []
    for statement in re.findall(r'(?:"[^"]*+"|[^";]++)++', text):
        if start := re.match(r"\s*DATA\s*=", statement):
            data = re.findall(r'[^\s,;"]+', text[text.index(statement) + start.end() :])
            break
        if found := re.match(r'\s*([A-Z-]+)(?:\("([^"]*)"\))?\s*=(.*)', statement, re.DOTALL):
            entries[found[1], found[2] or ""] = re.findall(r'"([^"]*)"', re.sub(r'"\s*\n\s*"', "", found[3]))
    variables = entries.get(("STUB", ""), []) + entries.get(("HEADING", ""), [])
    complete = data and variables and all(("VALUES", variable) in entries for variable in variables)
    if not complete or any(keyword == "KEYS" for keyword, _ in entries):
        raise InputError(
            f"{name} is not a whole PC-Axis table with STUB or HEADING, VALUES and DATA, and no KEYS.\n"
            "Download it again, or as CSV."
        )
    axes = [
        Axis(
            variable,
            entries["VALUES", variable],
            entries.get(("VARIABLECODE", variable), [variable])[0],
            entries.get(("CODES", variable), []),
        )
        for variable in variables
    ]
    _size(axes, name)
    cells = np.array(data, dtype=object)
    described = ("TITLE", "REFPERIOD", "UNITS")
    title = ". ".join(" ".join(said) for (keyword, _), said in entries.items() if keyword in described)
    return _table(name, "PC-Axis", title, axes, parse_numbers(cells, "."), options)
