from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose


@pytest.fixture(scope="module")
def saved(fit, tmp_path_factory):
    """A short forecast of a population whose name and sources look like formulas."""
    data = replace(fit.data, name='=HYPERLINK("x")', sources="#N/A\n=1+1\n\x07@bell")
    forecast = replace(fit, data=data).forecast(horizon=3, draws=60, seed=1, workers=1)
    forecast.save(path := tmp_path_factory.mktemp("exports") / "forecast.nc")
    return forecast, path


def test_the_workbook_holds_the_usual_tables_and_text_stays_text(saved, run, tmp_path):
    forecast, path = saved
    assert run("export", path, "--out", tmp_path / "tables.xlsx")[0] == 0
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, engine="openpyxl")
    assert len(sheets) == 11 and all(len(sheet) for sheet in sheets.values())
    row = sheets["Population by age group"].query("sex == 'both' and ages == '20-24' and year == 2015").iloc[0]
    draws = forecast["stocks/population"].values[:, 2, :, 20:25].sum((1, 2))
    assert_allclose([row.lower_80, row["median"], row.upper_95], np.quantile(draws, [0.1, 0.5, 0.975]))
    row = sheets["Life tables"].query("year == 2015 and sex == 'male' and age == 65").iloc[0]
    assert row.ex_upper_80 == pytest.approx(forecast.life_table(2015).ex[:, 1, 65].quantile(0.9))
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert {cell.number_format for cell in book["Births"]["F"][1:]} == {"#,##0"}  # whole people, however few
    cells = {cell.value: cell.data_type for cell in book["About"]["B"]}
    assert [cells[text] for text in ('=HYPERLINK("x")', "#N/A", "=1+1", "@bell")] == ["s"] * 4


def test_the_parquet_file_holds_every_draw_and_its_balance_closes(saved, tmp_path):
    forecast = saved[0]
    forecast.export(tmp_path / "draws.parquet")
    table = pd.read_parquet(tmp_path / "draws.parquet")
    assert table.population.tolist() == forecast["stocks/population"].values.ravel().tolist()
    row = table.query("draw == 55 and year == 2014 and sex == 'female' and age == 30").iloc[0]
    assert row.fertility_rate == forecast["paths/fertility/fertility_rate"][55, 1, 15]
    assert row.death_rate == forecast["paths/mortality/death_rate"][55, 1, 0, 30]
    sums = table.groupby(["draw", "sex", "year"], observed=True).sum(min_count=1)
    following = sums.population.groupby(["draw", "sex"], observed=True).shift(-1)
    assert_allclose(sums.population + sums.births - sums.deaths + sums.net_migration, following)


def test_trajectories_have_the_columns_that_bayespop_asks_for(saved, run, tmp_path):
    forecast, path = saved
    assert run("export", path, "--format", "bayesPop", "--location", 208, "--out", tmp_path)[0] == 0
    files = {file.stem: pd.read_csv(file) for file in tmp_path.iterdir()}
    values = {"tfr": ["TF"], "e0F": ["e0"], "e0M": ["e0"], "migF": ["Age", "Migration"], "migM": ["Age", "Migration"]}
    assert {name: list(file) for name, file in files.items()} == {
        name: ["LocID", "Year", "Trajectory", *own] for name, own in values.items()
    }
    last = {name: file.query("LocID == 208 and Trajectory == 60 and Year == 2014") for name, file in files.items()}
    assert last["tfr"].TF.item() == pytest.approx(forecast["indicators/tfr"][59, 1])
    assert last["e0M"].e0.item() == pytest.approx(forecast["indicators/life_expectancy"][59, 1, 1])
    assert last["migF"].Age.tolist() == list(range(101))
    assert_allclose(1000 * last["migF"].Migration, forecast["flows/net_migration"][59, 1, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "tables.csv"], "End it in .xlsx"),
        (["--format", "bayesPop"], "--location 208"),
        (["--format", "parquet", "--out", "a.xlsx"], "End it in .parquet"),
    ],
)
def test_a_wrong_export_is_explained(saved, run, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, said = run("export", saved[1], *arguments)
    assert (status, message in said, list(tmp_path.iterdir())) == (2, True, [])
