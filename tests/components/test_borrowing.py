from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.components.borrowing import pooled_prior, unlike
from bayespop.components.draws import select_draws
from bayespop.inputs.arrays import close_ages
from bayespop.spec.prior import prior

STATED = prior("Normal", mu=0, sigma=1)
NOISE = np.random.default_rng(1).standard_normal(4000)


def test_the_pooled_prior_is_the_hierarchys_predictive():
    rng, seen, error = np.random.default_rng(1), np.array([1.0, 1.4]), 0.3
    likeness = rng.beta(3, 1.5, (400_000, 1))
    z = np.sqrt(likeness) * rng.standard_normal(likeness.shape) + np.sqrt(1 - likeness) * rng.standard_normal(
        (400_000, 3)
    )
    weights = np.exp(-0.5 * (((z[:, :2] - seen) / error) ** 2).sum(1))
    mean = np.average(z[:, 2], weights=weights)
    sd = np.sqrt(np.average((z[:, 2] - mean) ** 2, weights=weights))

    shrink, noise = 1 / (1 + error**2), (NOISE - NOISE.mean()) / NOISE.std()
    pooled = pooled_prior(STATED, [value * shrink + error * np.sqrt(shrink) * noise for value in seen])
    tolerance = 4 * sd * np.sqrt((weights**2).sum()) / weights.sum()
    assert (pooled.mu, pooled.sigma) == pytest.approx((mean, sd), abs=tolerance)


def test_donors_that_disagree_or_know_nothing_leave_the_prior_wide():
    agreeing, disagreeing, ignorant = (
        pooled_prior(STATED, donors) for donors in ([0.1 * NOISE] * 2, [0.1 * NOISE - 2, 0.1 * NOISE + 2], [NOISE] * 2)
    )
    assert agreeing.sigma < 0.7 and disagreeing.sigma > 0.9 and ignorant.sigma > 0.95


def test_an_unlike_donor_is_named():
    denmark = close_ages(bp.example())
    assert unlike(denmark, replace(denmark, deaths=denmark.deaths * 1.05)) == []
    doubts = unlike(denmark, replace(denmark, name="elsewhere", deaths=denmark.deaths * 2, births=denmark.births * 2))
    assert any("elsewhere" in doubt and "life expectancy" in doubt for doubt in doubts)
    assert any("TFR" in doubt for doubt in doubts)


def test_a_donor_lends_its_drift_and_age_pattern(fit):
    donor = select_draws(fit["mortality"], np.arange(500))
    alone = fit.model.mortality
    informed = alone.borrowing([donor, donor], fit.window("mortality"))
    assert informed.priors.drift.sigma < alone.priors.drift.sigma
    standard = informed.terms(fit.window("mortality"))[1].standard
    np.testing.assert_allclose(standard, donor.baseline.mean("draw").values.ravel(), atol=0.01)


def test_a_fit_keeps_its_donors_cut_to_its_own_last_year(quick, tmp_path):
    denmark = bp.example()
    donor = replace(denmark, name="fertile", births=denmark.births * 2)
    # With a transition, so high a TFR would be a stage on the way, and say nothing of the long run.
    parts = {"fertility": {"transition": False}, "mortality": {"model": "constant"}}
    model = bp.Model(**parts, projection={"migration": False}, sampler=quick)
    with pytest.warns(UserWarning, match="fertile is unlike denmark"):
        fit = model.fit(denmark, 1, last_year=1990, borrow=[donor], workers=1)
    assert fit.priors("fertility")["long_run_tfr"].median > model.fertility.priors.long_run_tfr.median

    fit.forecast(1, 10, 1).save(tmp_path / "forecast.nc")
    loaded = bp.load(tmp_path / "forecast.nc")
    assert [(data.name, data.last_year) for data in loaded.fit.donors] == [("fertile", 1990)]
    assert "unlike" in loaded.notes[0]
    with pytest.raises(bp.InputError, match="count twice"):
        model.fit(denmark, borrow=[denmark])
