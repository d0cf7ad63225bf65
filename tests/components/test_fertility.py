"""The default fertility: one model before, during and after the transition."""

import numpy as np
import pytest
from scipy.special import softmax

import bayespop as bp
from bayespop.components.draws import select_draws
from bayespop.components.fertility.postponement import Schedule
from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curves import standard_fertility

FERTILITY = bp.Model().fertility
TYPICAL = {name: prior.median for name, prior in FERTILITY.named_priors().items()}


def course(tfr, years, stall_scale=0.0, draws=1):
    """The trend's TFR (year, draw) from this one."""
    process, rng = FERTILITY.trend(TYPICAL | {"stall_scale": stall_scale}), np.random.default_rng(1)
    trends, stall = [np.full(draws, np.log(tfr))], rng.standard_normal(draws)
    for _ in range(years):
        trend, stall = process.step(trends[-1], stall, trends[-1], rng)
        trends.append(trend)
    return np.exp(trends)


def test_the_fall_starts_slowly_is_fastest_midway_and_ends_at_the_long_run_level():
    tfr = course(8, 200)[:, 0]
    falls = -np.diff(tfr)
    assert (falls > 0).all() and 3.5 < tfr[falls.argmax()] < 6.5
    assert falls[0] < 0.7 * falls.max() and tfr[-1] == pytest.approx(TYPICAL["long_run_tfr"], rel=0.01)


def test_some_transitions_stall_and_none_does_once_it_is_over():
    during, after = (course(tfr, 10, TYPICAL["stall_scale"], 4000) for tfr in (4.5, TYPICAL["long_run_tfr"]))
    assert 0.01 < np.mean(during[-1] > 0.97 * during[0]) < 0.25
    assert np.ptp(after[-1]) < 1e-6


def test_the_fitted_trend_follows_the_same_steps_as_the_forecast():
    process, stall = FERTILITY.trend(TYPICAL), np.random.default_rng(1).standard_normal(30)
    before, trend, stepped = np.log(np.linspace(6, 2, 30)), np.log(6), []
    for level, own in zip(before, stall, strict=True):
        trend += -process.closing(level) * (trend - process.long_run) + process.unsteadiness(level) * own
        stepped.append(trend)
    np.testing.assert_allclose(process.path(np.log(6), stall, before), stepped)


@pytest.mark.parametrize(("tfr", "tilt", "direction"), [(5.0, 0.05, -1), (1.4, -0.1, 1)])
def test_late_births_go_first_and_then_births_are_postponed(tfr, tilt, direction):
    logs = np.log(standard_fertility(MOTHERS_AGES)) + tilt * MOTHERS_AGES
    now = Schedule.of(tfr * softmax(logs))
    moved = Schedule.of(tfr * softmax(logs + FERTILITY.postponement.step(now))).mean_age - now.mean_age
    assert np.sign(moved) == direction and moved == pytest.approx(FERTILITY.postponement.moves(now)[0], rel=0.25)


def test_a_country_past_its_transition_has_no_absurd_paths(fit):
    """In 0.2.0, 2% of the example's paths passed a TFR of 4. Of 36,000 paths, 0.1% would be 36, give or take 6."""
    posterior = select_draws(fit["fertility"], np.arange(6000) % 500)
    highest = []
    for rng in np.random.default_rng(1).spawn(6):
        rates = fit.model.fertility.simulate(posterior, fit.window("fertility"), 50, rng)
        highest.append(rates.sum(-1).max(1))
    assert np.mean(np.array(highest) > 4) < 0.001
    assert np.diff(np.quantile(rates[:, -1].sum(-1), [0.1, 0.9])) > 0.5  # and not because the intervals closed
    mean_ages = Schedule.of(rates[:, -1]).mean_age
    assert 25 < np.quantile(mean_ages, 0.005) < np.quantile(mean_ages, 0.995) < 41


def test_a_population_that_has_been_below_replacement_stalls_no_more(fit):
    component, data = fit.model.fertility, fit.window("fertility")
    posterior = select_draws(fit["fertility"], np.arange(20))
    assert (posterior.log_tfr.min("year") < np.log(2.1)).all()

    def future(posterior, factor):
        stalling = posterior.assign(stall_scale=factor * posterior.stall_scale)
        return component.simulate(stalling, data, 10, np.random.default_rng(1))

    assert np.array_equal(future(posterior, 1), future(posterior, 3))
    high = posterior.assign(log_tfr=posterior.log_tfr + 1, trend=posterior.trend + 1)
    assert not np.allclose(future(high, 1), future(high, 3), rtol=0.01)
