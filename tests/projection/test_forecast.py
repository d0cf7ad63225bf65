from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.results.statements import holds


def with_projection(fit, **settings):
    return replace(fit, model=fit.model.replace(projection=settings))


def test_every_cohort_balances_in_whole_people(forecast):
    people, flows = forecast["stocks/population"].values, forecast["flows"]
    start = np.concatenate([flows.births.values[..., None], people[:, :-1, :, :-1]], -1)
    start[..., -1] += people[:, :-1, :, -1]
    assert np.array_equal(people[:, 1:], start - flows.deaths.values + flows.net_migration.values)
    assert people.dtype.kind == "i" and people.min() >= 0
    assert people[0, 0].sum() == bp.example().population.sel(year=2013).sum()


def test_the_seed_alone_decides_the_draws(fit):
    one, two, other = (fit.forecast(5, 600, seed, workers=workers) for seed, workers in ((3, 1), (3, 2), (4, 2)))
    assert one.tree.equals(two.tree)
    assert not one["stocks"].equals(other["stocks"])


def test_a_longer_horizon_extends_the_same_paths(fit, forecast):
    short = fit.forecast(10, 500, 1)
    np.testing.assert_allclose(
        short["indicators/underlying_tfr"], forecast["indicators/underlying_tfr"][:, :10], rtol=1e-5
    )


@pytest.mark.parametrize(("name", "sex"), [("tfr", None), ("life_expectancy", "female"), ("life_expectancy", "male")])
def test_the_first_year_does_not_jump(forecast, name, sex):
    past = forecast.observed(name, sex=sex).values
    first = float(forecast.quantity(name, sex=sex)[:, 0].median())
    assert abs(first - past[-1]) < np.quantile(np.abs(np.diff(past)), 0.9)


def test_chance_can_be_switched_off(fit, forecast):
    calm = with_projection(fit, chance=False).forecast(3, 500, 1)
    np.testing.assert_allclose(calm["indicators/tfr"], calm["indicators/underlying_tfr"], rtol=1e-6)
    luck = forecast.quantity("births")[:, 0] - calm.quantity("births")[:, 0]
    assert float(luck.var()) == pytest.approx(float(calm.quantity("births")[:, 0].mean()), rel=4 * np.sqrt(2 / 500))


def test_migration_can_be_switched_off(fit):
    assert not with_projection(fit, migration=False).forecast(3, 50, 1)["flows/net_migration"].any()


@pytest.mark.parametrize("setting", [None, 1.2])
def test_the_sex_ratio_is_set_or_estimated(fit, setting):
    boys = fit.data.births_by_sex * xr.DataArray([100, 110], dims="sex")
    girls_born, boys_born = boys.sum("year").values
    changed = replace(with_projection(fit, sex_ratio_at_birth=setting), data=replace(fit.data, births_by_sex=boys))
    births = changed.forecast(1, 200, 1)["flows/births"].sum(["draw", "year"]).values
    assert births[1] / births[0] == pytest.approx(
        setting or boys_born / girls_born, abs=4 * 2.4 / np.sqrt(births.sum())
    )


def test_capped_emigration_is_reported(fit):
    exodus = {"quantity": "net_migration", "year": 2014, "median": -3e6, "mode": "centre"}
    forecast = fit.forecast(5, 20, 1, assumptions=[exodus])
    assert forecast["stocks/population"].min() == 0 and forecast["indicators/capped_cohorts"].sum() > 0
    assert any("capped" in note for note in forecast.notes)


def test_quantities_are_computed_draw_by_draw(forecast):
    people = forecast["stocks/population"]
    old, working = (
        people.sel(age=slice(67, None)).sum(["sex", "age"]),
        people.sel(age=slice(18, 66)).sum(["sex", "age"]),
    )
    np.testing.assert_allclose(forecast.quantity("old_age_ratio", ages="18-66"), old / working)
    np.testing.assert_allclose(forecast.quantity("population", ages=(67, None)), old)
    row = forecast.summary("population", ages="67+").iloc[-1]
    assert (row.year, row.lower_80) == (2053, pytest.approx(np.quantile(old[:, -1], 0.1)))

    women = people.sel(sex="female").sum("age") / people.sum(["sex", "age"])
    np.testing.assert_allclose(forecast.quantity("population_share", sex="female"), women)
    assert (
        forecast.probability("population share over 50% in 2050", sex="female") == (women.sel(year=2050) > 0.5).mean()
    )

    everyone = np.repeat(np.arange(101), people[7, -1].sum("sex"))
    assert int(forecast.quantity("median_age")[7, -1]) == np.median(everyone)
    at_65 = forecast.life_table(2030).ex.sel(sex="male", age=65)
    np.testing.assert_allclose(
        forecast.quantity("life_expectancy", sex="male", ages=65).sel(year=2030), at_65, atol=1e-3
    )


