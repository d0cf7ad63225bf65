from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.components.draws import posterior_size, select_draws
from bayespop.components.fertility.functional import FunctionalFertility
from bayespop.components.migration.functional import FunctionalMigration
from bayespop.components.mortality.functional import FunctionalMortality
from bayespop.demography.life_table import life_expectancy
from bayespop.errors import InputError
from bayespop.inputs import arrays
from bayespop.sampling.sample import sample
from bayespop.spec.settings import Sampler

# With every parameter fixed there is nothing to sample, so these tests need no NUTS.
LEVEL = {"scale": 1.0, "smoothing": 0.7}
TREND = LEVEL | {"slope_smoothing": 0.2, "damping": 0.9}
FIXED = [
    FunctionalFertility(priors=TREND),
    FunctionalMortality(priors=TREND),
    FunctionalMigration(priors=LEVEL),
]


@pytest.fixture(scope="module")
def data():
    return arrays.close_ages(bp.example().between())


def draws_of(component, data, count=50, **sampler):
    tree = sample(component, component.window(data), Sampler(**sampler), 1)
    return select_draws(tree, np.arange(count) % posterior_size(tree))


def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module", params=FIXED, ids=lambda component: component.kind)
def fixed(request, data):
    return request.param, draws_of(request.param, data)


def test_the_basis_is_orthonormal_and_restores_the_curves(fixed, data):
    component, posterior = fixed
    basis, curves = posterior.factors_curves, component.curves(data)
    products = (basis * basis.rename(factors_curve="other")).sum("age").transpose(..., "factors_curve", "other")
    np.testing.assert_allclose(products - np.eye(6), 0, atol=1e-9)
    restored = posterior.baseline + (posterior.factors * basis).sum("factors_curve") + posterior.residuals
    np.testing.assert_allclose(restored.transpose(*curves.dims), curves, atol=1e-7)
    shares = posterior.factors.var("year") / curves.var("year").sum("age")
    np.testing.assert_allclose(posterior.factors_explained - shares, 0, atol=1e-9)


def test_a_longer_horizon_extends_the_same_paths(fixed, data):
    component, posterior = fixed
    short, long = (component.simulate(posterior, data, horizon, rng()) for horizon in (3, 8))
    np.testing.assert_allclose(long[:, :3], short, atol=1e-9)


def test_fitted_values_follow_the_observations(fixed, data):
    component, posterior = fixed
    fitted = component.fitted(posterior, data, rng())
    assert fitted.expected.shape == fitted.replicated.shape == (50, *fitted.observed.shape)
    low, high = fitted.replicated.quantile([0.05, 0.95], "draw")
    assert 0.8 < ((low <= fitted.observed) & (fitted.observed <= high)).mean() < 0.99


@pytest.mark.parametrize("residuals", ["resample", "none", "last"])
def test_the_adjustment_gives_the_first_year_the_past_one_step_variance(data, residuals):
    """A random walk's one-step forecast is last year's value, so its past errors are known here."""
    settings = {"factors": 2, "process": "random_walk", "residuals": residuals, "priors": {"scale": 1.0, "drift": 0.0}}
    component = FunctionalFertility(**settings)  # a scale of one is the size of the past changes
    posterior, curves = draws_of(component, data, 4000), component.curves(data).values
    start = curves if residuals == "last" else curves - posterior.residuals.values
    past = np.mean((curves[1:] - start[:-1]) ** 2, 0)
    adjusted = component.future(posterior, 1, rng())[:, 0, 0]
    np.testing.assert_allclose(adjusted.var(0), past, rtol=4 * (2 / 4000) ** 0.5)
    assert np.all(np.abs(adjusted.mean(0) - start[-1]) < 4 * np.sqrt(past / 4000))


def test_the_adjustment_leaves_scale_its_effect(data):
    def spread(scale):
        component = FunctionalFertility(process="random_walk", residuals="none", priors={"scale": scale, "drift": 0.0})
        return component.future(draws_of(component, data), 10, rng())[:, -1].std(0)

    np.testing.assert_allclose(spread(2.0), 2 * spread(1.0), rtol=1e-6)


@pytest.mark.parametrize("power", [0, 0.2, 1])
def test_box_cox_is_the_papers_and_never_gives_a_negative_rate(data, power):
    component = FunctionalFertility(box_cox=power)
    rates = np.exp(FunctionalFertility(box_cox=0).curves(data).values)
    curves = component.curves(data).values
    np.testing.assert_allclose(curves, (rates**power - 1) / power if power else np.log(rates))
    np.testing.assert_allclose(component._rates(curves[None, :, None])[0], rates, rtol=1e-6)
    assert component._rates(curves[None, :, None] - 50).min() >= 0


