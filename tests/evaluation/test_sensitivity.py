import numpy as np
import pytest

import bayespop as bp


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
