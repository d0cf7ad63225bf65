from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.evaluation.experiments.reweighting import reweight
from bayespop.sampling.planning import plan
from bayespop.spec.prior import about


def model(sigma):
    """Only migration is estimated, under a prior for its mean that the data disagree with."""
    priors = {"mean_rate": {"distribution": "Normal", "mu": 3.5, "sigma": sigma}, "persistence": 0.5}
    fixed = {"model": "constant"}
    return bp.Model(fertility=fixed, mortality=fixed, migration={"model": "ar1", "priors": priors})


@pytest.fixture(scope="module")
def tight():
    return model(0.5).fit(bp.example(), seed=1, workers=1).forecast(10, 4000, 1)


def test_power_scaling_agrees_with_a_refit(tight):
    row = bp.prior_sensitivity(tight, powers=[1.5]).iloc[0]
    refit = model(0.5 / 1.5**0.5).fit(bp.example(), seed=1, workers=1).forecast(10, 4000, 1)
    before, after = (forecast.quantity("population").values[:, -1] for forecast in (tight, refit))
    error = np.hypot(row.shift_error, np.std(after - before) / np.sqrt(1000))  # 4,000 draws are worth 1,000 or more
    assert (row.prior, row.trusted) == ("mean_rate", True)
    assert row["shift"] > 6 * error
    assert row["shift"] == pytest.approx(after.mean() - before.mean(), abs=3 * error)
    assert row.sd_ratio == pytest.approx(after.std() / before.std(), abs=0.04)


def scaled(power):
    """Ten years say little about the shocks' size, so its prior counts. Its median is well above the data's."""
    priors = {"mean_rate": 2, "persistence": 0.5, "rate_scale": about(2.5, 0.35 / power**0.5)}
    return model(1).replace(migration={"years": 10, "priors": priors})


@pytest.fixture(scope="module")
def by_power():
    return {power: scaled(power).fit(bp.example(), seed=1, workers=1) for power in (1, 1.5)}


def width(forecast):
    return np.ptp(np.quantile(forecast.quantity("population")[:, -1], [0.1, 0.9]))


def test_a_prior_on_a_scale_moves_the_width_as_a_refit_does(by_power):
    before, after = (fit.forecast(2, 8000, 1) for fit in by_power.values())
    row = bp.prior_sensitivity(before, powers=[1.5]).iloc[0]
    assert row.trusted and row.width_ratio - 1 > 4 * row.width_ratio_error
    error = np.hypot(row.width_ratio_error, 0.01)  # the refit's own, with the same shocks
    assert row.width_ratio == pytest.approx(width(after) / width(before), abs=3 * error)


def test_a_reweighted_fit_is_like_a_refit_but_never_taken_for_one(by_power):
    result = reweight(by_power[1], scaled(1.5))
    old, new, ours = (np.log(fit["migration"]["posterior"].rate_scale) for fit in (*by_power.values(), result.fit))
    error = float(new.std()) * np.sqrt(2 / 1000)  # both are worth 1,000 draws or more
    assert result.reliable and new.mean() - old.mean() > 6 * error
    assert float(ours.mean()) == pytest.approx(float(new.mean()), abs=3 * error)
    assert result.fit.forecast(2, 10, 1).fit.priors("migration") == by_power[1.5].priors("migration")
    assert "migration" not in plan(scaled(1.5), result.fit.data, 1, None, None, result.fit).posteriors


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"priors": {"rate_scale": about(6, 0.05)}}, "Pareto k"),
        ({"priors": {"rate_scale": {"distribution": "Uniform", "lower": 50, "upper": 60}}}, "rules out every draw"),
        ({"priors": {"rate_scale": 2}}, "is fixed"),
        ({"priors": {"mean_rate": {"distribution": "Normal", "mu": 2, "sigma": 1}}}, "is fixed"),
        ({"priors": {"rate_scale": about(2.5, 0.4)}, "years": 20}, "more than its priors"),
    ],
)
def test_reweighting_says_when_a_refit_is_needed(by_power, changes, reason):
    result = reweight(by_power[1], scaled(1).replace(migration=changes))
    assert not result.reliable and reason in result.reasons["migration"]


def test_reweighting_cannot_reach_beyond_the_old_priors_limits(by_power):
    limited = scaled(1).replace(
        migration={"priors": {"rate_scale": {"distribution": "Uniform", "lower": 0, "upper": 4}}}
    )
    assert "ruled out" in reweight(replace(by_power[1], model=limited), scaled(1)).reasons["migration"]


def test_extreme_powers_are_not_trusted_and_fixed_values_are_not_scaled(tight):
    table = bp.prior_sensitivity(tight, powers=[1, 20]).set_index(["prior", "power"])
    assert set(table.index.get_level_values("prior")) == {"mean_rate", "rate_scale"}
    assert table["shift"]["mean_rate", 1] == pytest.approx(0, abs=1e-6)
    assert not table.trusted["mean_rate", 20]
    assert "Pareto k" in table.reason["mean_rate", 20]


def test_bent_paths_are_not_trusted(tight):
    view = {"quantity": "net_migration", "mode": "centre", "year": 2015, "median": 0}
    assert not bp.prior_sensitivity(tight.fit.forecast(3, 200, 1, assumptions=[view])).trusted.any()


def test_a_fit_that_has_not_converged_is_not_trusted():
    short = model(0.5).replace(sampler={"chains": 2, "tune": 100, "draws": 50, "attempts": 1})
    table = bp.prior_sensitivity(short.fit(bp.example(), seed=1, workers=1).forecast(2, 200, 1))
    assert set(table.reason) == {"the component has not converged"}


def test_a_prior_does_not_move_another_components_quantity(forecast):
    rows = bp.prior_sensitivity(forecast, "tfr", year=2040).query("component != 'fertility' and effective_draws > 200")
    assert len(rows) > 10
    assert (rows["shift"].abs() < 4 * rows.shift_error).all()


@pytest.mark.parametrize(
    ("options", "message"), [({"year": 2100}, "outside"), ({"year": 2013}, "the same"), ({"powers": [0]}, "above zero")]
)
def test_refuses(tight, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.prior_sensitivity(tight, **options)