def test_forecasts_keep_their_shape(data):
    fertility, mortality = FunctionalFertility(box_cox=0, concave=True, priors=TREND), FIXED[1]
    births, deaths = (each.simulate(draws_of(each, data), data, 50, rng()) for each in (fertility, mortality))
    assert np.diff(np.log(births), 2).max() < 1e-8
    assert np.diff(deaths[..., 65:]).min() >= 0


def test_a_break_year_is_skipped(data):
    jumped = data.population * np.where(data.population.year > 2000, 1.2, 1)[:, None, None]
    broken = replace(data, population=jumped, breaks=(2000,))
    posterior = draws_of(FIXED[2], broken)
    assert 2000 not in posterior.year
    assert np.abs(FIXED[2].simulate(posterior, broken, 5, rng()).sum((2, 3))).max() < 0.03 * jumped[-1].sum()


def test_lee_carter_has_the_classical_estimates(data, quick):
    component = bp.Model.load("lee-carter").mortality
    posterior = draws_of(component, data, 500, **quick)
    steps = np.diff(posterior.factors.values[..., 0], axis=0)
    steps /= np.sqrt(np.mean(steps**2, 0))
    error = steps.std(0) / len(steps) ** 0.5
    assert np.all(np.abs(posterior.drift.mean("draw") - steps.mean(0)) < 0.35 * error)
    np.testing.assert_allclose(posterior.drift.std("draw"), error, rtol=0.25)
    np.testing.assert_allclose(posterior.scale.median("draw"), steps.std(0, ddof=1), rtol=0.05)
    changes = np.log(component.simulate(posterior, data, 5, rng()))[:, :, 0] - posterior.baseline.values[0]
    assert np.linalg.matrix_rank(changes.reshape(-1, 101), tol=1e-6) == 1


def test_hyndman_and_booths_fertility_is_sampled_from_grouped_ages(data, quick):
    component = bp.Model.load("hyndman-booth-2008").fertility
    tfr = component.simulate(draws_of(component, data, 500, **quick), data, 20, rng()).sum(-1)
    low, high = np.quantile(tfr, [0.1, 0.9], axis=0)
    assert low[0] < arrays.births(data).rates[-1].sum() < high[0]
    assert high[-1] - low[-1] > 3 * (high[0] - low[0])


def test_the_model_file_projects_the_example_and_is_saved(tmp_path):
    model = bp.Model.load("hyndman-booth-2008").replace(**{c.kind: {"priors": c.priors.model_dump()} for c in FIXED})
    model.fit(bp.example(), seed=1, workers=1).forecast(horizon=2, draws=20, seed=1).save(tmp_path / "forecast.nc")
    again = bp.load(tmp_path / "forecast.nc").fit.forecast(horizon=10, draws=100, seed=1)
    total = again.tree["stocks"].population.sum(["sex", "age"]).median("draw")
    assert 1 < total[-1] / total[0] < 1.08


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"process": "random_walk", "priors": {"damping": 0.9}}, "'random_walk' has no damping"),
        ({"concave": True, "smooth": False}, "Only smoothed curves can be concave"),
        ({"priors": {"scale": 0}}, "fixes it at zero"),
        ({"box_cox": -1}, "box_cox"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        FunctionalFertility(**settings)


def test_too_few_years_for_the_factors_are_refused(data):
    with pytest.raises(InputError, match="needs 14 years of data, but has 12"):
        FunctionalMortality(factors=12).check(data.between(data.last_year - 11))


def test_australias_decomposition_has_the_published_figures(shared):
    data = arrays.close_ages(bp.read_data(shared / "data/australia").between(None, 2003))
    model = bp.Model.load("hyndman-booth-2008").replace(**{c.kind: {"priors": c.priors.model_dump()} for c in FIXED})
    found = {kind: draws_of(component, data) for kind, component in model.components.items()}
    assert 0.65 < found["fertility"].factors_explained[0] < 0.72
    assert found["mortality"].factors_explained[0].min() > 0.94
    np.testing.assert_allclose(found["migration"].net_migration.sum("age").mean("year"), [41_850, 38_220], rtol=0.01)


def test_icelands_life_expectancy_starts_where_the_data_end(shared):
    data = arrays.close_ages(bp.read_data(shared / "data/iceland").between(None, 2014))
    component = FunctionalMortality(process="drift", priors={"scale": 0.8, "smoothing": 0.3, "drift": 0.0})
    first = life_expectancy(component.simulate(draws_of(component, data, 500), data, 1, rng()))
    recent = life_expectancy(arrays.deaths(data).rates[-5:]).mean(0)
    np.testing.assert_allclose(np.median(first[:, 0], 0), recent, atol=0.5)
