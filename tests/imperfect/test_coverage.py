from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp

SHORT = {"distribution": "Normal", "mu": 0.97, "sigma": 0.01}


def forecast_of(model, data, draws=1000, horizon=3):
    return model.fit(data, 1, workers=1).forecast(horizon, draws, 1, workers=1)


@pytest.fixture(scope="module")
def uncertain(latest, truth):
    return forecast_of(latest(coverage={"population": SHORT}), truth)


def test_the_base_population_lies_above_a_short_count(uncertain, truth):
    ratio = uncertain.quantity("population").sel(year=2020) / truth.population[-1].sum()
    assert float(ratio.median()) == pytest.approx(1 / 0.97, abs=0.0012)  # three standard errors
    assert float(np.log(ratio).std()) == pytest.approx(0.01 / 0.97, rel=0.07)


def test_one_draw_serves_the_base_population_and_the_exposures(uncertain):
    """More people at lower rates have the same births and deaths, which were counted in full."""
    people, tfr = uncertain.quantity("population").sel(year=2020), uncertain.quantity("tfr").sel(year=2020)
    assert np.corrcoef(people, tfr)[0, 1] < -0.999
    for events in ("births", "deaths"):
        assert float(np.log(uncertain.quantity(events).sel(year=2020)).std()) < 0.001  # the people's is 0.01


def test_known_coverage_gives_back_the_forecast_from_the_true_counts(latest, truth):
    young_men = (truth.population.sex == "male") & (truth.population.age >= 20) & (truth.population.age < 40)
    counted = replace(
        truth,
        population=truth.population * (0.97 - 0.07 * young_men),
        deaths=truth.deaths * 0.8,
        births=truth.births * np.where(truth.births.age < 20, 0.7, 1),
    )
    coverage = {
        "population": [{"share": 0.97}, {"sex": "male", "ages": "20-39", "share": 0.9}],
        "deaths": 0.8,
        "births": {"ages": "15-19", "share": 0.7},
    }
    expected = forecast_of(latest(), truth, 2, 20)["stocks/population"].values
    assert forecast_of(latest(coverage=coverage), counted, 2, 20)["stocks/population"].values == pytest.approx(expected)
    assert forecast_of(latest(), counted, 2, 20)["stocks/population"].values.sum() < 0.98 * expected.sum()


def test_deaths_and_births_have_draws_of_their_own(latest, truth):
    forecast = forecast_of(latest(coverage={"deaths": SHORT, "births": SHORT}), truth)
    deaths, births = (np.log(forecast.quantity(name).sel(year=2020)) for name in ("deaths", "births"))
    assert [float(deaths.std()), float(births.std())] == pytest.approx([0.01, 0.01], rel=0.1)
    assert abs(np.corrcoef(deaths, births)[0, 1]) < 0.1


def test_a_view_is_about_the_true_rates(uncertain):
    forecast = uncertain.fit.forecast(3, 50, 1, assumptions=[{"quantity": "tfr", "values": 1.5}], workers=1)
    assert forecast.quantity("tfr").values == pytest.approx(1.5, rel=1e-4)


def test_the_datas_share_of_the_variance(latest, truth):
    forecast = forecast_of(latest(0.05, coverage={"population": SHORT}), truth, 50, 10)
    tfr = bp.variance_shares(forecast, "tfr", draws=2000, workers=1)
    coverage, steps = (0.01 / 0.97) ** 2, 0.05**2 * np.arange(1, 11)
    assert tfr.data.values == pytest.approx(coverage / (coverage + steps), rel=0.25)
    assert bp.variance_shares(forecast, draws=100, workers=1).data[2020] == pytest.approx(1)


def test_a_fit_is_reused_for_a_new_spread_but_not_for_a_new_median(uncertain):
    fit = uncertain.fit

    def is_reused(change):
        again = fit.model.replace(coverage={"population": SHORT | change}).fit(fit.data, reuse=fit, workers=1)
        return again["mortality"] is fit["mortality"]

    assert is_reused({"sigma": 0.02}) and not is_reused({"mu": 0.95})


def test_it_is_saved_and_stated(uncertain, tmp_path):
    forecast = uncertain.fit.forecast(2, 20, 1, workers=1)
    forecast.save(tmp_path / "forecast.nc")
    loaded = bp.load(tmp_path / "forecast.nc")
    assert loaded.fit.forecast(2, 20, 1, workers=1).tree.equals(forecast.tree)
    assert "population ~ Normal(mu=0.97, sigma=0.01)" in loaded.notes[0]


@pytest.mark.parametrize(
    "coverage, message",
    [
        ({"population": 97}, "Write a count of 97% as 0.97"),
        ({"population": SHORT | {"sigma": 0.5}}, "allows shares outside"),
        ({"population": SHORT | {"mu": [0.9, 0.95]}}, "one entry for each sex"),
        ({"population": [{"ages": "young", "share": 0.9}]}, "ages 'young' were not understood"),
        ({"births": [{"sex": "male", "share": 0.9}]}, "mother's age alone"),
        ({"death": 0.9}, "deaths"),
    ],
)
def test_bad_coverage_is_refused(coverage, message):
    with pytest.raises(bp.InputError, match=message):
        bp.Model(coverage=coverage)
