import shutil
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest

import bayespop as bp
from bayespop.cli.sources import open_source
from bayespop.files import shipped

SMALL = ["--horizon", "4", "--draws", "50", "--seed", "2"]


def modules_after(*arguments):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from bayespop.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True, text=True)
    return done.stdout.splitlines()[-1].split()


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "forecast.nc"
    fit.forecast(10, 100, 1).save(path)
    return path


def test_a_saved_fit_is_reused_without_pymc(fit, saved, tmp_path):
    assert not {"pymc", "jax", "arviz"} & set(modules_after("forecast", saved, *SMALL, "--out", tmp_path))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["forecast.nc", "report.html", "summary.csv"]
    expected = fit.forecast(4, 50, 2)
    assert bp.load(tmp_path).tree.equals(expected.tree)
    assert pd.read_csv(tmp_path / "summary.csv")["median"].tolist() == pytest.approx(
        expected.summary()["median"], abs=1e-4
    )


def test_a_saved_fit_is_not_replaced_by_a_lesser_one(saved, run_apart):
    status, _, err = run_apart("forecast", saved.parent, "--last-year", 2000, "--out", saved.parent)
    assert status == 2 and "--out" in err
    assert bp.load(saved).fit.base_year == 2013


def test_nor_by_way_of_a_tilde(saved, run_apart, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(saved.parent))
    status, _, err = run_apart("forecast", saved, "--no-migration", "--out=~")
    assert status == 2 and "would replace" in err


def test_nor_is_it_among_several_sources(saved, tmp_path, run_apart):
    shutil.copytree(saved.parent, tmp_path / "kept")
    status, _, err = run_apart("forecast", tmp_path / "kept", tmp_path / "absent", "--no-migration", "--out", tmp_path)
    assert status == 2 and "kept failed: This run would replace" in err
    assert (tmp_path / "kept/forecast.nc").read_bytes() == saved.read_bytes()


def test_a_run_that_fails_late_leaves_the_earlier_results(saved, tmp_path, run_apart, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    (tmp_path / "forecast.nc").write_text("earlier")
    monkeypatch.setattr(bp.Forecast, "report", interrupted)
    assert run_apart("forecast", saved, *SMALL, "--out", tmp_path)[0] != 0
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"forecast.nc": "earlier"}


def test_help_loads_no_heavy_library():
    assert not {"numpy", "pandas", "xarray", "pydantic"} & set(modules_after("--help"))


def test_the_same_seed_samples_the_same_in_any_process(tmp_path, run_apart):
    model = tmp_path / "short.toml"
    model.write_text('[mortality]\nmodel = "constant"\n[sampler]\nchains = 2\ntune = 30\ndraws = 30\nattempts = 1')
    for workers in (1, 2):
        arguments = ["--model", model, "--first-year", 1995, "--workers", workers, "--out", tmp_path / str(workers)]
        status, out, err = run_apart("forecast", *SMALL, *arguments)
        assert status == 0 and "Population" in out
        assert "WARNING: The fertility model has NOT CONVERGED" in err and (
            "Raise `" in err or "The chains disagree" in err
        )
    assert bp.load(tmp_path / "1").tree.equals(bp.load(tmp_path / "2").tree)


def test_one_population_that_fails_stops_no_other(saved, tmp_path, run_apart):
    status, _, err = run_apart("forecast", tmp_path / "absent", saved, *SMALL, "--out", tmp_path)
    assert status == 2 and "absent failed" in err
    assert bp.load(tmp_path / saved.parent.name).horizon == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "no folder or file nowhere"),
        ([shipped("models")], "population.csv"),
        ([shipped("models") / "default.toml"], "not a whole bayespop result"),
        (["--last-year", 2030], "1974-2012"),
        (["--first-year", 2008], "needs 10 years"),
        (["--model", "defalt"], "Did you mean 'default'"),
        (["--variant", "low"], "no variants"),
        (["--horizon", 5000], "1 to 300"),
        (["--max-age", 20], "max_age"),
        (["--seed", -1], "seed"),
    ],
)
def test_bad_input_exits_with_one_message_and_writes_nothing(arguments, message, tmp_path, run_apart):
    status, out, err = run_apart("forecast", *arguments, "--out", tmp_path / "out")
    assert (status, out) == (2, "") and message in err and len(err.splitlines()) <= 3
    assert not (tmp_path / "out").exists()


def test_summary_answers_as_python_does(saved, tmp_path, run_apart):
    forecast = bp.load(saved)
    _, out, _ = run_apart("summary", saved, "--ages", "65+", "--sex", "female", "--year", 2020)
    assert f"{float(forecast.quantity('population', ages='65+', sex='female').sel(year=2020).median()):,.0f}" in out
    _, out, _ = run_apart("summary", saved, "--probability", "tfr below 1.7 in 2020")
    assert f"{forecast.probability('tfr below 1.7 in 2020'):.3g}" in out

    run_apart("summary", saved, "--quantity", "tfr", "--trajectories", "--out", tmp_path / "tfr.xlsx")
    assert pd.read_excel(tmp_path / "tfr.xlsx").tfr.tolist() == pytest.approx(forecast.quantity("tfr").values.ravel())
    run_apart("summary", saved, "--life-table", 2020, "--out", tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv").set_index(["sex", "age"])
    assert table.lx["male", 0] == 100_000
    assert table.ex["male", 65] == pytest.approx(float(forecast.life_table(2020).ex.sel(sex="male", age=65).median()))


def test_a_folders_tables_come_before_a_result_that_lies_among_them(saved, tmp_path):
    folder = shutil.copytree(shipped("data") / "simulated", tmp_path / "mine")
    shutil.copy(saved, folder)
    (folder / "population.csv").rename(folder / "Population.txt")
    data, fit = open_source(folder)
    assert fit is None and data.population.equals(bp.example("simulated").population)
    (folder / "deaths.csv").unlink()
    assert open_source(folder)[1] is not None


def test_a_backtest_of_a_saved_forecast_borrows_from_its_donors(fit, tmp_path, run_apart, monkeypatch):
    def refuse(data, model, borrow, **_):
        raise bp.InputError(f"{len(borrow)} donors")

    donor = bp.example("simulated").between(None, fit.data.last_year)
    replace(fit, donors=(donor,)).forecast(1, 1, 1).save(tmp_path / "forecast.nc")
    monkeypatch.setattr("bayespop.evaluation.backtests.backtest.backtest", refuse)
    assert run_apart("backtest", tmp_path, "--out", tmp_path)[2] == "1 donors\n"
