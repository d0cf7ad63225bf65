"""Missing years and periods, from the files to the report."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.components.migration import observed
from bayespop.inputs import arrays

CENSUSES = list(range(1990, 2021, 5))


def in_periods(frame, last=4, total="sum"):
    first = frame.year // 5 * 5
    labelled = frame.assign(year=first.astype(str) + "-" + (first + last).astype(str))
    return labelled.groupby(list(frame.columns[:-1]), as_index=False).agg(total)


@pytest.fixture(scope="module")
def tables(truth):
    return {name: getattr(truth, name).to_dataframe().reset_index() for name in ("population", "deaths", "births")}


def test_check_and_the_report_name_the_inferred_years(tables, latest, run, tmp_path):
    for name, frame in tables.items():
        absent = {"population": [2011, 2012], "deaths": [2005], "births": [2019]}[name]
        frame[~frame.year.isin(absent)].to_csv(tmp_path / f"{name}.csv", index=False)
    status, said = run("check", tmp_path)
    assert status == 0 and "infers the population of 2011-2012" in said and "infers the deaths of 2005" in said
    assert "infers the births" not in said  # a table that ends early only moves the base year

    forecast = latest().fit(bp.read_data(tmp_path), 1, workers=1).forecast(2, 10, 1, workers=1)
    forecast.save(tmp_path / "forecast.nc")
    loaded = bp.load(tmp_path / "forecast.nc")
    loaded.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Inferred the population of 2011-2012." in page and "Inferred the deaths of 2005." in page
    assert loaded.fit.forecast(2, 10, 1, workers=1).tree.equals(forecast.tree)


@pytest.mark.parametrize("last", [4, 5])  # 2015-2019, and 2015-2020 as the United Nations write it
def test_a_period_stands_for_its_middle_year(tables, truth, last):
    data = bp.read_data(**tables | {name: in_periods(tables[name], last) for name in ("deaths", "births")})
    assert (data.first_year, data.last_year) == (1990, 2019)
    assert data.deaths.dropna("year").year.values.tolist() == list(range(1992, 2020, 5))
    assert data.deaths.sel(year=2017).values == pytest.approx(truth.deaths[-5:].mean("year").values)
    assert float(arrays.close_ages(data).deaths.sum()) == pytest.approx(float(truth.deaths.sum()), rel=0.01)
    assert sum(finding.kind == "inferred" for finding in bp.check_data(data).findings) == 2


def test_import_keeps_the_periods(tables, run, tmp_path):
    given = tables | {"deaths": in_periods(tables["deaths"])}
    for name, frame in given.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    options = [word for name in given for word in (f"--{name}", tmp_path / f"{name}.csv")]
    assert run("import", *options, "--out", tmp_path / "folder")[0] == 0
    assert pd.read_csv(tmp_path / "folder/deaths.csv").year[0] == "1990-1994"
    np.testing.assert_allclose(bp.read_data(tmp_path / "folder").deaths, bp.read_data(**given).deaths)


def test_rates_between_censuses_give_the_births(tables, truth):
    rates = truth.births.copy(data=arrays.births(truth).rates).to_dataframe("rate").reset_index()
    population = tables["population"][tables["population"].year.isin(CENSUSES)]
    data = bp.read_data(population=population, deaths=tables["deaths"], fertility_rates=rates)
    assert float(abs(data.births - truth.births).sum() / truth.births.sum()) < 0.01  # cohorts differ by 6%


@pytest.mark.parametrize(
    "name, change, message",
    [
        ("deaths", lambda frame: in_periods(frame, total="mean"), "seem to be yearly means"),
        ("births", lambda frame: in_periods(frame, total="mean"), "seem to be yearly means"),
        ("deaths", lambda frame: pd.concat([in_periods(frame), frame[frame.year == 2003]]), "2000-2004 and 2003 over"),
        ("population", in_periods, "'1990-1994' in 'year' is not a year"),
        ("deaths", lambda frame: frame.assign(year=frame.year.map(lambda y: f"{y}-{y + 1}")), "is not a year"),
    ],
)
def test_doubtful_periods_are_refused(tables, name, change, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read_data(**tables | {name: change(tables[name])})


def test_a_model_whose_years_are_all_missing_is_refused(truth, without):
    data = without(truth, "deaths", range(2005, 2019))
    with pytest.raises(bp.InputError, match="needs deaths for 2 of its years, but has them for 1"):
        bp.Model(mortality={"years": 12}).fit(data)


def test_errors_in_births_do_not_pass_for_migration_between_censuses(truth, without):
    births = truth.births * np.random.default_rng(1).lognormal(0, 0.02, (30, 1))
    data = without(replace(truth, births=births), "population", np.setdiff1d(range(1990, 2020), CENSUSES))
    closed = arrays.close_ages(data)
    means = observed.balance(truth).rate.reshape(-1, 5).mean(1)
    assert observed.balance(closed).rate == pytest.approx(means.repeat(5), abs=0.5)  # 2% of births is 0.25 per 1,000
    model = bp.Model().migration.build(closed)
    assert list(model.coords["rate_year"]) == CENSUSES[1:-1]
