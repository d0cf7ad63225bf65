import json

import pytest

import bayespop as bp

TFR = {"quantity": "tfr", "year": 2050, "median": 1.7, "interval": [1.4, 2.0]}
VIEWS = [
    (TFR, "tfr: median 1.7 in 2050, 80% interval 1.4 to 2 (replace)"),
    (
        {"quantity": "net_migration", "sex": "male", "mode": "centre", "year": [2030, 2050], "median": [0, 12000]},
        "net_migration (male): median 0 in 2030; median 12,000 in 2050 (centre)",
    ),
    ({"quantity": "tfr", "mode": "bounds", "interval": [0.5, 4]}, "tfr: within 0.5 to 4 in every year (bounds)"),
    (
        {"quantity": "gdp_growth", "year": 2015, "values": [4, -1.5], "hold": False},
        "gdp_growth: 4; -1.5 in 2015-2016 (path, then the model takes over)",
    ),
    ({"quantity": "tfr", "mode": "path", "year": 2030, "median": 2}, "tfr: 2 in 2030 (path)"),
]


@pytest.mark.parametrize(("view", "text"), VIEWS)
def test_reads_well_and_survives_json(view, text):
    assumption = bp.Assumption(**view)
    assert str(assumption) == text
    assert bp.Assumption(**json.loads(assumption.model_dump_json())) == assumption


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"median": 2.1}, "misses its median"),
        ({"interval": [2, 1.4]}, "lower limit first"),
        ({"interval": [1.4]}, "a lower and an upper"),
        ({"interval": []}, 'mode = "centre"'),
        ({"interval": [-1, 2]}, "tfr cannot be -1"),
        ({"median": "1,7"}, "without quotation marks"),
        ({"median": float("nan")}, "finite"),
        ({"median": [1.6, 1.7]}, "has 2 entries"),
        ({"year": [2050, 2040]}, "do not rise"),
        ({"year": 2050.5}, "integer"),
        ({"mode": "center"}, "Did you mean 'centre'"),
        ({"mode": "centre"}, "takes no `interval`"),
        ({"sex": "female"}, "cannot be stated by sex"),
        ({"probability": 80}, "less than 1"),
        ({"from_year": 2051}, "is after"),
        ({"years": 2050}, "Did you mean 'year'"),
    ],
)
def test_refuses(change, message):
    with pytest.raises(bp.InputError, match=message):
        bp.Assumption(**TFR | change)


@pytest.mark.parametrize(
    "text",
    [
        "draw,year,value\n1,2020,1.5\n1,2025,1.6\n2,2025,1.8\n2,2020,1.7\n",
        "Trajectory;Year;TFR;Life expectancy\na;2020;1,5;80\na;2025;1,6;80\nb;2020;1,7;80\nb;2025;1,8;80\n",
        "year,second,first,remarks\n2025,1.8,1.6,guess\n2020,1.7,1.5,\n",
        "year,1,2\n2020,1.5,1.7\n2025,1.6,1.8\n",
        "draw,2020,2025\n1,1.5,1.6\n2,1.7,1.8\n",
    ],
)
def test_layouts_of_trajectories(tmp_path, text):
    (tmp_path / "tfr.csv").write_text(text)
    view = bp.Assumption(quantity="tfr", file=tmp_path / "tfr.csv")
    assert (view.year, view.values) == ((2020, 2025), ((1.5, 1.6), (1.7, 1.8)))
    assert str(view) == "tfr: 2 trajectories from tfr.csv in 2020-2025 (path)"


def test_trajectories_of_one_sex(tmp_path):
    (tmp_path / "e0.csv").write_text("draw,year,sex,value\n1,2020,female,84\n1,2020,Male,80\n")
    assert bp.Assumption(quantity="life_expectancy", sex="male", file=tmp_path / "e0.csv").values == ((80,),)
    with pytest.raises(bp.InputError, match="Set `sex`"):
        bp.Assumption(quantity="life_expectancy", file=tmp_path / "e0.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("draw,year,value\n1,2020,1.5\n1,2025,1.6\n2,2020,1.7\n", "draw 2 has no value for 2025"),
        ("draw,year,value\n1,2020,1.5\n1,2020,1.6\n", "draw 1, year 2020 twice"),
        ("run,year,value\n1,2020,1.5\n2,2020,1.6\n", "year 2020 twice"),
        ("draw,year,a,b\n1,2020,1.5,1.6\n", "Give the columns"),
        ("draw,year,value\n1,2020,1.5\n1,2021,high\n", "holds text, 'high'"),
        ("draw,year,value\n1,2020,1500\n", "Check the unit"),
    ],
)
def test_bad_trajectories(tmp_path, text, message):
    (tmp_path / "tfr.csv").write_text(text)
    with pytest.raises(bp.InputError, match=message):
        bp.Assumption(quantity="tfr", file=tmp_path / "tfr.csv")
