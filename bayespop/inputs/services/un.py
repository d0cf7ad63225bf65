"""Any country's tables, from the United Nations' World Population Prospects 2024."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from bayespop.errors import InputError
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options, spans
from bayespop.inputs.services import bulk
from bayespop.inputs.services.client import Patience, without_password
from bayespop.inputs.services.un_files import Damaged, Place, find_place, read_rows
from bayespop.inputs.tables import Reading

URL = "https://population.un.org/wpp/assets/Excel%20Files/1_Indicator%20(Standard)/CSV_FILES"
CREDIT = "United Nations, DESA, Population Division: World Population Prospects 2024, under CC BY 3.0 IGO"
LAST_ESTIMATE = 2023  # later years are the UN's projections


class File(NamedTuple):
    stem: str
    columns: tuple[str, ...]  # beside the year
    last_year: int = LAST_ESTIMATE
    without_it: str = ""  # what is lost, if a data folder can do without this file


_PEOPLE = ("AgeGrp", "PopFemale", "PopMale")
FILES = {  # the smallest first, so that a mistyped name is found early
    "sex ratio at birth": File(
        "WPP2024_Demographic_Indicators_Medium", ("SRB",), without_it="births are not given by sex"
    ),
    "deaths": File("WPP2024_DeathsBySingleAgeSex_Medium_1950-2023", ("AgeGrp", "DeathFemale", "DeathMale")),
    "births": File("WPP2024_Fertility_by_Age5", ("AgeGrp", "Births")),
    "population": File("WPP2024_Population1JanuaryBySingleAgeSex_Medium_1950-2023", _PEOPLE),
    "latest population": File(
        "WPP2024_Population1JanuaryBySingleAgeSex_Medium_2024-2100",
        _PEOPLE,
        last_year=LAST_ESTIMATE + 1,
        without_it=f"the population ends on 1 January {LAST_ESTIMATE}",
    ),
}


def _own_files(folder: Path, progress: Callable[[str], None]) -> dict[str, Path]:
    """The UN's files in a user's folder, packed or not."""
    try:
        present = {path.name.lower(): path for path in folder.iterdir() if path.is_file()}
    except OSError as error:
        raise InputError(f"{folder} could not be read: {error.strerror}.\nName the UN's files' folder.") from error
    found = {}
    for what, file in FILES.items():
        names = (f"{file.stem}{suffix}".lower() for suffix in (".csv.gz", ".gz", ".csv"))
        if path := next((present[name] for name in names if name in present), None):
            found[what] = path
    absent = [file for what, file in FILES.items() if what not in found]
    if not all(file.without_it for file in absent):
        names_absent = ", ".join(f"{file.stem}.csv.gz" for file in absent)
        raise InputError(f"{folder} lacks {names_absent}.\nPut them there, or leave out --from to download them.")
    for file in absent:
        progress(f"Without {file.stem}.csv.gz, {file.without_it}.")
    return found


def _estimates(path: Path, place: Place, what: str) -> pd.DataFrame:
    """A place's rows up to the last year that is estimated, if no year lacks any."""
    file = FILES[what]
    rows = read_rows(path, place, ["Time", *file.columns], f"Reading {what}")
    rows = rows[~(rows.Time > file.last_year)]
    counts = rows.dropna().groupby("Time").size()
    years = range(int(min(counts.index, default=file.last_year)), file.last_year + 1)
    counts = counts.reindex(years, fill_value=0)
    if len(short := counts.index[counts < max(counts.max(), 1)]):
        raise Damaged(path, f"lacks figures for {place.name} in {spans(short)}")
    return rows.dropna().astype({"Time": int}).rename(columns={"Time": "year", "AgeGrp": "age"})


def _by_sex(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    return rows.set_axis(["year", "age", "female", "male"], axis=1).melt(["year", "age"], None, "sex", name)


def _tables(rows: dict[str, pd.DataFrame]) -> dict[str, Reading]:
    population = pd.concat([rows[what] for what in ("population", "latest population") if what in rows])
    given = {
        "population": _by_sex(population, "population"),
        "deaths": _by_sex(rows["deaths"], "deaths"),
        "births": rows["births"].rename(columns={"Births": "births"}),
    }
    if "sex ratio at birth" in rows:
        births, boys = given["births"].groupby("year").births.sum(), rows["sex ratio at birth"].set_index("year").SRB
        by_sex = pd.DataFrame({"female": births * 100 / (100 + boys), "male": births * boys / (100 + boys)}).dropna()
        given["births_by_sex"] = by_sex.reset_index().melt("year", None, "sex", "births")
    persons = {
        kind: table.assign(**{table.columns[-1]: (1000 * table.iloc[:, -1]).round(3)}) for kind, table in given.items()
    }
    tables = read_tables(persons, Options(counted_on="1-january"))
    for table in tables.values():
        table.name, table.notes.remarks = "the UN's estimates", []
    return tables


def download(
    country: str, url: str, own: Path | None, patience: Patience, progress: Callable[[str], None]
) -> tuple[dict[str, Reading], str]:
    """A country's tables and their credit, from the files at `url` or in the user's `own` folder."""
    paths = _own_files(own, progress) if own else {}
    place, rows = None, {}
    try:
        for what in list(paths or FILES):
            if not own:
                paths[what] = bulk.cached(url, f"{FILES[what].stem}.csv.gz", f"Downloading {what}", patience, progress)
            place = place or find_place(paths[what], country)
            rows[what] = _estimates(paths[what], place, what)
    except Damaged as error:
        if own:
            raise
        error.path.unlink(missing_ok=True)
        raise InputError(
            f"{error.path.name} {error.problem}, so it was removed from the cache.\n"
            "Run the same command again to download it anew."
        ) from error
    assert place
    if own:
        origin = f"Read on {datetime.date.today()} from files downloaded earlier"
    else:
        date = datetime.date.fromtimestamp(min(path.stat().st_mtime for path in paths.values()))
        origin = f"Downloaded on {date} from {without_password(url)}"
        progress(f"The UN's files are kept in {bulk.cache_folder(url)}, and serve every other country too.")
    progress(f"Found {place.name} (location {place.code}). These are the UN's estimates, not registered counts.")
    about = f"Estimates for {place.name} (location {place.code}), not registered counts"
    return _tables(rows), f"Source: {CREDIT}. {about}. {origin}; reshaped, and thousands turned into persons."
