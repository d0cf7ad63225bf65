import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import bayespop as bp
from bayespop.components import fingerprint
from bayespop.evaluation.backtests.cases import Case
from bayespop.sampling.fitting import fit_model

SMALL = {"origins": [1995, 2005], "horizon": 3, "draws": 50, "workers": 1}
ONE = SMALL | {"origins": [1995]}


@pytest.fixture(scope="module")
def result(data, toy):
    return bp.backtest(data, toy, **SMALL)


@pytest.fixture
def ran(monkeypatch):
    """The cases that were run."""
    cases, run = [], Case.run
    monkeypatch.setattr(Case, "run", lambda case, workers: cases.append(case) or run(case, workers))
    return cases


def changed_after(data, year):
    def scaled(table, last):
        return table * xr.where(table.year > last, 1.3, 1)

    tables = {
        name: scaled(getattr(data, name), year)
        for name in ("deaths", "births", "births_by_sex", "covariates")
        if getattr(data, name) is not None
    }
    return replace(data, population=scaled(data.population, year + 1), **tables)


def test_a_case_is_the_forecast_that_a_user_would_have_made(result, data, toy):
    forecast = toy.fit(data, seed=1, last_year=1995, workers=1).forecast(3, 50, seed=1)
    rows = result.scores.query("forecast == 'model' and origin == 1995 and quantity == 'population'")
    assert rows["median"].tolist() == forecast.summary("population")["median"].tolist()[1:]
    assert rows.observed.tolist() == pytest.approx(data.population.sel(year=[1997, 1998, 1999]).sum(["sex", "age"]))


def test_the_summary(result):
    summary = result.summary("quantity").set_index(["forecast", "quantity"])
    assert len(summary) == 2 * 7 and (summary.origins == 2).all()
    tfr = result.scores.query("forecast == 'model' and quantity == 'tfr'")
    assert summary.mae["model", "tfr"] == pytest.approx(tfr.error.abs().mean())
    assert summary.model_mae["baseline", "tfr"] == summary.mae["model", "tfr"]
    assert "life_expectancy (years)" in str(result)
    with pytest.raises(bp.InputError, match="Did you mean 'horizon'"):
        result.summary("horizons")


def test_nothing_later_is_visible(data, toy):
    data = replace(data, covariates=xr.Dataset({"wages": ("year", np.arange(60.0))}, {"year": np.arange(1970, 2030)}))
    before, after = (bp.backtest(given, toy, **ONE).scores for given in (data, changed_after(data, 1995)))
    assert before["median"].equals(after["median"])
    assert not before.observed.equals(after.observed)
    assert not before["median"].equals(bp.backtest(changed_after(data, 1994), toy, **ONE).scores["median"])
    # The outcomes move a trifle, as grouped births are split with the help of all years' exposure.
    assert_frame_equal(before, bp.backtest(changed_after(data, 1998), toy, **ONE).scores, atol=1e-4)


def test_usual_origins_are_those_with_enough_data(data, toy):
    scores = bp.backtest(data.between(1990), toy, draws=5, workers=1).scores
    assert scores.groupby("origin").horizon.max().to_dict() == {2002: 10, 2007: 5}


def test_a_window_gives_every_origin_as_many_years(data, toy, ran):
    bp.backtest(data, toy, window=15, **SMALL)
    assert [case.model.mortality.window(case.data).deaths.sizes["year"] for case in ran] == [15, 15]


def test_donors_end_at_the_origin(data, toy, monkeypatch):
    seen = []

    def without_donors(model, data, seed, first_year, borrow, *rest):
        seen.extend(borrow)
        return fit_model(model, data, seed, first_year, None, *rest)

    monkeypatch.setattr("bayespop.evaluation.backtests.cases.fit_model", without_donors)
    bp.backtest(data, toy, borrow=[data, data.between(None, 1990)], **ONE)
    assert [donor.last_year for donor in seen] == [1995, 1990]


def test_assumptions_are_left_out(result, data, toy):
    hindsight = toy.model_copy(update={"assumptions": (bp.Assumption.model_construct(quantity="tfr"),)})
    without = bp.backtest(data, hindsight, **SMALL)
    assert_frame_equal(without.scores, result.scores)
    assert "assumptions were left out" in str(without)


def test_an_interrupted_run_resumes(result, data, toy, ran, tmp_path, monkeypatch):
    run = Case.run

    def interrupted(case, workers):
        if case.data.last_year == 2005:
            raise KeyboardInterrupt
        return run(case, workers)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Case, "run", interrupted)
        bp.backtest(data, toy, keep=tmp_path, **SMALL)
    assert_frame_equal(bp.backtest(data, toy, keep=tmp_path, **SMALL).scores, result.scores)
    assert [case.data.last_year for case in ran] == [1995, 2005]
    damaged = next(tmp_path.glob("2005-*.nc"))
    damaged.write_bytes(damaged.read_bytes()[:3000])
    assert_frame_equal(bp.backtest(data, toy, keep=tmp_path, **SMALL).scores, result.scores)
    assert len(ran) == 3


def test_a_kept_case_serves_only_its_own_question(data, toy, tmp_path):
    class Edited(type(toy.fertility)):
        def simulate(self, *given):
            return 2 * super().simulate(*given)

    case = Case(toy, data.between(None, 1995), (), 3, 50, 1)
    case.keep(case.run(1), tmp_path)
    assert replace(case, model=toy.replace(name="renamed")).kept(tmp_path) is not None
    assert replace(case, data=changed_after(data, 1995).between(None, 1995)).kept(tmp_path) is not None
    for change in [
        {"seed": 2},
        {"draws": 51},
        {"horizon": 4},
        {"donors": (case.data,)},
        {"data": changed_after(case.data, 1994)},
        {"data": replace(case.data, breaks=(1990,))},
        {"model": toy.replace(fertility={"scale": 0.04})},
        {"model": toy.model_copy(update={"fertility": Edited()})},
    ]:
        assert replace(case, **change).kept(tmp_path) is None, change


