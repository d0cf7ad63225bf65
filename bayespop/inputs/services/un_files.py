"""One place's rows from the UN's bulk files, which are read a piece at a time since each holds every country."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.formats.numbers import decimal_mark, parse_numbers
from bayespop.inputs.labels import fold
from bayespop.inputs.options import listing
from bayespop.inputs.services.bulk import progress_bar
from bayespop.inputs.text import decode

_ROWS = 100_000  # at a time

# Everyday names, by ISO code, that are not the UN's name with or without its brackets.
_ALSO_CALLED = {
    "ARE": "UAE",
    "BRN": "Brunei",
    "CIV": "Ivory Coast",
    "COD": "DR Congo; DRC; Congo-Kinshasa; Democratic Republic of Congo",
    "COG": "Republic of the Congo; Republic of Congo; Congo-Brazzaville",
    "CPV": "Cape Verde",
    "CZE": "Czech Republic",
    "GBR": "UK; Britain; Great Britain",
    "HKG": "Hong Kong",
    "KOR": "South Korea",
    "LAO": "Laos",
    "MAC": "Macao; Macau",
    "MDA": "Moldova",
    "MMR": "Burma",
    "PRK": "North Korea",
    "PSE": "Palestine",
    "RUS": "Russia",
    "SWZ": "Swaziland",
    "SYR": "Syria",
    "TLS": "East Timor",
    "TUR": "Turkey",
    "TWN": "Taiwan",
    "TZA": "Tanzania",
    "USA": "United States",
    "VAT": "Vatican",
    "VNM": "Vietnam",
}


class Damaged(InputError):
    """A file is cut short, or is not the one that its name says."""

    def __init__(self, path: Path, problem: str) -> None:
        super().__init__(f"{path} {problem}.\nDownload it again.")
        self.path, self.problem = path, problem


class Place(NamedTuple):
    """A country or a group of countries, with the UN's number for it."""

    code: str
    name: str


def _encoding(start: bytes) -> str:
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return "utf-16"
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "latin-1"  # any bytes pass, and `_text` decodes the few names that are needed


def _text(cell: str) -> str:
    return decode(cell.encode("latin-1"), "A name") if max(cell, default="") <= "\xff" else cell


def _headings(text: IO[str], path: Path) -> tuple[list[str], str]:
    """The headings in lower case, and the separator. Titles above them are passed over."""
    for _ in range(20):
        line = text.readline(10_000).removeprefix("\xef\xbb\xbf").lower()
        if found := re.search(r'\blocid[" ]*([,;\t|])', line):
            return [name.strip(' "') for name in next(csv.reader([line], delimiter=found[1]))], found[1]
    raise Damaged(path, "has no column 'LocID', so it is not one of the UN's CSV files")


def _pieces(path: Path, columns: Sequence[str], label: str) -> Iterator[pd.DataFrame]:
    """Those of the columns that a file has, as text."""
    try:
        with path.open("rb") as raw, progress_bar(label) as bar:
            task = bar.add_task("", total=path.stat().st_size)
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            text = io.TextIOWrapper(file, _encoding(file.peek(2)[:2] or b"  "))
            headings, separator = _headings(text, path)
            names = {headings.index(name.lower()): name for name in columns if name.lower() in headings}
            layout = {"sep": separator, "names": range(len(headings)), "usecols": list(names), "index_col": False}
            for piece in pd.read_csv(text, **layout, dtype=object, na_filter=False, chunksize=_ROWS):
                yield piece.rename(columns=names)
                bar.update(task, completed=raw.tell())
    except (gzip.BadGzipFile, EOFError, zlib.error, UnicodeError, pd.errors.ParserError) as error:
        raise Damaged(path, "is damaged or cut short") from error
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror}.\nName files that you may read.") from error


def _whole(cell: str) -> str:
    """The digits of a year or a place's number, however a spreadsheet has shown it."""
    return re.sub(r"[.,]0$|\D", "", cell.strip())


def _key(name: str) -> str:
    return " ".join(re.sub(r"\W+", " ", fold(name).replace("&", " and ")).split()).removeprefix("the ")


def find_place(path: Path, wanted: str) -> Place:
    """The place in a file that has this name, ISO code or UN number. Countries come before groups of them."""
    columns = ["LocID", "Location", "ISO3_code", "ISO2_code"]
    rows = pd.concat(piece.drop_duplicates() for piece in _pieces(path, columns, "Reading the places"))
    countries: dict[Place, set[str]] = {}
    groups: dict[Place, set[str]] = {}
    by_code: dict[str, Place] = {}
    for code, name, iso3, iso2 in rows.reindex(columns=columns, fill_value="").itertuples(index=False):
        if code := _whole(code):
            place, iso3 = by_code.setdefault(code, Place(code, _text(name).strip())), iso3.strip().upper()
            names = [place.code, f"{int(code):03}", place.name, re.sub(r"\(.*\)", "", place.name), iso3, iso2]
            names += _ALSO_CALLED.get(iso3, "").split(";")
            (countries if iso3 else groups)[place] = set(map(_key, names)) - {""}
    key, everywhere = _key(wanted), countries | groups
    for places in (countries, groups):
        if len(found := [place for place, names in places.items() if key in names]) == 1:
            return found[0]
        if found:
            numbered = listing(f"{place.name} ({place.code})" for place in found)
            raise InputError(f"{wanted!r} names several places: {numbered}.\nGive the number of one with --country.")
    if not everywhere:
        raise Damaged(path, "has no rows")
    near = get_close_matches(key, {name for names in everywhere.values() for name in names}, n=3, cutoff=0.7)
    alike = [p for p, names in everywhere.items() if f" {key} " in f" {_key(p.name)} " or names.intersection(near)]
    hint = f"Did you mean {listing(dict.fromkeys(place.name for place in alike))}? " if alike else ""
    raise InputError(f"The UN has no country {wanted!r}.\n{hint}Give its English name, or a code such as KE or KEN.")


def read_rows(path: Path, place: Place, columns: Sequence[str], label: str) -> pd.DataFrame:
    """A place's rows in the medium variant. `AgeGrp` stays text, and the other columns are numbers."""
    kept = []
    for piece in _pieces(path, ["LocID", "Variant", *columns], label):
        for name in (name for name in columns if name not in piece):
            raise Damaged(path, f"has no column {name!r}")
        rows = piece[piece.LocID.isin([code for code in piece.LocID.unique() if _whole(code) == place.code])]
        kept.append(rows[rows.Variant.map(fold) == "medium"] if "Variant" in rows else rows)
    if not any(map(len, kept)):
        raise Damaged(path, f"has no rows for {place.name}")
    rows = pd.concat(kept, ignore_index=True)[list(columns)]
    figures = {name: rows[name].str.strip().to_numpy(object) for name in columns if name not in ("Time", "AgeGrp")}
    cells = np.concatenate(list(figures.values()))
    mark = decimal_mark(cells, path.name, "." if "." in "".join(cells) else ",")  # the UN's figures have decimals
    numbers = {name: parse_numbers(column, mark) for name, column in figures.items()}
    return rows.assign(Time=pd.to_numeric(rows.Time.map(_whole), errors="coerce"), **numbers).replace(np.inf, np.nan)
