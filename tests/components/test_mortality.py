"""The default mortality: bad years pass, the decline depends on the level, and counts need not be Poisson."""

from dataclasses import replace

import bad_years
import numpy as np
import pytest

import bayespop as bp
from bayespop.components.dispersion import dispersion
from bayespop.components.mortality.crises import Crises, add_future_crises
from bayespop.components.mortality.crisis_years import (
    GROUPS,
    Record,
    find_crises,
    first_year_of_peace,
    incredible_years,
)
from bayespop.components.mortality.transition import Standing, Transition, observed_standing
from bayespop.demography.curves import standard_death_rates
from bayespop.inputs import arrays
from bayespop.projection import counts

AGES, YEARS = np.arange(101), np.arange(1990, 2020)


def simulated(factor=1.0, people=50_000):
    """Poisson deaths at rates that fall by 2% a year, times a factor (year, sex, age)."""
    exposure = np.tile(people * np.exp(-standard_death_rates(AGES).cumsum(1)), (len(YEARS), 1, 1))
    mean = exposure * standard_death_rates(AGES) * np.exp(-0.02 * (YEARS - 2005))[:, None, None] * factor
    return arrays.Events(YEARS, AGES, AGES, np.random.default_rng(1).poisson(mean).astype(float), exposure)


def raised(years, sexes, ages, by):
    return 1 + by * np.isin(YEARS, years)[:, None, None] * np.c_[sexes] * np.isin(AGES, ages)


@pytest.mark.parametrize("years", [[1990], [2004, 2005], [2019], [2017, 2018, 2019], list(range(2000, 2007))])
@pytest.mark.parametrize(("sexes", "ages", "by"), [([1, 1], range(65, 101), 0.15), ([0, 1], range(20, 40), 1.0)])
def test_a_rise_that_does_not_last_is_a_crisis(years, sexes, ages, by):
    assert YEARS[find_crises(simulated(raised(years, sexes, ages, by))).years].tolist() == years


def test_a_rise_that_stays_is_no_crisis():
    assert not find_crises(simulated(raised(range(2002, 2020), [1, 1], range(65, 101), 0.3))).years.any()


@pytest.mark.parametrize(
    ("years", "by", "people", "found"),
    [
        ([2018, 2019], -0.9, 50_000, (2018, 2019)),
        ([2019], -0.3, 50_000, ()),
        (range(2010, 2020), -0.9, 50_000, ()),  # it lasts
        ([2019], -1, 100, ()),  # a village has such years by chance
    ],
)
def test_a_year_with_far_too_few_deaths_is_not_believed(years, by, people, found):
    assert incredible_years(simulated(raised(years, [1, 1], range(10, 50), by), people)) == found


def test_such_a_year_is_left_out_of_the_fit_with_a_note(fit):
    deaths = fit.data.deaths
    data = replace(fit.data, deaths=deaths * np.where(deaths.year == fit.data.last_year, 0.1, 1)[:, None, None])
    short = replace(fit, data=data)
    assert not short.model.mortality.terms(short.window("mortality"))[0].events.counts[-1].any()
    assert f"left out {data.last_year}" in " ".join(counts.notes(short)) and "left out" not in str(counts.notes(fit))
    believing = bp.Model(mortality={"crisis_years": []}).mortality
    assert believing.terms(short.window("mortality"))[0].events.counts[-1].any()


def test_a_bad_year_passes_in_swedens_forecast(shared):
    """0.2.0 moved these rates by 0.10 to 0.17. The Monte Carlo error of a difference is below 0.01."""
    data = bp.read_data(shared / "data/sweden").between(1970, 2019)
    calm, shocked = (
        np.median(np.log(bad_years.future_rates(case, 2039)), 0)
        for case in (data, bad_years.shocked(data, [2019], bad_years.OLD, 1.15))
    )
    assert np.abs(shocked - calm)[:, [5, 40, 70, 90]].max() < 0.04


def test_stated_crisis_years_replace_those_found():
    deaths = simulated(raised([2019], [1, 1], range(65, 101), 0.15))
    assert YEARS[bp.Model(mortality={"crisis_years": [1995]}).mortality.record(deaths).years].tolist() == [1995]
    with pytest.raises(bp.InputError, match="ordinary years"):
        bp.Model(mortality={"crisis_years": list(range(1970, 2011))}).fit(bp.example())


def test_future_crises_come_as_often_as_the_world_and_the_record_say_and_fade():
    draws, young_men = 20_000, np.eye(len(GROUPS))[2]
    wars = Crises(chance=0.02, size=1.0, spread=0, profile=tuple(young_men))
    record = Record(np.outer(np.isin(np.arange(50), [5, 15, 25]), young_men))
    log_rates = np.zeros((draws, 2, 2, 60), np.float32)
    add_future_crises(
        log_rates, 0, (wars, wars.model_copy(update={"chance": 0})), record, 0.5, np.random.default_rng(1)
    )
    first, second = log_rates[:, :, 1, 28].T
    assert np.mean(first > 0) == pytest.approx((1 + 3) / 100, abs=4 * np.sqrt(0.04 / draws))
    assert (first.max(), np.median(second[first > 0])) == pytest.approx((np.log(2), np.log(2) / 2), rel=0.01)
    assert not log_rates[:, :, 0].any()


