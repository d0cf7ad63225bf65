"""A forecast's life tables, against the Human Mortality Database's and against a calculation of their own."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import bayespop as bp
from bayespop.results.result import Result


@pytest.fixture(scope="module")
def published(shared):
    """Estonia's tables for 1959-2024, by year, sex and age."""
    tables = [pd.read_csv(shared / f"raw/hmd/EST.{sex}ltper_1x1.txt", sep=r"\s+", skiprows=2) for sex in "fm"]
    coords = {"year": tables[0].Year.unique(), "sex": ["female", "male"], "age": np.arange(111)}
    columns = {name: np.stack([table[name].to_numpy().reshape(-1, 111) for table in tables], 1) for name in tables[0]}
    return xr.Dataset({name: (list(coords), values) for name, values in columns.items()}, coords)


@pytest.fixture(scope="module")
def estonia(published):
    """A result whose one path has those tables' rates."""
    rates = published.mx.expand_dims(draw=[0])
    groups = {"stocks": rates.to_dataset(name="population"), "paths/mortality": rates.to_dataset(name="death_rate")}
    return Result(xr.DataTree.from_dict(groups | {"paths/migration": xr.Dataset()}), None, 0)


def every_year(result, **options):
    years = result["stocks"].year.values
    return xr.concat([result.life_table(year, **options).isel(draw=0) for year in years], "year")


def test_period_tables_agree_with_the_human_mortality_database(estonia, published):
    ours = every_year(estonia).sel(age=slice(90))
    assert abs(ours.ex - published.ex).sel(age=[0, 20, 65]).max() < 0.02
    assert abs(ours.ex - published.ex).max() < 0.05
    assert abs(ours.lx - published.lx / 100_000).max() < 0.0005
    assert abs(estonia.quantity("infant_mortality", by="sex") - 1000 * published.qx[..., 0]).max() < 0.03
    assert abs(estonia.quantity("under_five_mortality", by="sex") - (1000 - published.lx[..., 5] / 100)).max() < 0.05


def test_the_abridged_table_of_both_sexes_agrees_with_sums_of_theirs(estonia, published):
    ours = every_year(estonia, sex="both", abridged=True)
    assert ours.age.values.tolist() == [0, 1, *range(5, 111, 5)]
    both = (published[["lx", "Tx"]] * xr.DataArray([1, 1.055], dims="sex")).sum("sex").sel(age=ours.age)
    dying, lived = (column - column.shift(age=-1, fill_value=0) for column in (both.lx, both.Tx))
    young = {"age": slice(80)}
    assert abs(ours.ex - both.Tx / both.lx).sel(young).max() < 0.03
    assert_allclose(ours.qx.sel(young), (dying / both.lx).sel(young), rtol=0.003, atol=3e-5)
    assert_allclose(ours.mx.sel(young), (dying / lived).sel(young), rtol=0.003, atol=2e-5)


def test_the_tables_agree_with_the_quantities_and_with_each_other(small):
    complete, short = (small.life_table(2020, sex="both", abridged=abridged) for abridged in (False, True))
    assert complete.ex.dims == ("draw", "age")
    assert_allclose(complete.ex[:, 1:], small.quantity("life_expectancy", by="age").sel(year=2020)[:, 1:], rtol=1e-5)
    assert_allclose(short.ex, complete.ex.sel(age=short.age))
    assert_allclose(short.dx.sum("age"), 1)
    assert_allclose(1000 * short.dx[:, :2].sum("age"), small.quantity("under_five_mortality").sel(year=2020))
    assert small.life_table(2020, sex="male").equals(small.life_table(2020).sel(sex="male"))


def test_a_cohorts_table_follows_the_diagonal_from_the_data_into_the_forecast(small):
    table = small.life_table(1920, cohort=True)
    assert table.age.values.tolist() == list(range(54, 101))  # the data start in 1974
    past = small.observed("death_rate", sex="male", by="age")
    rates = np.concatenate([past, small["paths/mortality/death_rate"][7, :, 1]])
    hazards = [rates[1920 + age - 1974 : 1922 + age - 1974, age].mean() for age in range(54, 101)]
    # The survival curve, integrated in steps of a hundredth of a year.
    alive = np.exp(-np.cumsum(np.append(0, np.repeat(hazards[:-1], 100))) / 100)
    ours = table.isel(draw=7).sel(sex="male")
    assert_allclose(ours.lx, alive[::100], rtol=1e-6)
    assert float(ours.ex[0]) == pytest.approx(np.trapezoid(alive, dx=0.01) + alive[-1] / hazards[-1], abs=1e-4)
    people = small.fit.data.population.sel(year=1975, age=54).values
    assert_allclose(
        small.life_table(1920, cohort=True, sex="both").ex[:, 0], table.ex[..., 0].values @ people / people.sum()
    )


def test_a_cohort_that_outlives_the_forecast_gets_no_life_expectancy(small):
    with pytest.warns(UserWarning, match="only to age 23.*horizon of 89 years"):
        table = small.life_table(2000, cohort=True, sex="both", abridged=True)
    assert table.age.values.tolist() == [0, 1, 5, 10, 15]  # 20-24 is not whole
    assert table.ex.isnull().all() and np.allclose(table.lx[:, 0], 1) and (table.qx < 0.01).all()
    with pytest.raises(bp.InputError, match="Choose 1874-2023"):
        small.life_table(2024, cohort=True)
