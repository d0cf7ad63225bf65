import numpy as np
import pytest

import bayespop as bp
from bayespop.components import poisson
from bayespop.components.migration import observed
from bayespop.evaluation.backtests.scores import outcomes
from bayespop.files import shipped
from bayespop.inputs import arrays

BETWEEN_CENSUSES = [year for year in range(1990, 2020) if year % 5]


@pytest.fixture(scope="module")
def censuses(truth, without):
    return without(truth, "population", BETWEEN_CENSUSES)


def test_the_years_between_censuses_are_recovered(censuses, truth):
    found, real = arrays.close_ages(censuses).population, truth.population
    plain = censuses.population.interpolate_na("year")
    assert abs(found - real).sum() < abs(plain - real).sum() / 5
    assert found.sum(["sex", "age"]).values == pytest.approx(real.sum(["sex", "age"]).values, rel=0.004)
    assert found[::5].equals(real[::5])


def test_recorded_flows_give_the_swings_between_censuses(without):
    data = bp.read_data(shipped("data") / "simulated")
    skipped = [year for year in range(data.last_year - 19, data.last_year + 1) if (data.last_year + 1 - year) % 5]
    found = observed.balance(arrays.close_ages(without(data, "population", skipped))).rate[-20:]
    real = observed.balance(arrays.close_ages(data)).rate[-20:]
    assert np.abs(found - real).max() < 0.02 * real.std()


def test_censuses_allow_for_what_means_hide_in_real_migration(censuses, truth, shared):
    migration, ratios = bp.Model().migration, []
    for name in ("australia", "estonia", "iceland", "japan", "norway", "sweden"):
        data = bp.read_data(shared / "data" / name)
        rates, process = observed.balance(data.between(max(data.first_year, 1950))).rate, migration.net_rate(data)
        pasts = [rates[end % 5 : end] for end in range(30, len(rates) + 1)]
        yearly = [process.records(past).spread[-1] for past in pasts]
        means = [process.records(past.reshape(-1, 5).mean(1).repeat(5)).spread[-1] for past in pasts]
        ratios.append(np.log(np.divide(yearly, means)).mean())
    assert migration.net_rate(truth).understatement == 1
    allowed = migration.net_rate(arrays.close_ages(censuses)).understatement
    assert allowed == pytest.approx(np.exp(np.mean(ratios)), abs=0.05)


def test_a_forecast_from_between_two_censuses_starts_from_an_uncertain_population(latest, censuses, truth):
    forecast = latest().fit(censuses, 1, last_year=2017, workers=1).forecast(1, 500, 1, workers=1)
    drawn, real = forecast["stocks/population"].values[:, 0], truth.population.sel(year=2018).values
    low, high = np.quantile(drawn.sum((1, 2)), [0.025, 0.975])
    assert low < real.sum() < high < 1.03 * low
    assert "2016-2018" in forecast.notes[0]


@pytest.mark.parametrize("table, closeness", [("deaths", 0.07), ("births", 0.005)])
def test_a_missing_year_of_events_is_filled_in_but_not_observed(truth, without, table, closeness):
    """Death rates walk by 3% a year, which nothing else reveals. The infants reveal the births."""
    closed = arrays.close_ages(without(truth, table, [2005]))
    found, real = (getattr(data, table).sel(year=2005).sum().item() for data in (closed, truth))
    assert found == pytest.approx(real, rel=closeness) and closed.inferred == {table: (2005,)}
    events = poisson.Counts.of(getattr(arrays, table)(closed)).events
    assert events.years[events.exposure.reshape(30, -1).sum(1) < 1e-3].tolist() == [2005]
    assert events.counts[events.years == 2005].sum() == 0


def test_a_backtest_scores_nothing_that_was_inferred(censuses, without):
    known = outcomes(without(censuses, "births", [2009]), 100).notnull()

    def years(quantity):
        return known.year[known[:, known.quantity == quantity].any("cell")].values.tolist()

    assert years("population") == years("age_groups") == list(range(1994, 2020, 5))  # at the year's end
    assert years("net_migration") == [] and len(years("deaths")) == 30 and 2009 not in years("tfr")
