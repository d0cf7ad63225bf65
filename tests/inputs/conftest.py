import shutil

import pandas as pd
import pytest

from bayespop.files import shipped
from bayespop.inputs.collect import read_tables
from bayespop.inputs.labels import Band
from bayespop.inputs.options import Options


@pytest.fixture
def denmark(tmp_path):
    """A copy of the embedded example, to damage."""
    return shutil.copytree(shipped("data") / "denmark", tmp_path / "denmark")


@pytest.fixture
def edit():
    """Rewrite a CSV file with a function of its frame."""

    def edit(path, change):
        change(pd.read_csv(path, dtype={"age": str})).to_csv(path, index=False)

    return edit


@pytest.fixture
def contents():
    """Every file under a folder, hidden ones too."""
    return lambda folder: {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def read(tmp_path):
    """Cells by year, sex and age, and what was said about them."""

    def read(content, kind="population", gives=None, also=None, **options):
        files = {}
        for table, text in ({kind: content} | (also or {})).items():
            files[table] = tmp_path / f"{table}.txt"
            files[table].write_bytes(text if isinstance(text, bytes) else text.encode())
        reading = read_tables(files, Options(**options))[gives or kind]
        cells = {(r.year, r.sex, str(Band(r.start, r.end))): r.value for r in reading.frame.itertuples()}
        return cells, " ".join(reading.notes.remarks + reading.notes.warnings)

    return read
