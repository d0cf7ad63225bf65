from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and papers that lies beside a checkout; it is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared, which is not part of the project")
    return folder
