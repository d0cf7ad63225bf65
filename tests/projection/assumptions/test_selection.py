import re

import numpy as np
import pytest
from scipy import stats

import bayespop as bp

MEAN, SD = 1.8, 0.2  # of the toy model's TFR in 2028
REACH = stats.norm.ppf(0.9)


def view(median, sd, **more):
    interval = [median - REACH * sd, median + REACH * sd]
    return {"quantity": "tfr", "mode": "combine", "year": 2028, "median": median, "interval": interval} | more


def test_combine_agrees_with_the_gaussian_closed_form(toy, steer):
    paths, notes = steer(toy, "fertility", view(1.55, 0.15), draws=4000)
    tfr = paths.fertility_rate.sum("age")
    variance = 1 / (SD**-2 + 0.15**-2)
    mean, error = variance * (MEAN / SD**2 + 1.55 / 0.15**2), np.sqrt(2 * variance / 4000)
    assert float(tfr.sel(year=2028).mean()) == pytest.approx(mean, abs=3 * error)
    assert float(tfr.sel(year=2028).std()) == pytest.approx(variance**0.5, abs=3 * error)
    # A random walk that is told its end learns half as much about its middle.
    assert float(tfr.sel(year=2020).mean()) == pytest.approx((MEAN + mean) / 2, abs=3 * error)

    effective, drawn = (int(number.replace(",", "")) for number in re.findall(r"\d[\d,]+", notes[0]))
    first, second = stats.norm.pdf(1.55, MEAN, np.hypot(SD, [0.15, 0.15 / 2**0.5]))
    assert effective >= 4000
    assert effective / drawn == pytest.approx(first**2 / second * 2 * np.pi**0.5 * 0.15, rel=0.05)
    assert len(notes) == 1


def test_pooled_evidence_favours_the_expert_whom_the_model_supports(toy, steer):
    experts = view(1.5, 0.04, weight=1), view(1.9, 0.04, weight=1)
    tfr = steer(toy, "fertility", *experts, draws=2000)[0].fertility_rate.sum("age").sel(year=2028)
    support = stats.norm.pdf([1.5, 1.9], MEAN, np.hypot(SD, 0.04))
    assert float((tfr < 1.7).mean()) == pytest.approx(support[0] / support.sum(), abs=0.03)


def test_a_conflict_is_reported_and_a_hopeless_one_refused(toy, steer):
    notes = steer(toy, "fertility", view(2.35, 0.05))[1]
    assert "CONFLICT" in notes[1]
    with pytest.raises(bp.InputError, match=r"(?s)CONFLICT.*too few"):
        steer(toy, "fertility", view(4, 0.05))


def test_bounds_truncate_and_report_the_share_rejected(toy, steer):
    free = steer(toy, "fertility", draws=2000)[0].fertility_rate.sum("age").sel(year=2028).values
    bounds = {"quantity": "tfr", "mode": "bounds", "year": 2028, "interval": [MEAN, 9]}
    paths, notes = steer(toy, "fertility", bounds, draws=2000)
    tfr = paths.fertility_rate.sum("age").sel(year=2028).values
    assert stats.kstest(tfr, stats.halfnorm(MEAN, SD).cdf).pvalue > 0.01
    assert float(re.search(r"([\d.]+)%", notes[0])[1]) == pytest.approx(50, abs=2.5)
    assert len(np.unique(paths.fertility_rate.values, axis=0)) == 2000
    assert np.array_equal(tfr[free > MEAN], free[free > MEAN])  # common random numbers


def test_bounds_hold_in_every_year_after_bending_whatever_the_workers(toy, steer):
    views = [
        {"quantity": "tfr", "mode": "bounds", "interval": [1.4, 1.9]},
        {"quantity": "tfr", "mode": "centre", "year": 2030, "median": 1.5},
    ]
    one, two = (steer(toy, "fertility", *views, draws=600, workers=workers)[0] for workers in (1, 2))
    tfr = one.fertility_rate.sum("age")
    assert tfr.shape == (600, 20)
    assert 1.4 - 1e-5 < tfr.min() < tfr.max() < 1.9 + 1e-5
    assert one.identical(two)


def test_bounds_that_reject_nearly_everything_are_refused_after_one_batch(toy, steer):
    with pytest.raises(bp.InputError, match=r"rejected 100.0% of 1,000 paths"):
        steer(toy, "fertility", {"quantity": "tfr", "mode": "bounds", "interval": [3, 4]}, draws=10)
