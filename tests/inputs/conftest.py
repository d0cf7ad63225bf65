import shutil

import pandas as pd
import pytest

from bayespop.files import shipped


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
