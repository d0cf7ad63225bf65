import pandas as pd
import pytest

import bayespop as bp
from bayespop.inputs.arrays import by_single_age, close_ages
from bayespop.inputs.clean import read_clean
from bayespop.inputs.collect import read_tables
from bayespop.inputs.options import Options


@pytest.fixture(scope="module")
def example():
    return by_single_age(close_ages(bp.example()))


@pytest.mark.parametrize("kind", ["population", "deaths", "births", "births_by_sex"])
def test_the_short_cut_gives_what_the_general_reader_does(example, tmp_path, kind):
    path = tmp_path / f"{kind}.csv"
    table = getattr(example, kind).round(2).to_dataframe(kind.removesuffix("_by_sex"))
    table.sample(frac=1, random_state=1).to_csv(path)
    general = read_tables({kind: path}, Options())[kind].frame
    pd.testing.assert_frame_equal(read_clean(kind, path).frame, general, check_like=True, check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.drop(index=500),
        lambda f: pd.concat([f.drop(index=500), f.loc[[501]]]),
        lambda f: f.assign(deaths=f.deaths.mask(f.index == 500)),
        lambda f: f.assign(deaths=-f.deaths),
        lambda f: f.assign(deaths=f.deaths / 1e4),
        lambda f: f.assign(deaths=[f"{n:,.0f}".replace(",", ".") for n in f.deaths]),
        lambda f: f[f.age % 5 == 0],
        lambda f: f[f.sex == "male"],
    ],
)
def test_anything_that_needs_thought_goes_to_the_general_reader(example, tmp_path, change):
    change(example.deaths.to_dataframe("deaths").reset_index()).to_csv(tmp_path / "deaths.csv", index=False)
    assert read_clean("deaths", tmp_path / "deaths.csv") is None
