import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespop as bp
from bayespop.inputs.data import TABLES


@pytest.fixture(scope="module")
def example():
    return bp.example()


def test_the_example_is_denmark(example):
    assert (example.name, example.first_year, example.last_year) == ("denmark", 1974, 2012)
    assert example.population.sel(year=2013).sum() == 5_602_628
    assert example.population.dims == ("year", "sex", "age")
    assert "Statistics Denmark" in example.sources


def test_rates_times_women_give_the_births_that_denmark_registered(example):
    registered = example.births_by_sex.sum("sex")
    np.testing.assert_allclose(example.births.sum("age").sel(year=registered.year), registered, rtol=0.006)


def cell(frame):
    return (frame.year == 1987) & (frame.sex == "male") & (frame.age == "54")


@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("deaths", lambda f: f.drop(columns="sex"), "deaths.csv has no column 'sex'"),
        ("deaths", lambda f: f.drop(columns="age"), "deaths.csv has no column 'age'"),
        ("deaths", lambda f: f.drop(columns="year"), "deaths.csv has no column 'year'"),
        ("deaths", lambda f: f.drop(columns="deaths"), "deaths.csv has no column of counts"),
        ("deaths", lambda f: f.rename(columns={"deaths": "population"}), "deaths.csv has no column 'deaths'"),
        ("deaths", lambda f: f[~cell(f)], "deaths.csv has no number for males aged 54 in 1987"),
        ("deaths", lambda f: f[f.age != "54"], "no number for females aged 54 in 1974"),
        ("deaths", lambda f: f[:-1], r"no number for males aged 99\+? in 2012"),
        ("deaths", lambda f: f[:-100], "no number for males in 2012"),
        ("deaths", lambda f: f.assign(deaths=f.deaths.mask(cell(f))), "males aged 54 in 1987"),
        (
            "deaths",
            lambda f: f.assign(deaths=f.deaths.mask(cell(f), -3)),
            "line 2756.*males aged 54 in 1987 is neg",
        ),
        (
            "deaths",
            lambda f: pd.concat([f, f[cell(f)]]),
            "lines 2756 and 7802.*males aged 54 in 1987 is repeated",
        ),
        (
            "deaths",
            lambda f: f.assign(deaths=f.deaths.astype(str).mask(cell(f), "1O")),
            "line 2756: '1O' is not",
        ),
        (
            "deaths",
            lambda f: f.assign(age=f.age.mask(cell(f), "9-May")),
            "line 2756: '9-May' in 'age' is not an",
        ),
        (
            "deaths",
            lambda f: f.assign(sex=f.sex.mask(cell(f), "mael")),
            "line 2756: 'mael' in 'sex' is not a sex",
        ),
        (
            "deaths",
            lambda f: f.assign(deaths=f.deaths.mask(cell(f), 99_000)),
            "99,000 deaths among males aged 54 in 1987",
        ),
        ("deaths", lambda f: f.assign(deaths=f.deaths / 1000 + 0.3), "persons, not thousands"),
        (
            "deaths",
            lambda f: f[f.year > 2005],
            "Too few years: the tables have 7.*deaths.csv covers 2006-2012",
        ),
        ("deaths", lambda f: f[:0], "deaths.csv has no row of headings with numbers below"),
        ("population", lambda f: f.assign(population=f.population / 1000), "persons, not thousands"),
        ("fertility_rates", lambda f: f.assign(rate=f.rate * 1000), "--rates-per 1000"),
        ("fertility_rates", lambda f: f.drop(index=21), "no number for age 25-29 in 1976"),
    ],
)
def test_bad_input_names_the_file_the_cell_and_the_fix(denmark, edit, file, change, message):
    edit(denmark / f"{file}.csv", change)
    with pytest.raises(bp.InputError, match=message) as raised:
        bp.read_data(denmark)
    assert f"{file}.csv" in str(raised.value)
    assert len(str(raised.value).splitlines()) == 2


def test_a_missing_folder_or_file_is_named(denmark):
    with pytest.raises(bp.InputError, match="nowhere does not exist"):
        bp.read_data(denmark / "nowhere")
    (denmark / "fertility_rates.csv").unlink()
    with pytest.raises(bp.InputError, match=r"has no births\.csv"):
        bp.read_data(denmark)


def test_rows_may_come_in_any_order(denmark, edit, example):
    edit(denmark / "population.csv", lambda f: f.sample(frac=1, random_state=1).iloc[:, ::-1])
    xr.testing.assert_identical(bp.read_data(denmark).population, example.population)


def test_groups_may_differ_by_year(denmark, edit, example):
    def grouped_before_1980(frame):
        start = np.minimum(frame.age.str.rstrip("+").astype(int) // 5 * 5, 85)
        groups = (start.astype(str) + "-" + (start + 4).astype(str)).replace("85-89", "85+")
        return (
            frame.assign(age=frame.age.mask(frame.year < 1980, groups))
            .groupby(["year", "sex", "age"], as_index=False)
            .sum()
        )

    edit(denmark / "deaths.csv", grouped_before_1980)
    deaths = bp.read_data(denmark).deaths
    assert deaths.sel(year=1979).dropna("age").age.values.tolist() == list(range(0, 90, 5))
    xr.testing.assert_equal(deaths.sum("age"), example.deaths.sum("age"))


def test_optional_files_are_read(denmark):
    (denmark / "breaks.csv").write_text("year,note\n1995,A new register\n")
    (denmark / "covariates.csv").write_text("Year;Male unemployment;GDP\n2000;4,5;-1,25\n2002;;2\n")
    (denmark / "migration.csv").write_text("year,sex,immigration,emigration\n2000,total,5,3\n2001,total,6,2\n")
    data = bp.read_data(denmark, breaks=[1980])
    assert data.breaks == (1980, 1995)
    np.testing.assert_array_equal(data.covariates["male unemployment"], [4.5, np.nan, np.nan])
    assert data.migration.emigration.to_series().to_dict() == {2000: 3, 2001: 2}


def test_frames_and_arrays_serve_as_tables(example):
    wide = example.deaths.to_series().unstack(["year", "sex"])
    long = example.population.to_dataframe().reset_index().sample(frac=1, random_state=1)
    data = bp.read_data(
        population=long, deaths=wide, births=example.births, births_by_sex=example.births_by_sex.to_series()
    )
    for table in TABLES[:4]:
        xr.testing.assert_identical(getattr(data, table), getattr(example, table))


def test_a_dataset_serves_as_a_folder(example):
    tables = xr.Dataset({name: getattr(example, name) for name in TABLES[:3]})
    xr.testing.assert_identical(bp.read_data(tables).births, example.births)


def test_a_table_can_replace_the_folders(denmark, example):
    thousands = example.population.sel(year=slice(1990, None)) / 1000
    data = bp.read_data(denmark, population=thousands, thousands="population")
    xr.testing.assert_allclose(data.population, example.population.sel(year=slice(1990, None)))


@pytest.mark.parametrize("country", ["australia", "estonia", "iceland", "japan", "norway", "sweden"])
def test_real_folders_keep_every_count(shared, country):
    data = bp.read_data(shared / "data" / country)
    for name in TABLES[:3]:
        given = pd.read_csv(shared / "data" / country / f"{name}.csv")
        given = given.set_index(list(given.columns[:-1]))[name]
        np.testing.assert_allclose(getattr(data, name).to_series()[given.index], given)
