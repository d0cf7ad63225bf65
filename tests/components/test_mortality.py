"""The default mortality: bad years pass, the decline depends on the level, and counts need not be Poisson."""

from dataclasses import replace

import bad_years
import numpy as np
import pytest

import bayespop as bp
from bayespop.components.dispersion import dispersion
from bayespop.components.mortality.crises import Crises, add_future_crises
from bayespop.components.mortality.crisis_years import GROUPS, Record, find_crises, incredible_years
from bayespop.components.mortality.transition import Transition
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
    transition.carry_on(future, (standard + 1)[None], start)
    gaps = np.concatenate([start + 1, future[0] - standard])
    np.testing.assert_allclose(np.diff(transition.so_far(gaps), axis=0), np.diff(gaps, axis=0), atol=1e-12)
    assert gaps[-1, 0, 10] == pytest.approx(0.95**40) and gaps[-1, 0, 70] > gaps[-1, 0, 10] + 0.05
    assert not transition.change(start - 0.1).any()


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
    wild["posterior"]["level_scale"] = 30 * wild["posterior"]["level_scale"]
    notes = replace(fit, posteriors=fit.posteriors | {"mortality": wild}).forecast(50, 100, 1, workers=1).notes
    assert "hardly credible" in str(notes) and "hardly credible" not in str(forecast.notes)
