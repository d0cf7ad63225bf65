from functools import partial

import numpy as np
import pytest

import bayespop as bp


@pytest.fixture(scope="module")
def migration(toy, steer):
    return partial(steer, toy, "migration", horizon=12, draws=500)


def fixed(value, quantity="net_migration", **about):
    return {"quantity": quantity, "year": 2018, "values": value} | about


def assert_consistent(paths):
    assert min(paths.immigration.min(), paths.emigration.min()) >= 0
    arriving, leaving = (paths.flow_profile[:, side] for side in (0, 1))
    by_age = (paths.immigration * arriving - paths.emigration * leaving).sum("citizenship")
    assert abs(by_age - paths.net_migration.sum([] if "sex" in by_age.dims else "sex")).max() < 0.01


def test_a_total_and_one_citizenship_both_hold(migration):
    paths = migration(fixed(800), fixed(-9000, citizenship="native"))[0]
    net = (paths.immigration - paths.emigration).sum("sex").sel(year=2020)
    assert net.sel(citizenship="native").values == pytest.approx(-9000, abs=0.1)
    assert net.sel(citizenship="foreign").values == pytest.approx(9800, abs=0.1)
    assert_consistent(paths)


def test_one_flow_of_one_sex_leaves_the_rest_alone(migration):
    before, after = migration()[0], migration(fixed(100, "emigration", sex="male"))[0]
    assert after.emigration.sel(sex="male", year=2020).sum("citizenship").values == pytest.approx(100)
    assert after.immigration.equals(before.immigration)
    assert after.net_migration.sel(sex="female").equals(before.net_migration.sel(sex="female"))
    assert_consistent(after)


def test_flows_without_sex(migration):
    paths = migration(fixed(-4000, sex="female"), migration={"by_sex": False})[0]
    assert paths.net_migration.sel(sex="female", year=2020).sum("age").values == pytest.approx(-4000, abs=0.1)
    assert_consistent(paths)
    with pytest.raises(bp.InputError, match="no sex 'male'"):
        migration(fixed(10, "immigration", sex="male"), migration={"by_sex": False})


def test_a_net_total_of_zero_keeps_an_age_pattern(fit):
    net = fit.forecast(8, 100, 1, assumptions=[fixed(0)])["flows/net_migration"].sel(year=2020)
    assert abs(net.sum(["sex", "age"])).max() <= 1  # people are whole
    assert 10 < abs(net).max() < 10_000


def test_a_covariate_acts_before_the_flows_and_then_fades(migration):
    before, after = migration()[0], migration({"quantity": "unemployment", "values": [6, 7, 9], "hold": False})[0]
    covariate = after.covariate.values[..., 0]
    assert np.allclose(covariate[:, :3], [6, 7, 9])
    assert covariate[:, 3:5].mean(0) == pytest.approx([7, 6], abs=0.5)
    ratio = (after.immigration / before.immigration).sel(citizenship="foreign", sex="male")
    assert np.allclose(ratio, np.exp(-0.3 * (covariate - before.covariate.values[..., 0])))


def test_bounds_on_a_covariate_carry_the_flows_along(migration):
    paths = migration({"quantity": "unemployment", "mode": "bounds", "year": 2015, "interval": [5, 99]})[0]
    assert paths.covariate.sel(year=2015).min() >= 5
    assert_consistent(paths)


@pytest.mark.parametrize(
    ("views", "message"),
    [
        ([fixed(1, citizenship="forein")], "Did you mean 'foreign'"),
        ([fixed(0), fixed(9, "immigration"), fixed(5, "emigration")], "already set every flow"),
        ([fixed(5000), fixed(1000, "immigration")], "negative flow"),
    ],
)
def test_flows_that_cannot_be(migration, views, message):
    with pytest.raises(bp.InputError, match=message):
        migration(*views)


def test_without_migration_its_assumptions_are_set_aside_aloud(migration):
    paths, notes = migration(fixed(800), projection={"migration": False})
    assert not paths.net_migration.any()
    assert "not used" in notes[0]