def test_the_transition_goes_on_as_it_was_fitted_and_ends_at_the_standard():
    transition, standard = Transition(0.05, (0.0, 0.0, 0.0, 0.02, 0.02, 0.0)), np.log(standard_death_rates(AGES))
    future, start = np.tile(standard + 1, (1, 40, 1, 1)), np.zeros((1, 2, len(AGES)))
    transition.carry_on(future, (standard + 1)[None], start, start[0])
    gaps = np.concatenate([start + 1, future[0] - standard])
    np.testing.assert_allclose(
        np.diff(transition.so_far(Standing(gaps, 0 * gaps)), axis=0), np.diff(gaps, axis=0), atol=1e-12
    )
    assert gaps[-1, 0, 10] == pytest.approx(0.95**40) and gaps[-1, 0, 70] > gaps[-1, 0, 10] + 0.05
    assert not transition.change(Standing(start - 0.1, start)).any()


def test_a_setback_is_made_up_below_old_age_until_it_is_an_ordinary_rise():
    standard = np.log(standard_death_rates(AGES))
    future, start = np.tile(standard, (1, 200, 1, 1)), np.zeros((1, 2, len(AGES)))
    Transition(0, (0,) * 6, recovery=0.1).carry_on(future, standard[None], start, start[0] + 0.6)
    regained = (standard - future[0])[:, 0]
    assert regained[[0, 9, -1], 30] == pytest.approx([0.05, 0.5 * (1 - 0.9**10), 0.5], rel=1e-3)
    assert regained[9, 95] < 0.005


def test_only_a_rise_that_is_no_crisis_and_no_chance_is_a_setback():
    def rise(deaths):
        return observed_standing(deaths, find_crises(deaths).years).rise

    slow = np.exp(np.maximum(YEARS - 2005, 0)[:, None, None] * 0.08 * (AGES < 60))
    # Of 14 years' rises of 6%, the last three count as a crisis, and the running median takes one off the trough.
    assert rise(simulated(slow, 500_000))[-1, :, 35] == pytest.approx(0.06 * 10, abs=0.05)
    assert rise(simulated(raised(range(2000, 2007), [1, 1], range(20, 60), 1.0))).max() < 0.1
    assert rise(simulated(people=200)).max() < 0.1


@pytest.mark.parametrize(
    ("years", "people", "found"),
    [
        (range(1990, 2003), 50_000, 2003),
        (range(1990, 2010), 50_000, None),  # too few years would be left
        (range(1995, 2000), 50_000, None),  # it is found as a crisis
        ([], 30, None),  # a village's rates fall as far by chance
    ],
)
def test_the_end_of_a_long_war_is_found(years, people, found):
    assert first_year_of_peace(simulated(raised(years, [0, 1], range(15, 45), 2.0), people)) == found


def test_the_model_starts_after_a_long_war_with_a_note(fit):
    data, deaths = fit.data, fit.data.deaths
    peace = data.last_year - 15
    struck = (deaths.year < peace) * (deaths.sex == "male") * (deaths.age >= 15) * (deaths.age < 45)
    scarred = replace(fit, data=replace(data, deaths=deaths * (1 + 2 * struck)))
    assert scarred.window("mortality").first_year == peace > fit.window("mortality").first_year
    assert f"starts in {peace}" in str(counts.notes(scarred)) and "starts in" not in str(counts.notes(fit))
    for stated in ({"first_year": data.first_year}, {"crisis_years": []}):
        assert bp.Model(mortality=stated).mortality.window(scarred.closed).first_year == data.first_year


@pytest.mark.parametrize(("chance", "roughness"), [(1, 0), (0.5, 0), (1, 0.05)])
def test_the_dispersion_of_simulated_counts_is_found(chance, roughness):
    rough = np.exp(roughness * np.random.default_rng(2).standard_normal((len(YEARS), 2, len(AGES))))
    events = simulated(rough, people=200_000 / chance)
    events = events._replace(counts=chance * events.counts, exposure=chance * events.exposure)
    found = dispersion(events, np.ones((1, 2 * len(AGES))))
    # Some 5,000 cells give each of the two terms to about 4%.
    np.testing.assert_allclose(np.median(found / (chance + roughness**2 * events.counts)), 1, atol=0.12)


def test_a_record_that_is_graduated_only_in_its_early_years_is_not_trusted_beyond_poissons_chance():
    events = simulated(people=5000)
    smooth = events.exposure * standard_death_rates(AGES) * np.exp(-0.02 * (YEARS - 2005))[:, None, None]
    mixed = events._replace(counts=np.where(YEARS[:, None, None] < 2010, smooth, events.counts))
    assert dispersion(mixed, np.ones((1, 2 * len(AGES)))).min() > 0.8


def test_life_expectancy_has_no_absurd_paths(forecast):
    expectancy = forecast["indicators"].underlying_life_expectancy.values[:, -1]
    assert 70 < np.quantile(expectancy, 0.005) < expectancy.max() < 100
    assert (expectancy[:, 0] > expectancy[:, 1]).mean() > 0.95


def test_absurd_paths_get_a_note(fit, forecast):
    wild = fit["mortality"].copy(deep=True)
    wild["posterior"]["level_scale"] = 100 * wild["posterior"]["level_scale"]
    notes = replace(fit, posteriors=fit.posteriors | {"mortality": wild}).forecast(50, 100, 1, workers=1).notes
    assert "hardly credible" in str(notes) and "hardly credible" not in str(forecast.notes)
