"""Writing a data folder: all of the new tables, or none."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop.errors import InputError
from bayespop.files import updating
from bayespop.inputs import periods
from bayespop.inputs.collect import RIVALS, folder_files, listed, merge, read_tables, with_births
from bayespop.inputs.data import FLOWS
from bayespop.inputs.export import write_table
from bayespop.inputs.labels import Band
from bayespop.inputs.options import Options
from bayespop.inputs.tables import Reading
from bayespop.inputs.text import read_text
from bayespop.inputs.validation import check_together

_VALUE_COLUMNS = {"fertility_rates": "rate", "births_by_sex": "births"}


def long_table(kind: str, groups: pd.DataFrame, spanned: periods.Periods | None = None) -> pd.DataFrame:
    """A table as a data folder holds it."""
    if kind in ("covariates", "breaks"):
        return groups
    if spanned:
        lengths = groups.year.map({year: len(years) for year, years in spanned.items()}).fillna(1)
        labels = groups.year.map(lambda year: periods.label(spanned[year]) if year in spanned else str(year))
        groups = groups.assign(year=labels, value=groups.value * (1 if kind == "fertility_rates" else lengths))
    keys = [key for key in ("year", "sex", "citizenship", "start", "end") if key == "year" or groups[key].nunique() > 1]
    values = groups.value.map("{:.12g}".format).mask(groups.value.isna(), "")
    long = groups.assign(value=values).set_index([*keys, "flow"]).value.unstack("flow")
    long = long[FLOWS] if kind == "migration" else long.set_axis([_VALUE_COLUMNS.get(kind, kind)], axis=1)
    long = long.reset_index()
    if "start" in keys:
        long["start"] = [str(Band(*ages)) for ages in zip(long.start, long.pop("end"), strict=True)]
    return long.rename(columns={"start": "age"})


def sources_text(folder: Path, tables: Mapping[str, Reading], removed: list[str], credit: str) -> str:
    """SOURCES.md with a new section for each new table. Whatever else it says is kept."""
    path = folder / "SOURCES.md"
    text = read_text(path) if path.is_file() else "# Sources\n"
    for name in [*removed, *(f"{kind}.csv" for kind in tables)]:
        text = re.sub(rf"(?ms)^## {re.escape(name)}\n.*?(?=^#|\Z)", "", text)
    for kind, table in tables.items():
        lines = [f"From {table.name}: {table.coverage}.", credit, *table.notes.remarks, *table.notes.warnings]
        bullets = "".join(f"- {' '.join(line.split())}\n" for line in lines if line)
        text = f"{text.rstrip()}\n\n## {kind}.csv\n\n{bullets}"
    return text


def _readable(folder: Path, replaced: Collection[str]) -> dict[str, Reading]:
    """The tables that stay in a folder. A faulty one must not stand in the way of mending another."""
    tables: dict[str, Reading] = {}
    for kind, path in folder_files(folder).items() if folder.exists() else ():
        try:
            if kind == "breaks" or kind not in replaced:
                tables |= read_tables({kind: path}, Options(), tables, as_is=True)
        except InputError:
            if kind == "breaks":
                raise  # it is rewritten with its old rows, which would be lost
    return tables


def _outdated(new: Collection[str]) -> list[str]:
    return [RIVALS[kind] + end for kind in new if kind in ("births", "fertility_rates") for end in (".csv", ".csv.gz")]


def write_folder(
    folder: Path,
    new: Mapping[str, Reading],
    old: Mapping[str, Reading] | None = None,
    *,
    credit: str = "",
    attachments: Mapping[str, bytes] | None = None,
) -> dict[str, Reading]:
    """Add tables to a new or existing data folder, if they fit the `old` ones there, and return them."""
    tables = merge(_readable(folder, new) if old is None else old, new)
    check_together(with_births(tables))
    written, removed = {kind: tables[kind] for kind in tables if kind in new}, _outdated(new)
    with updating(folder, removed) as draft:
        for kind, table in written.items():
            write_table(long_table(kind, table.frame, table.spanned), draft / f"{kind}.csv")
        (draft / "SOURCES.md").write_text(sources_text(folder, written, removed, credit), encoding="utf-8")
        for name, content in (attachments or {}).items():
            (draft / name).write_bytes(content)
    return written


def import_tables(folder: Path, given: Mapping[str, Any], options: Options) -> dict[str, Reading]:
    """Read the given tables into a data folder, and return them."""
    if not (given := listed(given)):
        raise InputError("No table is given.\nName at least one, as in --population FILE.")
    old = _readable(folder, set(given) - {"births"})  # births by sex alone leave the births in place
    new = read_tables(given, options, old)
    names = [*_outdated(new), *(f"{kind}.csv" for kind in new)]
    targets = [folder / name for name in names if (folder / name).exists()]
    for source in (source for sources in given.values() for source in sources):
        if isinstance(source, str | os.PathLike) and any(map(Path(source).expanduser().samefile, targets)):
            raise InputError(f"Importing would overwrite {source} itself.\nChoose another folder with --out.")
    return write_folder(folder, new, old)


def account(tables: Mapping[str, Reading]) -> str:
    """What was understood, table by table."""
    lines = []
    for kind, table in tables.items():
        lines.append(f"{kind}.csv, from {table.name}: {table.coverage}")
        lines += [f"  {remark}" for remark in table.notes.remarks]
        lines += [f"  Warning: {warning}" for warning in table.notes.warnings]
    return "\n".join(lines)