def test_one_coarse_year_leaves_the_others_history_alone(fit, forecast):
    deaths = fit.data.deaths.copy()
    deaths[0, :, 70] = deaths[0, :, 70:].sum("age")
    deaths[0, :, 71:] = np.nan
    coarse = replace(forecast, fit=replace(fit, data=replace(fit.data, deaths=deaths)))
    np.testing.assert_allclose(
        coarse.observed("life_expectancy")[1:], forecast.observed("life_expectancy")[1:], atol=1e-3
    )


def test_births_without_an_age_pattern_are_refused(fit):
    births = fit.data.births.sum("age").expand_dims(age=[15], axis=1)
    with pytest.raises(bp.InputError, match=r"births\.csv has only 1 age groups"):
        fit.model.replace(mortality={"model": "constant"}).fit(replace(fit.data, births=births), workers=1)


def test_cohort_fertility_joins_observed_and_forecast_years(forecast):
    tree = forecast.tree.copy(deep=False)
    tree["paths/fertility/fertility_rate"] = xr.zeros_like(tree["paths/fertility/fertility_rate"])
    childless_future = replace(forecast, tree=tree).quantity("cohort_fertility")
    completed = forecast.quantity("cohort_fertility")
    assert (int(completed.year[0]), int(completed.year[-1])) == (1974 - 15, 2052 - 50)
    np.testing.assert_allclose(completed.sel(year=1960), float(forecast.observed("cohort_fertility").sel(year=1960)))

    rates = forecast["paths/fertility/fertility_rate"][0]
    later = sum(rates.sel(year=y, age=y - 1980 - lag) / 2 for lag in (0, 1) for y in range(2013, 2030 + lag))
    assert float((completed - childless_future).sel(year=1980)[0]) == pytest.approx(float(later), rel=1e-5)


PATHS = xr.DataArray(
    [[5e6, 7e6, 5e6], [5e6, 6e6, 6.5e6], [5e6, 4e6, 3e6]], {"year": [2049, 2050, 2051]}, ("draw", "year")
)


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("over 6 million in 2050", [1, 0, 0]),
        ("population >= 6,000,000 in 2050", [1, 1, 0]),
        ("More than 6.2e6 by 2051", [1, 1, 0]),
        ("below 4.5 million in 2051", [0, 0, 1]),
        ("peaks before 2050", [0, 0, 1]),
        ("population peaks by 2051", [1, 0, 1]),
        ("peaks after 2050", [0, 1, 0]),
    ],
)
def test_statements(statement, expected):
    assert holds(statement, {"population": PATHS}.__getitem__).tolist() == expected


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.quantity("tft"), "Did you mean 'tfr'"),
        (lambda f: f.quantity("tfr", sex="male"), "cannot be given by sex"),
        (lambda f: f.quantity("population", sex="men"), "no sex 'men'"),
        (lambda f: f.quantity("population", ages="64-20"), "in order"),
        (lambda f: f.quantity("old_age_ratio", ages="65+"), "working ages"),
        (lambda f: f.observed("immigration"), "only net migration"),
        (lambda f: f.probability("over 6 million in 2200"), "outside the forecast"),
        (lambda f: f.probability("tfr below 1,5 in 2030"), "not understood"),
        (lambda f: f.summary(intervals=[80]), "such as 0.8"),
        (lambda f: f.fit.forecast(horizon=0), "horizon"),
        (lambda f: f.fit.forecast(draws=10**9), "draws"),
    ],
)
def test_a_bad_question_gets_a_clear_error(forecast, ask, message):
    with pytest.raises(bp.InputError, match=message):
        ask(forecast)
