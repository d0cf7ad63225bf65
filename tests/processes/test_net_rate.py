from dataclasses import replace

import numpy as np
import pytest

from bayespop.processes.net_rate import NetRate, Record, restlessness

PROCESS = NetRate(level_memory=0.8, level_weight=0.6, volatility_memory=0.7, flight_threshold=3, tails=4, size=1)
VALUES = {"mean_rate": 0, "level_scale": 0.4, "persistence": 0.7, "momentum": 0.1, "rate_scale": 1}
CALM = np.random.default_rng(1).normal(0, 1, 30)


def futures(past, process=PROCESS, horizon=50, **changes):
    values = VALUES | {"volatility_scale": 0.5} | changes
    p = {name: np.full(4000, value, float) for name, value in values.items()}
    return process.simulate(p, np.array(past, float), horizon, np.random.default_rng(2))


def test_a_year_worked_by_hand():
    record = Record(ordinary=5, change=2, recent=3, spread=1, unrest=1, turbulence=0, years=9, usual=0)
    # The level is 0.6 x 3; 0.7 of the swing above it stays, and 0.1 of the change recurs.
    assert PROCESS.expected(VALUES, record) == pytest.approx(1.8 + 0.7 * 3.2 + 0.2)
    # A rate of 50 counts as 3 + 3 x (1 + 1).
    assert PROCESS.after(record, 50)[:3] == pytest.approx((9, 4, 0.8 * 3 + 0.2 * 9))


def test_a_flight_is_not_a_trend():
    def loss(process):
        return -np.median((futures([*CALM, -150], process) - futures([*CALM, 0], process))[:, :20].sum(1))

    assert loss(PROCESS) < 0.25 * 150 and loss(replace(PROCESS, flight_threshold=1000)) > 4 * 150


def test_a_change_that_lasts_is_believed():
    assert np.median(futures([*CALM, *[-20] * 8])[:, 0]) < -14


def test_the_simulation_has_the_scale_of_the_likelihood_and_follows_turbulence():
    past = np.append(CALM, [4, -4, 4, -4])
    scale = PROCESS.scale(VALUES | {"volatility_scale": 0.5}, Record(*np.array(PROCESS.records(past))[:, -1]))
    low, high = np.quantile(futures(past)[:, 0], [0.25, 0.75])
    assert scale > 1.5 and (high - low) / 2 == pytest.approx(0.741 * scale, rel=0.08)


def test_the_far_future_settles_around_the_mean_and_does_not_explode():
    rates = futures(CALM + 10, replace(PROCESS, attraction=3), horizon=200, mean_rate=-1, volatility_scale=0.8)
    assert np.median(rates[:, 150:]) == pytest.approx(2, abs=0.3)
    early, late = (np.quantile(np.abs(rates[:, years] - 2), 0.99) for years in (slice(50, 100), slice(150, None)))
    assert late < 1.15 * early < 30


def test_the_lasting_steps_are_larger_after_a_restless_record():
    def width(past, power):
        rates = futures(past, replace(PROCESS, record_power=power), horizon=10, rate_scale=0, level_scale=3)
        return np.std(rates[:, -1])

    assert width(5 * CALM, 0) == pytest.approx(width(CALM / 5, 0), rel=0.02)
    assert width(5 * CALM, 0.7) > 3 * width(CALM / 5, 0.7)


def test_a_short_record_is_not_taken_for_a_calm_one():
    walks = np.random.default_rng(3).standard_normal((300, 50)).cumsum(1) * 1.3  # about as restless as is usual
    records = Record(*np.median([PROCESS.records(walk) for walk in walks], 0))
    assert records.spread[9] < 0.7 * records.spread[-1]
    short, long = restlessness(records.spread, records.years, 1)[[9, -1]]
    assert short == pytest.approx(long, rel=0.15)


def test_an_understated_record_gets_the_steps_of_a_more_restless_one():
    def width(past, understatement):
        process = replace(PROCESS, record_power=1, flight_threshold=100, understatement=understatement)
        return np.std(futures(past, process, horizon=10, rate_scale=0, level_scale=3)[:, -1])

    assert width(CALM, 2) == pytest.approx(width(2 * CALM, 1), rel=0.01)
    assert width(CALM, 2) > 1.4 * width(CALM, 1)


def test_skew_enlarges_the_levels_rises_and_lessens_its_falls():
    def quantiles(skew):
        rates = futures(0 * CALM, replace(PROCESS, skew=skew), horizon=10, rate_scale=0, level_scale=10)
        return np.quantile(rates[:, -1], [0.1, 0.9])

    np.testing.assert_allclose(quantiles(0.3) / quantiles(0), [0.7, 1.3], rtol=0.01)
