from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.components.latest import steadied_rates
from bayespop.components.migration.fourier import random_phases
from bayespop.components.migration.totals import net_totals
from bayespop.demography.life_table import life_expectancy
from bayespop.inputs import arrays

MODEL = bp.Model.load("hartmann-2004")
CONSTANT = bp.Model(fertility={"model": "constant"}, mortality={"model": "constant"}, migration={"model": "fourier"})


def run(model, data=None, horizon=5, draws=4, **options):
    return model.fit(data or bp.example(), seed=1, workers=1, **options).forecast(horizon, draws, seed=1)


@pytest.fixture(scope="module")
def estimated(quick):
    """Variant F with its step set free, on Denmark with 1995 marked as a break."""
    step = {"distribution": "LogNormal", "mu": -2.7, "sigma": 1}
    # `persistence` mixes slowly near one, and 4,000 draws give its mean to about 0.005.
    model = MODEL.variant("F").replace(fertility={"priors": {"step": step}}, sampler=quick | {"draws": 2000})
    return model.fit(replace(bp.example(), breaks=(1995,)), seed=1, workers=1)


@pytest.mark.parametrize(
    ("variant", "tfr", "migrants"),
    [("I", 2.1, 0), ("II", 1.8, 0), ("A", 2.1, 16_707), ("B", 1.8, 16_707), ("C", 2.1, 30_000), ("D", 1.8, 30_000)],
)
def test_variants_hold_the_assumptions_of_their_tables(variant, tfr, migrants):
    forecast = run(MODEL.variant(variant), horizon=39)  # as many years as the example has
    assert forecast.quantity("tfr").values == pytest.approx(tfr, rel=1e-5)
    assert forecast.quantity("net_migration").mean("year").values == pytest.approx(migrants, abs=1)


def test_constant_rates_are_the_last_years_whatever_the_first_year():
    forecast = run(CONSTANT, first_year=1980)
    closed = forecast.fit.closed
    births, rates = arrays.births(closed), forecast["paths/fertility"].fertility_rate.values[0, -1]
    assert (rates * births.exposure[-1]) @ births.groups == pytest.approx(births.counts[-1], rel=1e-5)
    observed = life_expectancy(arrays.deaths(closed).rates[-1])
    assert forecast["indicators/underlying_life_expectancy"].values[0, -1] == pytest.approx(observed, abs=0.01)


def test_constant_rates_can_pool_years():
    pooled = run(CONSTANT.replace(fertility={"years": 10}))
    past = float(pooled.observed("tfr")[-10:].mean())
    assert pooled["indicators/underlying_tfr"].values == pytest.approx(past, abs=0.01)


def test_nobody_lives_for_ever_in_a_population_without_old_deaths():
    deaths, exposure = np.zeros((2, 101)), np.full((2, 101), 2.0)
    assert life_expectancy(steadied_rates(deaths, exposure)).max() < 100


@pytest.mark.parametrize("years", [49, 50])
def test_random_phases_keep_the_spectrum(years):
    rng = np.random.default_rng(1)
    past = rng.standard_normal(years).cumsum()
    paths = random_phases(past, 2000, rng)
    assert np.abs(np.fft.rfft(paths)) == pytest.approx(
        np.tile(np.abs(np.fft.rfft(past - past.mean())), (2000, 1)), abs=1e-9
    )
    assert paths.std(0) == pytest.approx(past.std(), rel=0.07)


def test_fourier_paths_skip_a_break_and_split_the_sexes_evenly():
    forecast = run(CONSTANT.replace(projection={"chance": False}), replace(bp.example(), breaks=(2012,)), horizon=38)
    past = net_totals(arrays.close_ages(bp.example()))[:-1]
    women = forecast.quantity("net_migration", sex="female")
    assert 2 * women.mean("year").values == pytest.approx(float(past.mean()), rel=1e-4)
    assert 2 * women.std("year").values == pytest.approx(float(past.std()), rel=1e-4)


def test_estimates_agree_with_least_squares(estimated):
    net, changes = net_totals(estimated.closed).values, np.diff(arrays.births(estimated.closed).rates.sum(1))
    known = np.isfinite(net[1:] + net[:-1])
    line = stats.linregress(net[:-1][known], net[1:][known])
    assert float(estimated["migration"]["posterior"].persistence.mean()) == pytest.approx(
        line.slope, abs=line.stderr / 2
    )
    assert float(estimated["fertility"]["posterior"].step.mean()) == pytest.approx(np.mean(changes**2) ** 0.5, rel=0.06)


def test_the_autoregression_goes_from_the_last_year_to_the_given_mean(estimated):
    net = estimated.forecast(horizon=30, draws=500, seed=1).quantity("net_migration").values
    last, persistence = net_totals(estimated.closed).values[-1], estimated["migration"]["posterior"].persistence.mean()
    for values, mean in [(net[:, 0], 20_000 + float(persistence) * (last - 20_000)), (net[:, -1], 20_000)]:
        assert values.mean() == pytest.approx(mean, abs=4 * stats.sem(values))


def test_the_fit_can_be_diagnosed(estimated):
    diagnosis = bp.diagnose(estimated)
    assert all(diagnosis[kind, "predictive"].status != "skipped" for kind in ("fertility", "migration"))


@pytest.mark.parametrize(
    ("fertility", "message"),
    [
        ({"start": None, "barriers": [1.8, 2.2]}, "starts at 1.7., outside"),
        ({"barriers": [2.4, 1.6]}, "is not a range"),
    ],
)
def test_impossible_barriers_are_refused(fertility, message):
    with pytest.raises(bp.InputError, match=message):
        run(MODEL.replace(fertility=fertility))


@pytest.mark.parametrize(
    ("variant", "mean", "sd", "tolerance"),
    [("I", 9_006_916, 0, 0.0125), ("II", 7_932_444, 0, 0.0125), ("table-3.6", 8_544_889, 200_810, 0.02)],
)
def test_sweden_in_2050_is_as_published(shared, variant, mean, sd, tolerance):
    forecast = run(MODEL.variant(variant), bp.read_data(shared / "data/sweden"), 50, 500 if sd else 1, last_year=2000)
    people = forecast.quantity("population").sel(year=[2050, 2051]).mean("year").values
    assert people.mean() == pytest.approx(mean, rel=tolerance)
    assert people.std() == pytest.approx(sd, rel=0.15)
