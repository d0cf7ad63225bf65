import pytest

import bayespop as bp
from bayespop.projection.assumptions import check_assumptions

CENTRE = {"quantity": "tfr", "mode": "centre", "year": 2030, "median": 1.5}
BOUNDS = {"quantity": "tfr", "mode": "bounds", "interval": [1.6, 2]}
LIFE = CENTRE | {"quantity": "life_expectancy", "median": 85}


@pytest.mark.parametrize(
    ("views", "message"),
    [
        ([CENTRE | {"year": 20500}], "about 20500.*beyond 2312"),
        ([CENTRE | {"year": 2012}], "about 2012"),
        ([BOUNDS | {"from_year": 2000}], "about 2000"),
        ([CENTRE | {"quantity": "trf"}], "Did you mean 'tfr'"),
        ([CENTRE | {"quantity": "immigration", "citizenship": "foreign"}], "no flows by citizenship"),
        ([CENTRE, CENTRE | {"median": 2}], "give each a `weight`"),
        ([CENTRE, {"quantity": "tfr", "year": [2020, 2040], "values": 2}], "2 assumptions speak of tfr in 2030"),
        ([CENTRE, BOUNDS], "outside its bounds"),
        ([BOUNDS, BOUNDS | {"interval": [1, 1.5], "year": 2040}], "no room in 2040"),
        ([LIFE, LIFE | {"sex": "male"}], "both by sex and"),
    ],
)
def test_contradictions_are_found_before_any_fit(views, message):
    with pytest.raises(bp.InputError, match=message):
        check_assumptions(bp.Model(assumptions=views), 2013, 50)


def test_a_file_may_reach_beyond_the_forecast_and_is_needed_only_once(toy, tmp_path):
    (tmp_path / "tfr.csv").write_text("year,a,b\n2010,1,2\n2020,2,3\n2100,2,3\n")
    (tmp_path / "model.toml").write_text('[[assumptions]]\nquantity = "tfr"\nfile = "tfr.csv"\n')
    toy.forecast(3, 2, 1, assumptions=bp.Model.load(tmp_path / "model.toml").assumptions).save(tmp_path / "f.nc")
    (tmp_path / "tfr.csv").unlink()
    again = bp.load(tmp_path / "f.nc").fit.forecast(10, 2, 1)["indicators"].underlying_tfr
    assert sorted(again.sel(year=2015).values) == pytest.approx([1.5, 2.5])
