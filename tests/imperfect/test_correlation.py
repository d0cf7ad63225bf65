import numpy as np
import pytest

import bayespop as bp
from bayespop.projection.correlation import estimated, shrunk_correlation

TRUE = np.array([[1, -0.5, 0.6], [-0.5, 1, -0.2], [0.6, -0.2, 1]])
STATED = {"fertility_mortality": -0.5, "fertility_migration": 0.6, "mortality_migration": -0.2}


def indices(forecast):
    tfr, net = np.log(forecast.quantity("tfr")), forecast.quantity("net_migration")
    return np.stack([tfr, np.log(forecast["paths/mortality"].death_rate.sel(sex="male", age=70)), net])


@pytest.fixture(scope="module")
def pair(latest, truth):
    models = latest(0.03), latest(0.03, correlation=STATED)
    return [indices(model.fit(truth, 1, workers=1).forecast(15, 1000, 1, workers=1)) for model in models]


def test_yearly_shocks_get_the_stated_correlation_and_stay_independent_over_time(pair):
    apart, together = (np.diff(paths) for paths in pair)
    assert np.corrcoef(apart.reshape(3, -1)) == pytest.approx(np.eye(3), abs=0.03)
    assert np.corrcoef(together.reshape(3, -1)) == pytest.approx(TRUE, abs=0.03)
    assert together.std((1, 2)) == pytest.approx(apart.std((1, 2)), rel=0.03)
    for shocks in together:
        assert abs(np.corrcoef(shocks[:, 1:].ravel(), shocks[:, :-1].ravel())[0, 1]) < 0.03


def test_every_year_keeps_its_distribution(pair):
    assert np.sort(pair[1], axis=1) == pytest.approx(np.sort(pair[0], axis=1), rel=1e-4)


def test_a_fixed_path_stays_fixed(latest, truth):
    model = latest(0.03, correlation=STATED, assumptions=[{"quantity": "net_migration", "values": 1000}])
    paths = indices(model.fit(truth, 1, workers=1).forecast(8, 500, 1, workers=1))
    assert paths[2] == pytest.approx(1000, abs=0.1)
    assert np.corrcoef(np.diff(paths[:2]).reshape(2, -1))[0, 1] == pytest.approx(-0.5, abs=0.06)


def test_an_assumed_life_expectancy_is_kept(fit):
    """The default's paths differ in their ages even where life expectancy is fixed, so their index still varies."""
    model = fit.model.replace(correlation=STATED, assumptions=[{"quantity": "life_expectancy", "values": 82}])
    apart, together = (
        its.fit(fit.data, reuse=fit).forecast(3, 100, 1, workers=1)
        for its in (model.replace(correlation=dict.fromkeys(STATED, 0)), model)
    )
    assert together["paths/mortality"].death_rate.values == pytest.approx(apart["paths/mortality"].death_rate.values)
    assert "mortality with migration +0.00" in " ".join(together.notes)
    assert not together["paths/fertility"].equals(apart["paths/fertility"])


def test_a_paths_coverage_stays_with_its_base_population(latest, truth):
    coverage = {"population": {"distribution": "Normal", "mu": 0.9, "sigma": 0.05}}
    fit = latest(0.01, correlation=STATED, coverage=coverage).fit(truth, 1, workers=1)
    births = fit.forecast(1, 1000, 1, workers=1).quantity("births")
    assert float(np.log(births).std()) == pytest.approx(0.01, rel=0.1)  # coverage alone would give 0.056


def test_the_estimate_recovers_a_known_correlation_as_far_as_its_prior_lets_it(latest, simulated):
    rng, found = np.random.default_rng(1), []
    for seed in range(12):
        data = simulated(seed, np.linalg.cholesky(TRUE) @ rng.standard_normal((3, 50)))
        found.append(estimated(latest().fit(data, 1, workers=1)))
    weight = 0.04 / (0.04 + 1 / 45)
    assert np.mean(found, 0) == pytest.approx(weight * TRUE + (1 - weight) * np.eye(3), abs=0.09)


def test_a_long_series_is_hardly_shrunk_and_a_short_one_much():
    series = np.linalg.cholesky(TRUE) @ np.random.default_rng(1).standard_normal((3, 5000))
    assert shrunk_correlation(series) == pytest.approx(TRUE, abs=0.04)
    assert abs(shrunk_correlation(series[:, :10]) - np.eye(3)).max() < 0.2


def test_a_stated_pair_overrides_its_estimate(latest, truth):
    fit = latest(0.03, correlation={"estimate": True, "fertility_migration": 0.3}).fit(truth, 1, workers=1)
    (note,) = (note for note in fit.forecast(2, 20, 1, workers=1).notes if "correlated" in note)
    assert f"fertility with mortality {estimated(fit)[0, 1]:+.2f}, fertility with migration +0.30" in note


def test_correlations_that_cannot_hold_together_are_refused():
    with pytest.raises(bp.InputError, match="No three series"):
        bp.Model(correlation=dict.fromkeys(STATED, -0.9))
