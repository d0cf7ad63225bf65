"""The default model of migration, from its data to the projected population."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.components.draws import select_draws
from bayespop.components.migration import observed
from bayespop.demography.turnover import split
from bayespop.inputs.arrays import close_ages

CONSTANT = {"fertility": {"model": "constant"}, "mortality": {"model": "constant"}}


def fitted(data, quick):
    with warnings.catch_warnings(action="ignore", category=bp.ConvergenceWarning):
        return bp.Model(**CONSTANT, sampler=quick).fit(data, seed=1, workers=1)


def test_it_has_the_same_density_in_both_forms(same_density):
    same_density(bp.Model(migration={"years": 10}).migration, bp.example("simulated"))


def test_the_split_keeps_the_balance_and_meets_the_turnover():
    net = np.tile([[3.0, -1, 0], [2, -2, 1]], (2, 1, 1))
    arrivals, departures = split(net, np.array([10, 0.1]), np.full((2, 3), 1 / 6))
    np.testing.assert_allclose(arrivals - departures, net)
    assert arrivals[0].sum() * departures[0].sum() == pytest.approx(10**2)
    # The cells that lose people need three departures, however low the turnover.
    assert departures[1].sum() == 3 and min(arrivals.min(), departures.min()) >= 0


def test_the_projected_balance_is_the_modelled_rate(fit, forecast):
    component, data = fit.model.migration, fit.window("migration")
    posterior = select_draws(fit["migration"], np.arange(500))
    process = component.net_rate(data, float(posterior.get("development", 0)))
    rates = process.simulate(component._priors_by_draw(posterior), posterior.rate.values, 10, np.random.default_rng(1))
    projected = (1000 * forecast.quantity("net_migration") / forecast.quantity("population")).values[:, :10]
    for year in (0, 9):
        error = 1.25 * np.sqrt(2 / 500) * rates[:, year].std()
        assert np.median(projected[:, year]) == pytest.approx(np.median(rates[:, year]), abs=4 * error)
    assert not forecast["indicators/capped_cohorts"].any()


def test_gross_flows_are_carried_on_with_their_ages(quick):
    data = bp.example("simulated")
    # Pensioners who come and go leave the balance as it is, and so can be known only from the gross flows.
    busy = data.migration + data.migration.immigration.sum("age") / 8 * (data.migration.age == 60)
    fit = fitted(replace(data, migration=busy), quick)
    forecast = fit.forecast(1, 500, 1)
    for name in ("immigration", "emigration"):
        low, high = np.quantile(forecast.quantity(name), [0.05, 0.95])
        assert low < busy[name][-1].sum() < high < 2 * low
    posterior, window = select_draws(fit["migration"], np.arange(200)), fit.window("migration")
    arrivals = fit.model.migration.simulate(posterior, window, 1, np.random.default_rng(1)).arrivals.values
    # The flows' open group starts at 60. Its share is 13%, and would be 2% without them.
    recent = busy.immigration[-observed.RECENT_YEARS :]
    share = float(recent.sel(age=60).sum() / recent.sum())
    assert arrivals[..., 60:].sum() / arrivals.sum() == pytest.approx(share, rel=0.2)


@pytest.mark.parametrize("summed", [["age"], ["age", "sex"], ["sex", "citizenship"]])
def test_gross_flows_serve_with_any_detail_and_with_gaps(summed):
    data = close_ages(bp.example("simulated"))
    flows = data.migration.sum(summed).where(data.migration.year % 7 != 0)
    coarse = replace(data, migration=flows)
    (years, logs), (all_years, all_logs) = observed.log_turnover(coarse), observed.log_turnover(data)
    assert (years % 7 != 0).all()
    np.testing.assert_allclose(logs, all_logs[np.isin(all_years, years)])
    if exchange := observed.exchange(coarse):
        assert (exchange.groups.sum(1) == 1).all() and exchange.groups.shape[1] == len(exchange.log_shares)
    assert (exchange is None) == (summed == ["age", "sex"])


def test_size_and_life_expectancy_move_the_priors():
    component, data = bp.Model().migration, close_ages(bp.example())
    small = replace(data, population=data.population / 10)
    assert component.net_rate(small).size == pytest.approx(10**component.size_power * component.net_rate(data).size)
    assert observed.development(replace(data, deaths=3 * data.deaths))[-1] < 0.01 < 0.5 < observed.development(data)[-1]
    town = replace(data, population=data.population / 200)
    assert component.net_rate(town, 1).attraction < component.net_rate(data, 1).attraction
    stated = bp.Model(migration={"priors": {"mean_rate": 0}}).migration
    assert stated.net_rate(data, 1).attraction == 0 < component.net_rate(data, 1).attraction


@pytest.mark.parametrize(("country", "men", "old"), [("qatar", 2, 0.1), ("kuwait", 1.3, 0.15), ("bulgaria", 0.9, 0.35)])
def test_fifty_years_leave_a_country_recognisable(shared, quick, country, men, old):
    forecast = fitted(bp.read_data(shared / "world" / country), quick).forecast(50, 250, 1)
    people: xr.DataArray = forecast["stocks/population"]
    assert forecast["indicators/capped_cohorts"].mean() / people[0, 0].size < 0.001
    growth = people[:, -1].sum(["sex", "age"]) / people[0, 0].sum()
    assert growth.quantile(0.025) > 0.2 and growth.quantile(0.975) < 8
    median = people[:, -1].median("draw")
    women_at_work, men_at_work = median.sel(age=slice(40, 64)).sum("age").values
    assert men_at_work > men * women_at_work and median.sel(age=slice(65, None)).sum() < old * median.sum()


@pytest.mark.parametrize("make", [bp.Model, bp.Model().replace])
def test_a_stated_prior_keeps_the_meaning_that_it_had_in_0_2(make):
    data, wide = bp.example(), {"distribution": "LogNormal", "mu": 0, "sigma": 1}
    stated = {"priors": {"mean_rate": wide, "rate_scale": wide}}
    process = make(migration=stated).migration.net_rate(data, development=1)
    assert (process.attraction, process.record_weight, process.size) == (0, 0, 1)
    process = make(migration=stated | {"attraction": 2, "size_power": 0.2}).migration.net_rate(data, development=1)
    assert process.attraction == 2 * process.size > 2


def test_a_quirk_of_the_profile_is_not_magnified_at_unheard_of_rates(fit):
    component, data = fit.model.migration, fit.window("migration")
    posterior = select_draws(fit["migration"], np.arange(200))
    profile = xr.zeros_like(posterior.profile)
    profile.loc[{"band": 25}], profile.loc[{"band": 65}] = 1, -0.5  # the old leave when the young come

    def old_leaving(mean_rate):
        quirky = posterior.assign(profile=profile, mean_rate=0 * posterior.mean_rate + mean_rate)
        flows = component.simulate(quirky, data, 20, np.random.default_rng(1)).isel(year=-1)
        return float(flows.departure_rate.sel(age=slice(66, 73)).mean())

    assert old_leaving(100) == pytest.approx(old_leaving(50), rel=0.1)


def test_recorded_flows_give_the_rate_of_a_break():
    data = close_ages(bp.example("simulated"))
    year, people = data.last_year, float(data.population.sel(year=data.last_year).sum())
    flows = data.migration.sum(["sex", "citizenship", "age"])
    flows["immigration"] = flows.immigration + 0.02 * people * (flows.year == year)
    whole, broken = observed.balance(data).rate, replace(data, breaks=(year,), migration=flows)
    assert observed.balance(broken).rate == pytest.approx([*whole[:-1], whole[-1] + 20], abs=0.5)
    assert observed.balance(replace(broken, migration=None)).rate[-1] == pytest.approx(whole[-2])


def test_the_regions_moves_give_the_rate_of_a_break_too():
    data = close_ages(bp.example("simulated-regions"))
    whole = observed.balance(data).rate
    broken = observed.balance(replace(data, breaks=(data.last_year,), migration=None)).rate
    assert abs(broken[-1] - whole[-1]) < 0.3 * abs(whole[-2] - whole[-1])


def test_withheld_moves_are_not_taken_for_none():
    data = replace(close_ages(bp.example("simulated-regions")), migration=None)
    data, arrivals = replace(data, breaks=(data.last_year,)), data.regions.tables["arrivals"].copy(deep=True)
    arrivals.counts[:3, -1] = np.nan
    withheld = replace(data, regions=replace(data.regions, tables=data.regions.tables | {"arrivals": arrivals}))
    *_, before, last = observed.balance(withheld).rate
    assert last == pytest.approx(before) != observed.balance(data).rate[-1]
