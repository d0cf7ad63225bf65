from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.demography.ages import SEXES
from bayespop.demography.curves import rogers_castro
from bayespop.processes.arma import ARMA

MODEL = bp.Model.load("keilman-2001")
YEARS = np.arange(1974, 2013)


@pytest.fixture(scope="module")
def data():
    """Denmark with simulated flows: 60% of the immigrants and 45% of the emigrants are men, and they are about 30."""
    rng = np.random.default_rng(1)
    process = ARMA(np.array([0.1, 0.05]), persistence=np.array([0.6, 1.0]))
    totals = [40_000, 30_000] * np.exp(process.simulate(np.zeros((1, 2)), len(YEARS), rng))
    totals[YEARS == 1990] *= 5
    men = rng.normal([0.6, 0.45], 0.01, totals.shape)
    flows = (totals * np.stack([1 - men, men])).T[..., None] * rogers_castro(np.arange(90), mu2=27)
    coords = {"year": YEARS, "sex": SEXES, "age": np.arange(90)}
    cells = {name: (tuple(coords), flow) for name, flow in zip(["immigration", "emigration"], flows, strict=True)}
    return replace(bp.example(), migration=xr.Dataset(cells, coords))


@pytest.fixture(scope="module")
def forecast(data):
    model = MODEL.replace(
        fertility={"first_year": 1993, "tfr_bounds": [1.2, 2.5]},
        mortality={"first_year": 1993},
        sampler={"chains": 2, "tune": 100, "draws": 125, "attempts": 1},
    )
    migration = {"model": "gross-flows", "immigration_target": 60_000, "skip_years": [1990]}
    model = bp.Model(**dict(model) | {"migration": migration})
    return model.fit(data, seed=1, workers=1).forecast(horizon=40, draws=500, seed=1)


def test_the_forecast_starts_from_the_last_observed_rates(forecast):
    for name, sex, tolerance in [("tfr", None, 0.06), *(("life_expectancy", sex, 0.4) for sex in SEXES)]:
        first = np.median(forecast.quantity(name, sex=sex)[:, 0])
        assert first == pytest.approx(float(forecast.observed(name, sex=sex)[-1]), abs=tolerance)


def test_the_tfr_fills_its_bounds_and_stays_inside(forecast):
    tfr = forecast["indicators/underlying_tfr"].values
    assert 1.2 - 1e-5 <= tfr.min() < 1.25
    assert 2.4 < tfr.max() <= 2.5 + 1e-5


def test_life_expectancy_is_centred_on_its_target(forecast):
    logs = np.log(forecast["indicators/underlying_life_expectancy"].sel(year=2050).values)
    assert (np.abs(logs.mean(0) - np.log([84.5, 80.0])) < 4 * logs.std(0) / np.sqrt(500)).all()
    assert np.corrcoef(logs.T)[0, 1] > 0.2


def test_errors_in_rates_and_curves_reach_the_last_year(forecast):
    """The latent series is surer than that year's estimate alone, but not certain."""
    last = forecast.fit["fertility"]["posterior"].log_curve.sel(year=2012, parameter="tfr")
    assert 0.7 < float(last.std()) * np.sqrt(float(forecast.observed("births")[-1])) < 1.25
    assert (forecast.fit["mortality"]["posterior"].log_curve.sel(year=2012).std(["chain", "draw"]) > 1e-3).all()


def test_flows_are_centred_and_then_frozen(forecast, data):
    for name, target in [("immigration", 60_000), ("emigration", float(data.migration.emigration[-1].sum()))]:
        logs = np.log(forecast.quantity(name).values)
        assert logs[:, 4].mean() == pytest.approx(np.log(target), abs=4 * logs[:, 4].std() / np.sqrt(500))
        assert logs[:, 0].std() < logs[:, 4].std()
        assert logs[:, -1] == pytest.approx(logs[:, 4], abs=1e-4)
    balance = forecast.quantity("immigration") - forecast.quantity("emigration")
    assert np.abs(forecast.quantity("net_migration") - balance).median() < 2


def test_the_flows_parameters_are_recovered_despite_a_skipped_spike(forecast):
    posterior = forecast.fit["migration"]["posterior"]
    for name, true in {"scale": [0.1, 0.05], "male_share": [0.6, 0.45], "share_scale": [0.01, 0.01]}.items():
        mean, sd = posterior[name].mean(["chain", "draw"]), posterior[name].std(["chain", "draw"])
        assert (np.abs(mean - true) < 3 * sd).all() and (sd < 0.2 * mean).all()
    peak = rogers_castro(np.arange(90), mu2=27).argmax()
    assert np.abs(forecast.fit["migration"]["constant_data"].age_shares.argmax("age") - peak).max() <= 1


def test_a_shorter_horizon_gives_the_same_paths_though_it_ends_before_the_target(forecast):
    short = forecast.fit.forecast(horizon=3, draws=500, seed=1)
    assert np.array_equal(short["stocks/population"], forecast["stocks/population"][:, :4])


def test_it_is_saved_and_diagnosed(forecast, tmp_path):
    forecast.save(tmp_path / "forecast.nc")
    fit = bp.load(tmp_path / "forecast.nc").fit
    assert fit.model.model_dump() == forecast.fit.model.model_dump()
    diagnosis = bp.diagnose(fit)
    assert all(diagnosis[kind, "predictive"].status != "skipped" for kind in fit.model.components)


def test_other_targets_need_no_new_fit_but_are_still_checked(forecast):
    fit = forecast.fit
    again = fit.model.replace(mortality={"target": {"male": 83}}).fit(fit.data, reuse=fit)
    assert again["mortality"] is fit["mortality"]
    with pytest.raises(bp.InputError, match="target for life expectancy is in 2010"):
        fit.model.replace(mortality={"target": {"year": 2010}}).fit(fit.data, reuse=fit).forecast(1, 1)


@pytest.mark.parametrize(
    ("changes", "years", "message"),
    [
        ({}, None, "needs yearly immigration and emigration, and denmark has none"),
        ({}, slice(2005), "end in 2005, but the other data in 2012"),
        ({}, slice(2008, None), "needs 10 years of immigration and emigration, but has 5"),
        (
            {"migration": {"immigration_target": "last"}},
            slice(None),
            'Give a number of people a year above zero, "latest"',
        ),
        ({"mortality": {"target": {"year": 2010}}}, slice(None), "target for life expectancy is in 2010"),
        ({"fertility": {"tfr_bounds": [2, 4]}}, slice(None), "tfr is 1.73 in 2012, outside its bounds"),
    ],
)
def test_what_cannot_work_is_refused_before_sampling(data, changes, years, message):
    with pytest.raises(bp.InputError, match=message):
        MODEL.replace(**changes).fit(replace(data, migration=data.migration.sel(year=years) if years else None))


def test_table_5_1_fits_norways_immigration(shared):
    logs = np.log(bp.read_data(shared / "data/norway").migration.immigration.sel(year=slice(1958, 1997)).values)
    assert np.mean(ARMA(0.095, 0.533, 0.948, theta=0.304).shocks(logs) ** 2) ** 0.5 == pytest.approx(0.095, abs=0.003)
