"""Each check must pass where the model is right, and notice the fault it is there for. All data are simulated."""

from dataclasses import asdict, replace
from typing import ClassVar

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayespop as bp
from bayespop.components.base import Fitted
from bayespop.evaluation.diagnostics import monte_carlo
from bayespop.evaluation.diagnostics.residuals import residuals
from bayespop.sampling.convergence import assess
from bayespop.spec.prior import prior
from bayespop.spec.section import Section

CELLS = {"year": np.arange(1980, 2010), "age": np.arange(15, 50)}
SHAPE = (30, 35)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def simulated(toy, data, rng):
    """A fit of counts ~ Poisson(exposure x rate), with exact draws from the Gamma posterior."""

    def fit(counts, exposure, rate_prior=None, spoil=lambda draws: draws, energy=None):
        class Priors(Section):
            rate: bp.Prior = rate_prior or prior("Gamma", alpha=1, beta=1)

        class OneRate(type(toy.fertility)):
            model: ClassVar[str] = "toy_one_rate"
            priors: Priors = Priors()

            def fitted(self, posterior, data, rng):
                mean = posterior.rate.values[:, None, None] * np.broadcast_to(exposure, SHAPE)
                by_draw = (mean, rng.poisson(mean), stats.poisson.logpmf(counts, mean))
                return Fitted(xr.DataArray(counts, CELLS), *(xr.DataArray(v, CELLS, ("draw", *CELLS)) for v in by_draw))

        dims, coords = ("chain", "draw"), {"chain": range(4), "draw": range(500)}
        draws = rng.gamma(1 + counts.sum(), 1 / (1 + np.broadcast_to(exposure, SHAPE).sum()), (4, 500))
        posterior = xr.Dataset({"rate": (dims, spoil(draws))}, coords)
        energies = rng.normal(size=(4, 500)) if energy is None else energy
        statistics = xr.Dataset({"energy": (dims, energies), "diverging": (dims, draws < 0)}, coords)
        tree = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": statistics})
        tree.attrs = asdict(assess(posterior, statistics.diverging.values))
        posteriors = {"fertility": tree, "mortality": xr.DataTree(), "migration": xr.DataTree()}
        return bp.Fit(toy.model_copy(update={"fertility": OneRate()}), data, 1, posteriors)

    return fit


def flagged(diagnosis):
    return {check.name: check.status for check in diagnosis.checks if check.status in ("warning", "failure")}


@pytest.mark.parametrize("exposure", [0.05, 3, 5000])
def test_a_true_model_passes_however_sparse_the_counts(simulated, rng, exposure):
    fit = simulated(rng.poisson(exposure, SHAPE), exposure)
    diagnosis, z = bp.diagnose(fit), residuals(fit, "fertility")
    assert diagnosis.ok and not flagged(diagnosis)
    assert "All 7 checks" in str(diagnosis)
    assert z.dims == ("year", "age") and abs(z.mean()) < 0.1 and abs(z.std() - 1) < 0.1
    assert residuals(fit, "mortality") is None
    assert diagnosis["mortality", "predictive"].status == "skipped"


def test_loo_is_the_exact_one(simulated, rng):
    counts = rng.poisson(20, SHAPE)
    table = bp.diagnose(simulated(counts, 20))["fertility", "loo"].table
    shape, rate = 1 + counts.sum() - counts, 1 + 20 * (counts.size - 1)
    exact = stats.nbinom.logpmf(counts, shape, rate / (rate + 20))
    assert table.elpd_loo.to_numpy() == pytest.approx(exact.ravel(), abs=0.03)
    assert table.p_loo.sum() == pytest.approx(1, abs=0.3)


def test_loo_warns_when_observations_sway_the_fit(simulated, rng):
    fit = simulated(rng.poisson(20, SHAPE), 20, spoil=lambda draws: np.exp(rng.normal(0, 0.5, draws.shape)))
    assert flagged(bp.diagnose(fit))["loo"] == "warning"


@pytest.mark.parametrize(("exposure", "noise", "status"), [(50_000, 0.02, "warning"), (200, 0.3, "failure")])
def test_overdispersion_fails_only_when_it_is_large_in_the_rates(simulated, rng, exposure, noise, status):
    diagnosis = bp.diagnose(simulated(rng.poisson(exposure * np.exp(rng.normal(0, noise, SHAPE))), exposure))
    assert flagged(diagnosis)["predictive"] == status
    assert diagnosis.ok == (status == "warning")


def test_smoothed_data_are_noticed(simulated, rng):
    check = bp.diagnose(simulated(rng.binomial(110, 1 / 1.1, SHAPE), 100))["fertility", "predictive"]
    assert check.status == "warning" and "smoothed" in check.advice


