import shutil

import pandas as pd
import pytest

import bayespop as bp
from bayespop.files import shipped

EXAMPLE = shipped("data") / "simulated-regions"


@pytest.fixture(scope="session")
def regional_data():
    return bp.example("simulated-regions")


@pytest.fixture(scope="session")
def unsampled():
    """A model whose every parameter is fixed, the regions' at their priors' medians, so nothing is compiled."""
    medians = {name: prior.median.tolist() for name, prior in bp.Model().regions.named_priors().items()}
    return bp.Model(
        fertility={"model": "constant"},
        mortality={"model": "constant"},
        migration={"model": "ar1", "priors": {"mean_rate": 2, "persistence": 0.5, "rate_scale": 1}},
        regions={"priors": {name: {"distribution": "Fixed", "value": value} for name, value in medians.items()}},
    )


@pytest.fixture(scope="session")
def regional_fit(unsampled, regional_data):
    return unsampled.fit(regional_data, seed=1, workers=1)


@pytest.fixture(scope="session")
def regional(regional_fit):
    """100 paths from 2025 to 2040, in two blocks."""
    return regional_fit.forecast(horizon=15, draws=100, seed=1, workers=1)


@pytest.fixture(scope="session")
def regional_file(regional, tmp_path_factory):
    regional.save(path := tmp_path_factory.mktemp("regional") / "forecast.nc")
    return path


@pytest.fixture
def edited(tmp_path):
    """A copy of the example's latest years, with each named table changed by a function, replaced, or removed."""

    def edit(**changes):
        folder = tmp_path / "edited"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        tables = {path.name.partition(".")[0]: pd.read_csv(path, dtype={"age": str}) for path in EXAMPLE.glob("*.csv*")}
        tables = {name: table[table.year >= 2014] if "year" in table else table for name, table in tables.items()}
        for name, change in changes.items():
            tables[name] = change(tables[name]) if callable(change) else change
        for name, table in tables.items():
            if table is not None:
                (path := folder / f"{name.replace('__', '/')}.csv").parent.mkdir(exist_ok=True)
                table.to_csv(path, index=False)
        return folder

    return edit
