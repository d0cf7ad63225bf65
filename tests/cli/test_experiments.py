import pandas as pd
import pytest

MODEL = """
fertility.model = "constant"
mortality.model = "constant"
projection.migration = false
variants."=low [b]".assumptions = [{ quantity = "tfr", values = 1.2 }]
variants.late.assumptions = [{ quantity = "tfr", year = 2400, values = 1.2 }]
"""


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    fit.forecast(5, 100, 1).save(folder / "forecast.nc")
    (folder / "plain.toml").write_text(MODEL)
    (folder / "range.csv").write_text("year,low,high\n2015,1,9000000\n2016,1,2000000\n")
    return folder


@pytest.fixture
def run(run, folder, monkeypatch):
    monkeypatch.chdir(folder)
    return lambda line, *more: run(*line.split(), *more)


def test_compare_writes_what_it_can_and_reports_the_rest(run, folder):
    status, said = run("compare --model plain.toml --horizon 3 --draws 20 --workers 1 --ages 0-4 --out result")
    assert status == 2
    assert "plain, late failed" in said
    assert "plain, =low [b]" in said
    table = pd.read_csv(folder / "result/comparison.csv").query("ages == '0-4' and year == 2016")
    assert table["median"].iloc[0] > table["median"].iloc[1]
    assert (folder / "result/comparison.png").read_bytes().startswith(b"\x89PNG")
    assert run("compare --model plain.toml --horizon 3 --draws 20 --workers 1 --variant", "=low [b]")[0] == 0


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("priors --model plain.toml --horizon 2 --draws 5", "lower_80"),
        ("sensitivity forecast.nc --quantity old_age_ratio", "pareto_k"),
        ("uncertainty . --draws 40", "interaction"),
        ("uncertainty . --draws 40 --within migration", "shocks"),
        ("range . --official range.csv", "throughout"),
    ],
)
def test_each_experiment_prints_its_table(run, line, column):
    status, said = run(f"experiment {line}")
    assert status == 0
    assert column in said


def test_an_experiment_writes_its_table(run, folder):
    run("experiment range . --official range.csv --out holds.csv")
    assert list(pd.read_csv(folder / "holds.csv").inside) == [1, 0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("experiment range .", "--official"),
        ("experiment sensitivity", "needs a saved forecast"),
        ("experiment priors --within fertility", "--within means nothing"),
        ("compare --model plain.toml --variant lat", "Did you mean 'late'"),
        ("compare --model plain.toml --quantity births_", "Did you mean 'births'"),
        ("compare", "nothing to compare"),
    ],
)
def test_bad_input(run, line, message):
    status, said = run(line)
    assert status == 2
    assert message in said