def test_missed_years_show_in_the_totals(simulated, rng):
    diagnosis = bp.diagnose(simulated(rng.poisson(100 * np.exp(rng.normal(0, 0.05, (30, 1))), SHAPE), 100))
    check = diagnosis["fertility", "predictive"]
    outside = check.table.groupby("by").outside.mean()
    assert check.status == "warning" and outside["year"] > 0.25 > outside["age"]


def test_a_mistyped_cell_is_named(simulated, rng):
    counts = rng.poisson(100, SHAPE)
    counts[7, 10] = 10
    diagnosis = bp.diagnose(simulated(counts, 100))
    assert flagged(diagnosis) == {"residuals": "warning"}
    assert "year 1987, age 25: 10 observed" in diagnosis["fertility", "residuals"].finding


def test_a_cohort_effect_is_told_from_other_patterns(simulated, rng):
    effect = rng.normal(0, 0.1, 64)[np.subtract.outer(np.arange(30), np.arange(35))]
    check = bp.diagnose(simulated(rng.poisson(100 * np.exp(effect)), 100))["fertility", "autocorrelation"]
    assert check.status == "warning" and "cohorts" in check.advice


def test_chains_that_disagree_fail(simulated, rng):
    fit = simulated(rng.poisson(20, SHAPE), 20, spoil=lambda draws: draws + 0.01 * np.arange(4)[:, None])
    diagnosis = bp.diagnose(fit)
    assert not diagnosis.ok and flagged(diagnosis) == {"convergence": "failure"}
    assert diagnosis["fertility", "convergence"].table.rhat[0] > 1.1
    assert diagnosis.verdict.startswith("DO NOT RELY") and "`rate`" in diagnosis.verdict


def test_sticky_energy_and_a_contradicted_prior_warn(simulated, rng):
    energy, narrow = rng.normal(size=(4, 500)).cumsum(1), prior("Normal", mu=2, sigma=0.1)
    diagnosis = bp.diagnose(simulated(rng.poisson(20, SHAPE), 20, narrow, energy=energy))
    assert flagged(diagnosis) == {"energy": "warning", "priors": "warning"}
    assert "[fertility.priors]" in diagnosis.verdict


def test_monte_carlo_error_falls_with_the_draws(toy, data):
    fit = bp.Fit(toy, data, 1, {kind: xr.DataTree() for kind in toy.components})
    tiny, few, many = (monte_carlo.check(fit.forecast(2, draws, seed=1)) for draws in (10, 60, 2000))
    assert (tiny.status, many.status) == ("failure", "ok") and few.status != "ok"
    assert few.table.of_width.median() / many.table.of_width.median() == pytest.approx((2000 / 60) ** 0.5, rel=0.4)


def test_the_default_model_gets_every_check(forecast, run, tmp_path):
    forecast.fit.forecast(2, 500, seed=1).save(tmp_path / "forecast.nc")
    status, printed = run("diagnose", tmp_path, "--strict", "--out", tmp_path / "checks")
    assert status == 1 and "NOT CONVERGED" in printed  # its chains are short
    assert "skipped" not in printed
    assert len(list((tmp_path / "checks").glob("*.csv"))) == 3 * 7 + 1


def test_only_strict_turns_a_failure_into_a_status(toy, data, run, tmp_path):
    fit = bp.Fit(toy, data, 1, {kind: xr.DataTree() for kind in toy.components})
    fit.forecast(1, 10, seed=1).save(tmp_path / "few.nc")
    fit.forecast(1, 1000, seed=1).save(tmp_path / "many.nc")
    assert run("diagnose", tmp_path / "few.nc")[0] == 0
    assert run("diagnose", tmp_path / "few.nc", "--strict")[0] == 1
    assert run("diagnose", tmp_path / "many.nc", "--strict")[0] == 0
    assert run("diagnose", tmp_path / "none.nc")[0] == 2


def test_migration_that_is_switched_off_has_no_residuals(fit):
    model = fit.model.replace(projection={"migration": False})
    without = replace(fit, model=model, posteriors=fit.posteriors | {"migration": xr.DataTree()})
    assert residuals(without, "migration") is None
    assert residuals(without, "mortality", draws=20).dims == ("year", "sex", "age")


def test_bad_input(simulated, rng):
    with pytest.raises(bp.InputError, match=r"bayespop\.load"):
        bp.diagnose("forecast.nc")
    with pytest.raises(bp.InputError, match=r"Did you mean.*fertility.*energy"):
        bp.diagnose(simulated(rng.poisson(3, SHAPE), 3))["fertility", "enrgy"]


def test_doubts_about_donors_are_a_warning(toy, data):
    fit = bp.Fit(toy, data, 1, {kind: xr.DataTree() for kind in toy.components}, donors=(data,))
    assert bp.diagnose(fit)["forecast", "donors"].status == "ok"
    fit["mortality"].attrs["warnings"] = '["The donors are unlike the target."]'
    assert flagged(bp.diagnose(fit)) == {"donors": "warning"}