_CELL = """
import bayespop as bp
FACTOR = {factor}
def scaled(rates):
    return FACTOR {operator} rates  {comment}
class Edited(type(bp.Model(fertility=dict(model="constant")).fertility)):
    def simulate(self, *given):
        return scaled(super().simulate(*given))
"""


def test_a_kept_case_is_dropped_when_what_its_component_calls_is_edited(data, toy, tmp_path):
    def case(factor=1, operator="*", comment=""):
        exec(_CELL.format(factor=factor, operator=operator, comment=comment), cell := {"__name__": "__main__"})
        return Case(toy.model_copy(update={"fertility": cell["Edited"]()}), data.between(None, 1995), (), 3, 50, 1)

    case().keep(case().run(1), tmp_path)
    assert case(comment="# no change").kept(tmp_path) is not None
    assert case(factor=2).kept(tmp_path) is None
    assert case(operator="+").kept(tmp_path) is None


def test_a_kept_case_is_dropped_when_bayespop_is_edited(data, toy, tmp_path, monkeypatch):
    package = shutil.copytree(Path(bp.__file__).parent, tmp_path / "bayespop")
    monkeypatch.setattr(fingerprint, "_PACKAGE", package)
    monkeypatch.setattr(fingerprint, "of_bayespop", fingerprint.of_bayespop.__wrapped__)  # as in a new process
    case = Case(toy, data.between(None, 1995), (), 3, 50, 1)
    case.keep(case.run(1), tmp_path)
    (package / "report/style.py").write_text("EDITED = True")
    assert case.kept(tmp_path) is not None
    (package / "demography/cohort.py").write_text("EDITED = True")
    assert case.kept(tmp_path) is None


def test_one_failure_stops_no_other_origin(result, data, toy):
    cursed = toy.replace(fertility={"fails_at": 1995})
    with pytest.warns(RuntimeWarning, match="Origin 1995 failed"):
        partly = bp.backtest(data, cursed, **SMALL)
    assert list(partly.failures) == [1995]
    assert_frame_equal(partly.scores, result.scores.query("origin == 2005").reset_index(drop=True))
    with pytest.raises(ArithmeticError):
        bp.backtest(data, cursed, **ONE)


def test_official_editions_give_the_origins_and_are_matched_by_date(data, toy):
    people = data.population.sum(["sex", "age"]).to_series()
    rows = [(2001, year, people[year] * 1.01 ** (year - 2001), np.nan) for year in (2001, 2002, 2003)]
    rows += [(2006, 2006, people[2006] / 1000, 2.0), (2020, 2020, 6e6, 2.0)]  # simulated editions
    official = pd.DataFrame(rows, columns=["edition", "year", "population", "TFR"])
    result = bp.backtest(data, toy, official=official, **SMALL | {"origins": None})
    scores = result.scores.query("forecast == 'official'")
    assert scores[["origin", "horizon", "quantity"]].values.tolist() == [
        [2000, 1, "population"],
        [2000, 2, "population"],
        [2005, 1, "tfr"],
    ]
    assert scores.error[:2].tolist() == pytest.approx(100 * np.log([1.01, 1.01**2]), abs=1e-4)
    own = result.scores.query("forecast == 'model' and quantity == 'tfr' and origin == 2005 and horizon == 1")
    assert result.summary().query("forecast == 'official' and quantity == 'tfr'").model_mae.item() == abs(
        own.error.item()
    )
    assert "Official projections" in str(result) and "Edition 2006 starts from 5,4" in result.notes[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origins": [2012]}, "Origin 2012: The data cover 1974-2012"),
        ({"origins": [1978]}, "Origin 1978: The fertility model needs 10 years"),
        ({"origins": []}, "No origins"),
        ({"window": 20, "first_year": 1980}, "no first year"),
        ({"draws": 1}, "no intervals"),
        ({"official": pd.DataFrame({"year": [2000], "population": [1]})}, "edition and year"),
        ({"official": pd.DataFrame({"edition": [1990], "year": [1991], "population": [1]})}, "choose from 1989"),
        ({"official": pd.DataFrame({"edition": [1996], "year": [1997], "population": ["many"]})}, "'many' under"),
        ({"official": pd.DataFrame({"edition": 1996, "year": 1997, "population": [1, 2]})}, "more than one row"),
    ],
)
def test_bad_input_is_refused_before_any_fit(data, toy, ran, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.backtest(data, toy, **SMALL | options)
    assert not ran


def test_the_command(result, run, toy_file, ran, tmp_path):
    arguments = [
        "backtest",
        "--origins",
        "1995-2005:10",
        "--horizon",
        3,
        "--draws",
        50,
        "--workers",
        1,
        "--out",
        tmp_path,
    ]
    for _ in range(2):
        status, printed = run(*arguments, "--model", toy_file())
        assert status == 0 and "up to 1995, 2005" in printed and len(ran) == 2
    assert np.allclose(pd.read_csv(tmp_path / "scores.csv").crps, result.scores.crps, atol=1e-5)
    status, printed = run(*arguments, "--model", toy_file(fails_at=2005))
    assert status == 1 and printed.count("This year is cursed") == 1
    assert set(pd.read_csv(tmp_path / "summary.csv").origins) == {1}
    assert run("backtest", "--origins", "2005-1995")[0] == 2
