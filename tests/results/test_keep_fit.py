"""A result saved with its fit alone gives what the whole result gives."""

import pickle

import pandas as pd
import pytest
import xarray as xr

import bayespop as bp
from bayespop.results import redrawn


@pytest.fixture(scope="module")
def full(fit):
    view = {"quantity": "tfr", "year": 2018, "median": 1.5, "interval": [1.3, 1.7]}
    return fit.forecast(6, 60, 5, assumptions=[view], workers=1)


@pytest.fixture(scope="module")
def files(full, tmp_path_factory):
    paths = {keep: tmp_path_factory.mktemp(keep) / "forecast.nc" for keep in ("all", "fit")}
    for keep, path in paths.items():
        full.save(path, keep=keep)
    return paths


@pytest.mark.filterwarnings("error:The draws were projected again")
def test_the_same_draws_come_back_and_can_be_saved(full, files, tmp_path):
    with xr.open_datatree(files["fit"]) as tree:
        assert set(tree.children) == {"summaries", "fit", "data"}
    loaded = pickle.loads(pickle.dumps(bp.load(files["fit"])))
    assert loaded.tree.identical(full.tree) and loaded.notes == full.notes
    for keep in ("fit", "all"):
        loaded.save(tmp_path / "again.nc", keep=keep)
        assert bp.load(tmp_path / "again.nc").tree.equals(full.tree)


def test_the_summaries_need_no_projection(full, files, monkeypatch):
    monkeypatch.delattr(redrawn, "run_forecast")
    loaded = bp.load(files["fit"])
    pd.testing.assert_frame_equal(loaded.summary(), full.summary(), check_dtype=False, check_exact=True)
    assert (repr(loaded), loaded.horizon, loaded.draws) == (repr(full), 6, 60)


@pytest.mark.parametrize(
    "command",
    [
        ["summary"],
        ["summary", "--interval", "0.5"],
        ["summary", "--by", "sex"],
        ["summary", "--life-table", "2015", "--abridged"],
        ["summary", "--probability", "over 5.7 million in 2019"],
    ],
)
def test_commands_print_the_same(command, files, run):
    printed = run(*command, files["fit"])
    assert printed[0] == 0 and printed == run(*command, files["all"])


def test_the_command_keeps_what_it_is_told(files, run, tmp_path):
    size = ["--horizon", 6, "--draws", 60, "--seed", 5, "--workers", 1]
    assert run("forecast", files["fit"], *size, "--keep", "fit", "--out", tmp_path)[0] == 0
    with xr.open_datatree(tmp_path / "forecast.nc") as tree:
        assert "stocks" not in tree.children
    assert bp.load(tmp_path).tree.equals(bp.load(files["all"]).tree)
    assert "--keep fit" in (tmp_path / "report.html").read_text(encoding="utf-8")
    status, message = run("forecast", "--keep", "fits")
    assert status == 2 and "Did you mean 'fit'?" in message


def test_draws_that_do_not_come_back_are_warned_of(files, tmp_path):
    with xr.open_datatree(files["fit"]) as tree:
        tree.attrs["seed"] = 6  # as other random numbers would do
        tree.to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.warns(UserWarning, match="not exactly those that were first made"):
        bp.load(tmp_path / "other.nc").quantity("tfr")
