"""A short cut for a data folder's table that leaves nothing to interpret.

The general reader gives the same numbers for such a file, in several times as long.
"""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd

from bayespop.demography.ages import SEXES
from bayespop.inputs.formats import unpacked
from bayespop.inputs.labels import ALL_AGES
from bayespop.inputs.statements import looks_like_thousands, looks_small
from bayespop.inputs.tables import Reading

_COLUMNS = {
    "population": "year,sex,age,population",
    "deaths": "year,sex,age,deaths",
    "births": "year,age,births",
    "births_by_sex": "year,sex,births",
}


def read_clean(kind: str, path: Path) -> Reading | None:
    """The table, if it has the documented headings and one plain count for every year, sex and single age."""
    if kind not in _COLUMNS:
        return None
    heading, _, body = unpacked(path).partition(b"\n")
    *keys, counts = names = _COLUMNS[kind].split(",")
    if heading.strip().split(b",") != [name.encode() for name in names] or body.translate(
        None, b"0123456789,.\r\nfemal"
    ):
        return None
    try:
        frame = pd.read_csv(io.BytesIO(body), header=None, converters={len(keys): float}).set_axis(names, axis=1)
    except (ValueError, IndexError):
        return None
    if any(frame[key].dtype.kind != "i" for key in keys if key != "sex"):
        return None
    frame = frame.sort_values(keys, ignore_index=True)
    if not (_is_complete(frame[keys], mothers=kind == "births") and _are_counts(frame[counts].to_numpy(), body)):
        return None
    latest = frame[counts][frame.year == frame.year.max()].sum()
    if kind == "population" and any(
        looks(frame[counts].to_numpy(), latest) for looks in (looks_like_thousands, looks_small)
    ):
        return None
    start, end = (frame.age, frame.age + 1) if "age" in keys else ALL_AGES
    labels = {"year": frame.year, "flow": "", "sex": frame.get("sex", "total"), "citizenship": ""}
    return Reading(path.name, pd.DataFrame(labels | {"start": start, "end": end, "value": frame[counts]}))


def _is_complete(keys: pd.DataFrame, mothers: bool) -> bool:
    spans = {key: range(keys[key].min(), keys[key].max() + 1) for key in keys if key != "sex"}
    years, ages = spans["year"], spans.get("age")
    if not 1600 <= years.start < years.stop <= datetime.date.today().year + 2:
        return False
    if ages and not (
        0 < ages.start <= 15 and 50 <= ages.stop < 70 if mothers else ages.start == 0 < 80 < ages.stop < 130
    ):
        return False
    every = pd.MultiIndex.from_product([spans.get(key, SEXES) for key in keys])
    return len(every) == len(keys) and all((every.get_level_values(at) == keys[k]).all() for at, k in enumerate(keys))


def _are_counts(values: np.ndarray, body: bytes) -> bool:
    """Whether no number is missing, and they are neither rates nor written like 1.234 for a thousand and more."""
    decimals = {len(line.rpartition(b".")[2]) for line in body.split() if b"." in line}
    return bool(np.isfinite(values).all() and values.max() >= 12 and decimals != {3})
