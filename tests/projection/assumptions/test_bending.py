import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.demography.ages import MOTHERS_AGES
from bayespop.demography.curves import mean_age_at_childbearing
from bayespop.demography.life_table import life_expectancy

LEVELS = [0.1, 0.5, 0.9]
TFR = {"quantity": "tfr", "year": 2027, "median": 1.5, "interval": [1.4, 1.9]}


@pytest.fixture(scope="module")
def tfr(toy, steer):
    return lambda *views, **size: steer(toy, "fertility", *views, **size)[0].fertility_rate.sum("age")


def test_replace_hits_its_quantiles_in_a_saved_fit_without_sampling(fit, tmp_path, monkeypatch):
    fit.forecast(1, 1, 1).save(tmp_path / "forecast.nc")
    for component in fit.model.components.values():
        monkeypatch.setattr(type(component), "build", lambda *_: pytest.fail("a model was built"))
    views = [
        ({"quantity": "tfr"}, [1.35, 1.5, 1.9], 0.03),
        ({"quantity": "mean_age_at_childbearing"}, [31, 32, 33.5], 0.1),
        ({"quantity": "life_expectancy", "sex": "female"}, [84, 87, 88], 0.2),
        ({"quantity": "life_expectancy", "sex": "male"}, [78, 80, 83], 0.2),
        ({"quantity": "net_migration"}, [-5000, 0, 20000], 0.03 * 25000),
    ]
    stated = [about | {"year": 2030, "median": q[1], "interval": q[::2]} for about, q, _ in views]
    forecast = bp.load(tmp_path / "forecast.nc").fit.forecast(20, 500, 1, assumptions=stated)
    for about, wanted, tolerance in views:
        measured = forecast.quantity(about["quantity"], sex=about.get("sex")).sel(year=2030)
        assert np.quantile(measured, LEVELS) == pytest.approx(wanted, abs=tolerance)
    assert sum(note.startswith("Assumptions moved") for note in forecast.notes) == 5


def test_the_change_starts_from_nothing_and_holds(tfr):
    before, after = tfr(), tfr(TFR)
    shift = np.log(after.median("draw") / before.median("draw")).values
    assert abs(shift[0]) < 0.02 * abs(shift[14])
    assert np.all(np.diff(shift[:15]) < 0)
    assert shift[14:] == pytest.approx(shift[14], abs=1e-3)


def test_paths_keep_their_order_and_wiggles(tfr):
    before, after = tfr().values, tfr(TFR).values
    assert min(stats.spearmanr(before[:, year], after[:, year])[0] for year in range(20)) > 0.9999
    assert np.corrcoef(np.diff(before[:, 10:]).ravel(), np.diff(after[:, 10:]).ravel())[0, 1] > 0.8


def test_a_narrow_view_on_a_fleeting_quantity_does_not_pinch_the_fan(toy, steer):
    view = {"quantity": "net_migration", "year": 2027, "median": 2000, "interval": [1500, 2500]}
    net = steer(toy, "migration", view, draws=500)[0].net_migration.sum(["sex", "age"])
    width = np.ptp(np.quantile(net, [0.1, 0.9], axis=0), axis=0)
    assert width[13:] == pytest.approx(1000, rel=0.25)


def test_several_years_and_another_probability(tfr):
    view = TFR | {"year": [2020, 2030], "median": 1.6, "interval": [[1.5, 1.7], [1.2, 2.4]], "probability": 0.95}
    paths = tfr(view)
    assert np.quantile(paths.sel(year=2020), [0.025, 0.975]) == pytest.approx([1.5, 1.7], abs=0.005)
    assert np.quantile(paths.sel(year=2030), [0.025, 0.975]) == pytest.approx([1.2, 2.4], abs=0.005)
    assert paths.sel(year=slice(2020, 2030)).median("draw").values == pytest.approx(1.6, abs=0.001)


