"""Each view is one smooth opinion, apart from the others, whatever the horizon."""

import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.demography.life_table import life_expectancy
from bayespop.projection.assumptions.opinion import Opinion
from bayespop.projection.assumptions.statements import Statement

CONSTANT = {"model": "constant"}


def opinion(low, median, high, probability=0.8):
    view = bp.Assumption(quantity="x", year=2030, median=median, interval=[low, high], probability=probability)
    return Opinion([Statement(view, median, low, high)])


def test_separate_views_are_independent_where_the_model_does_not_tie_them():
    model = bp.Model(fertility=CONSTANT, mortality=CONSTANT, projection={"migration": False, "chance": False})
    views = [
        {"quantity": "tfr", "median": 1.7, "interval": [1.4, 2.0]},
        {"quantity": "mean_age_at_childbearing", "median": 32, "interval": [31, 33]},
        {"quantity": "life_expectancy", "sex": "female", "median": 85, "interval": [83, 87]},
        {"quantity": "life_expectancy", "sex": "male", "median": 81, "interval": [79, 83]},
    ]
    fit = model.fit(bp.example(), seed=1, workers=1)
    forecast = fit.forecast(3, 1000, 1, assumptions=[view | {"year": 2015} for view in views], workers=1)
    drawn = [forecast.quantity(view["quantity"], sex=view.get("sex")).sel(year=2015) for view in views]
    correlations = stats.spearmanr(drawn, axis=1).statistic[np.triu_indices(4, 1)]
    assert np.abs(correlations).max() < 3.5 / 1000**0.5


def test_a_lopsided_view_has_no_step_at_its_median(toy, steer):
    view = {"quantity": "tfr", "year": 2015, "median": 1.7, "interval": [1.6, 2.3]}
    tfr = steer(toy, "fertility", view, horizon=3, draws=4000)[0].fertility_rate.sum("age").sel(year=2015).values
    assert np.quantile(tfr, [0.1, 0.5, 0.9]) == pytest.approx([1.6, 1.7, 2.3], abs=0.002)
    below, above = np.histogram(tfr, [1.69, 1.7, 1.71])[0]
    assert 1 < below / above < 1.3  # two halves of normals give 5
    assert np.quantile(tfr, 0.99) < 3.5  # a shifted log-normal would be at 4.7


@pytest.mark.parametrize("stated", [(1.6, 1.7, 2.3, 0.8), (-9e4, 0, 1e3, 0.95), (1, 2, 3.5, 0.5), (1, 2, 3, 0.8)])
def test_the_density_is_smooth_with_one_peak_and_belongs_to_the_quantiles(stated):
    *quantiles, probability = stated
    view = opinion(*stated)
    assert view.cdf(np.array(quantiles)) == pytest.approx([(1 - probability) / 2, 0.5, (1 + probability) / 2])
    values = view.quantile(stats.norm.cdf(np.linspace(-4, 4, 2001)))
    log_density = view.log_density(values)
    assert np.abs(np.diff(log_density)).max() < 0.03
    assert (np.diff(np.diff(log_density) > 0) != 0).sum() == 1
    middles = (values[1:] + values[:-1]) / 2
    slope = np.diff(view.cdf(values)) / np.diff(values)
    assert np.exp(view.log_density(middles)) / (2 * np.pi) ** 0.5 == pytest.approx(slope, rel=0.03)
    assert np.isfinite(view.log_density(np.array([-1e9, 1e9]))).all()


def test_a_symmetric_view_is_normal_far_into_its_tails():
    values, sd = np.array([-40.0, -3, 0.5, 25]), 1 / stats.norm.ppf(0.9)
    assert opinion(-1, 0, 1).log_density(values) == pytest.approx(stats.norm.logpdf(values, 0, sd) + 0.9189385)


def test_one_opinion_on_five_years_is_one_piece_of_evidence(toy, steer):
    def width(*years):
        views = [
            {"quantity": "tfr", "mode": "combine", "year": year, "median": 1.7, "interval": [1.5, 1.9]}
            for year in years
        ]
        tfr = steer(toy, "fertility", *views, draws=2000)[0].fertility_rate.sum("age").sel(year=2028)
        return np.ptp(np.quantile(tfr, [0.1, 0.9]))

    years = list(range(2026, 2031))
    assert width(years) == pytest.approx(width(2028), rel=0.1)
    assert width(*years) < 0.7 * width(2028)  # five views are five pieces


def test_a_view_on_several_years_conflicts_once(toy, steer):
    view = {"quantity": "tfr", "mode": "combine", "year": [2026, 2027, 2028], "median": 2.35, "interval": [2.2, 2.5]}
    conflicts = [note for note in steer(toy, "fertility", view, draws=100)[1] if "CONFLICT" in note]
    assert len(conflicts) == 1
    assert "2026" in conflicts[0]


@pytest.mark.parametrize(
    "view",
    [
        {"year": 2040, "median": 1.4, "interval": [1.3, 1.7]},
        {"year": [2016, 2030, 2040], "mode": "centre", "median": [1.7, 1.5, 1.9]},
        {"year": 2040, "mode": "combine", "median": 1.5, "interval": [1.3, 1.7]},
        {"year": 2040, "mode": "bounds", "interval": [1, 1.8]},
        {"year": [2035, 2045], "values": [1.2, 1.6]},
        {"year": [2015, 2045], "values": [1.2, 1.6]},
    ],
)
def test_a_view_past_the_horizon_shapes_a_short_run_as_it_does_a_long_one(toy, steer, view):
    short, long = (steer(toy, "fertility", view | {"quantity": "tfr"}, horizon=h, draws=100)[0] for h in (10, 40))
    free = steer(toy, "fertility", horizon=10, draws=100)[0]
    assert short.fertility_rate.values == pytest.approx(long.fertility_rate.values[:, :10], rel=1e-5)
    assert short.fertility_rate[:, -1].sum("age").mean() < free.fertility_rate[:, -1].sum("age").mean() - 0.01


def test_the_default_models_short_forecast_is_the_start_of_its_long_one(fit):
    views = [
        {"quantity": "tfr", "year": 2030, "median": 1.4, "interval": [1.3, 1.7]},
        {"quantity": "life_expectancy", "year": 2025, "mode": "centre", "median": 85},
        {"quantity": "net_migration", "year": 2028, "median": 0, "interval": [-5000, 9000]},
    ]
    short, long = (fit.forecast(horizon, 50, 1, assumptions=views, workers=1) for horizon in (5, 22))
    assert short.horizon == 5
    assert short.quantity("population").values == pytest.approx(long.quantity("population").values[:, :6], rel=2e-4)
    expectancy = [life_expectancy(run["paths/mortality"].death_rate.values[:, :5]) for run in (short, long)]
    assert expectancy[0] == pytest.approx(expectancy[1], abs=0.003)


def test_a_far_view_with_too_many_draws_is_refused_before_the_memory_runs_out(toy, steer):
    view = {"quantity": "tfr", "year": 2300, "mode": "centre", "median": 1.5}
    with pytest.raises(bp.InputError, match="at most 17,361 draws"):
        steer(toy, "fertility", view, horizon=1, draws=50_000)
