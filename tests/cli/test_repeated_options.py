"""Every value of a repeated option is served, or the user is told that it is not."""

import itertools

import pandas as pd
import pytest

import bayespop as bp


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("repeats")
    fit.forecast(4, 100, 1, workers=1).save(folder / "forecast.nc")
    (folder / "range.csv").write_text("year,low,high\n2015,1,1100000\n")
    (folder / "=pupils.csv").write_text("age,weight\n6-15,1\n")
    (folder / "care.csv").write_text("age,cost\n80+,2\n")
    (folder / "plain.toml").write_text(
        'fertility.model = "constant"\nmortality.model = "constant"\nprojection.migration = false\n'
        'variants.low.assumptions = [{ quantity = "tfr", values = 1.2 }]\n'
    )
    return folder


@pytest.fixture
def table(run, folder, monkeypatch):
    """The table that a command writes."""
    monkeypatch.chdir(folder)

    def table(line, *more):
        status, said = run(*line.split(), *more, "--out", "out.csv")
        assert status == 0, said
        return pd.read_csv("out.csv", dtype={"ages": str})

    return table


def rows(table, *columns):
    return set(table[list(columns)].itertuples(index=False, name=None))


def test_summary_serves_every_quantity_sex_and_range_of_ages(table, folder):
    found = table("summary . --quantity population --quantity tfr --ages 0-19 --ages 65+ --sex male --sex both")
    people = set(itertools.product(["population"], ["male", "both"], ["0-19", "65+"]))
    assert rows(found, "quantity", "sex", "ages") == people | {("tfr", "both", "all")}
    expected = bp.load(folder)["stocks/population"][:, 2, :, :20].sum(["sex", "age"]).median()
    assert found.query("sex == 'both' and ages == '0-19' and year == 2015")["median"].item() == expected


def test_both_sexes_can_be_asked_for(table):
    assert table("summary . --quantity life_expectancy --sex both").equals(
        table("summary . --quantity life_expectancy")
    )


def test_probabilities_life_tables_and_trajectories_serve_every_one(table):
    found = table(
        "summary . --ages 0-4 --ages 65+", "--probability", "over 500000 in 2015", "--probability", "tfr over 0 in 2015"
    )
    assert rows(found, "ages", "probability") == {("0-4", 0), ("65+", 1), ("all", 1)}
    found = table("summary . --quantity births --quantity population", "--probability", "over 1 million in 2015")
    assert found.probability.tolist() == [0, 1]
    found = table("summary . --life-table 2014 --life-table 2015 --ages 0 --ages 65 --sex both --sex male")
    assert rows(found, "year", "sex", "age") == set(itertools.product([2014, 2015], ["both", "male"], [0, 65]))
    assert ((found.qx_lower_80 < found.qx) & (found.ex < found.ex_upper_95)).all()
    found = table("summary . --trajectories --quantity tfr --quantity births --year 2015")
    assert found.groupby("quantity").value.count().to_dict() == {"births": 100, "tfr": 100}


def test_summary_by_age_and_with_weights(table, run):
    assert len(table("summary . --by age --by sex --year 2015")) == 202
    assert rows(table("summary . --weights =pupils.csv --weights care.csv"), "weights") == {("'=pupils",), ("cost",)}
    said = run("summary", ".", "--by", "age")[1]
    assert "This is 2017" in said and "2016" not in said
    said = run("summary", ".", "--life-table", 2000, "--cohort", "--abridged", "--year", 2015)[1]
    assert all(part in said for part in ["lx_lower_80", "horizon of 89 years", "--year does not apply"])


@pytest.mark.parametrize("line", ["sensitivity .", "uncertainty . --draws 20", "range . --official range.csv"])
def test_experiments_serve_every_one(table, line):
    both, alone = table(f"experiment {line} --ages 0-19 --ages 65+"), table(f"experiment {line} --ages 0-19")
    assert set(both.ages) == {"0-19", "65+"}
    assert both[both.ages == "0-19"].select_dtypes("number").equals(alone.select_dtypes("number"))


def test_compare_serves_every_one(run, folder, monkeypatch):
    monkeypatch.chdir(folder)
    line = "compare --model plain.toml --horizon 2 --draws 20 --workers 1 --ages 0 --ages 90+"
    assert run(*line.split(), "--quantity", "deaths", "--quantity", "tfr")[0] == 0
    assert rows(pd.read_csv("comparison/comparison.csv"), "quantity", "ages") >= {("deaths", "0"), ("deaths", "90+")}


def test_an_option_that_takes_one_value_says_that_it_drops_the_others(run, folder, tmp_path):
    status, said = run("summary", folder, "--out", tmp_path / "a.csv", "--out", tmp_path / "b.csv")
    assert (status, "--out takes one value but is given 2 times" in said) == (0, True)
    assert [path.name for path in tmp_path.iterdir()] == ["b.csv"]