def test_pooled_experts_are_a_mixture(tfr):
    low = TFR | {"median": 1.2, "interval": [1.15, 1.25], "weight": 1}
    high = TFR | {"median": 2.0, "interval": [1.9, 2.1], "weight": 3}
    paths = tfr(low, high).sel(year=2027)
    assert [float((paths < limit).mean()) for limit in (1.2, 1.6, 2.0)] == pytest.approx(
        [0.125, 0.25, 0.625], abs=0.002
    )


def test_centre_keeps_the_spread_and_waits_for_from_year(tfr):
    before, after = tfr(), tfr({"quantity": "tfr", "mode": "centre", "year": 2027, "median": 2.1, "from_year": 2018})
    assert float(after.sel(year=2027).median()) == pytest.approx(2.1, abs=1e-4)
    assert np.log(after).std("draw").values == pytest.approx(np.log(before).std("draw").values, rel=1e-4)
    assert after.values[:, :5] == pytest.approx(before.values[:, :5], rel=1e-6)
    assert (after[:, 5] > before[:, 5]).all()


def test_a_path_is_fixed_and_then_holds_or_hands_back(tfr):
    view = {"quantity": "tfr", "year": [2013, 2017], "values": [1.7, 1.3]}
    held, released = tfr(view).values, tfr(view | {"hold": False}).values
    assert np.abs(held - [1.7, 1.6, 1.5, 1.4, *[1.3] * 16]).max() < 1e-5
    assert np.abs(released[:, :5] - held[:, :5]).max() < 1e-5
    assert np.median(released[:, -1]) == pytest.approx(1.3, abs=0.06)
    assert np.log(released[:, -1]).std() == pytest.approx(0.05 * 15**0.5 / 1.8, rel=0.15)


def test_trajectories_stand_in_and_stay_paired(toy, steer):
    female = np.random.default_rng(0).normal(83, 1, (50, 20))
    views = [
        {"quantity": "life_expectancy", "sex": s, "values": v} for s, v in (("female", female), ("male", female - 4))
    ]
    reached = life_expectancy(steer(toy, "mortality", *views, draws=100)[0].death_rate.values)
    nearest = np.abs(reached[:, None, :, 0] - female).max(-1)
    assert nearest.min(1).max() < 0.002
    assert set(np.bincount(nearest.argmin(1))) == {2}
    assert reached[..., 0] - reached[..., 1] == pytest.approx(4, abs=0.004)


def test_a_model_without_spread_gets_the_stated_one_in_smooth_paths(toy, steer):
    view = {"quantity": "life_expectancy", "year": 2027, "median": 85, "interval": [83, 88]}
    before = steer(toy, "mortality", draws=250)[0].death_rate.values
    after = steer(toy, "mortality", view, draws=250)[0].death_rate.values
    both = np.average(life_expectancy(after), -1, [1, 1.055])
    assert np.quantile(both[:, 14], LEVELS) == pytest.approx([83, 85, 88], abs=0.05)
    assert np.abs(np.diff(both, 2)).max() < 0.5
    adults = np.log(after[..., 30:] / before[..., 30:])  # at some younger ages nobody died
    assert np.abs(np.diff(adults)).max() < 0.1  # smooth over age


def test_mean_age_leaves_the_tfr_and_a_single_peak(toy, steer, tfr):
    view = {"quantity": "mean_age_at_childbearing", "year": 2020, "values": 34}
    rates = steer(toy, "fertility", view)[0].fertility_rate.values
    assert mean_age_at_childbearing(rates[:, 7:], MOTHERS_AGES) == pytest.approx(34, abs=0.002)
    assert np.allclose(rates.sum(-1), tfr(), rtol=1e-5)
    assert (np.diff(np.sign(np.diff(rates[0, -1]))) != 0).sum() == 1


@pytest.mark.parametrize(("horizon", "draws"), [(1, 1), (3, 2)])
def test_the_smallest_forecasts(toy, horizon, draws):
    forecast = toy.forecast(horizon, draws, 1, assumptions=[TFR | {"year": 2013}])
    tfr = forecast["indicators"].underlying_tfr.values[:, 0]
    assert 1.4 < tfr.min() <= 1.5 + 1e-4
    assert 1.5 - 1e-4 <= tfr.max() < 1.9
