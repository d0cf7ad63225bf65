from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from bayespop.evaluation.backtests.baseline import constant_rates
from bayespop.evaluation.backtests.scores import measure, outcomes, score


@pytest.fixture(scope="module")
def truth(data):
    return outcomes(data, 100)


def of(values, quantity):
    return values.isel(cell=values.quantity.values == quantity)


def test_outcomes_are_the_data(data, truth):
    year = truth.sel(year=2000)
    assert of(year, "population").item() == pytest.approx(data.population.sel(year=2001).sum())
    assert of(year, "age_groups").sum() == pytest.approx(data.population.sel(year=2001).sum())
    assert of(year, "deaths").item() == pytest.approx(data.deaths.sel(year=2000).sum())
    growth = of(truth, "population").diff("year").sel(year=2000).item()
    balance = of(year, "births").item() - of(year, "deaths").item() + of(year, "net_migration").item()
    assert growth == pytest.approx(balance)


def test_age_groups_that_were_never_counted_are_not_scored(data):
    people = data.population.sel(age=slice(80)).copy()
    people.loc[{"age": 80}] = data.population.sel(age=slice(80, None)).sum("age")
    truth = outcomes(replace(data, population=people), 100)
    assert set(truth.ages.values[truth.isnull().any("year")]) == {"80-84", "85+"}


def test_scores_of_a_normal_forecast_are_the_known_ones(truth):
    noise = xr.DataArray(stats.norm.ppf((np.arange(4000) + 0.5) / 4000), dims="draw")
    draws = (truth.sel(year=[2003]) + 0.1 * (noise + 1.5)).transpose("draw", ...)
    row = score(draws, truth, 2000).query("quantity == 'tfr'").iloc[0]
    crps = 1.5 * (2 * stats.norm.cdf(1.5) - 1) + 2 * stats.norm.pdf(1.5) - np.pi**-0.5
    z = stats.norm.ppf(0.9)
    assert (row.horizon, row.in80, row.in95) == (3, 0, 1)
    assert [row.error, row.crps, row.interval_score, row.pit] == pytest.approx(
        [0.15, 0.1 * crps, 0.1 * (2 * z + 10 * (1.5 - z)), stats.norm.cdf(-1.5)], abs=1e-3
    )


def test_a_point_forecast_is_scored_by_its_error_in_each_unit(data, truth):
    scores = score((1.01 * truth.sel(year=[2001])).expand_dims("draw"), truth, 2000).set_index("quantity")
    assert scores.error["population"] == pytest.approx(100 * np.log(1.01), abs=1e-4)
    people = data.population.sel(year=2001).sum()
    assert scores.error["net_migration"] == pytest.approx(10 * scores.observed["net_migration"] / people)
    assert scores.crps.equals(scores.error.abs()) and scores.in80.isna().all()


def test_the_baseline_holds_the_last_rates(data, truth):
    held = measure(constant_rates(data.between(None, 2000), 4))[0]
    for quantity in ("tfr", "life_expectancy"):
        assert np.allclose(of(held, quantity), of(truth, quantity).sel(year=2000), rtol=1e-4)  # as measured
    recent = of(truth, "net_migration").sel(year=slice(1996, 2000)).mean()
    assert np.allclose(of(held, "net_migration"), recent, rtol=0.01)
    assert of(held, "population")[0].item() == pytest.approx(of(truth, "population").sel(year=2001).item(), rel=1e-3)
