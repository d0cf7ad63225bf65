from dataclasses import replace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import bayespop as bp
from bayespop import plots
from bayespop.evaluation.diagnostics.residuals import residuals
from bayespop.report.style import Readable

SCORES = pd.DataFrame(
    [
        ("model", "tfr", 1, 1, 1),
        ("model", "tfr", 1, 0, 1),
        ("model", "tfr", 2, 0, 0),
        ("model", "births", 1, 1, 1),
        ("baseline", "tfr", 1, np.nan, np.nan),
    ],
    columns=["forecast", "quantity", "horizon", "in80", "in95"],
)


@pytest.fixture
def ax():
    return Figure().subplots()


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def drawn(ax, values):
    return any(len(y := line.get_ydata()) == len(values) and np.allclose(y, values) for line in ax.lines)


def test_a_fan_shows_the_summary_the_past_paths_and_variants(forecast, ax):
    choice = {"sex": "male", "ages": "65+"}
    official = {"Main": {2030: 650_000, 2020: 550_000}}
    assert plots.fan(forecast, **choice, paths=2, official=official, ax=ax) is ax
    summary = forecast.summary("population", **choice)
    for values in (summary["median"], forecast.observed("population", **choice), [550_000, 650_000]):
        assert drawn(ax, values)
    assert drawn(ax, forecast.quantity("population", **choice)[1])
    for band, level in zip(ax.collections, (95, 80), strict=True):
        years, people = band.get_paths()[0].vertices.T
        assert set(people[years == 2040]) == set(
            summary.set_index("year").loc[2040, [f"lower_{level}", f"upper_{level}"]]
        )
    assert (ax.get_title("left"), ax.get_ylabel(), labels(ax)[-1]) == ("Population, male, age 65+", "people", "Main")


def test_plots_leave_the_users_settings_alone(small):
    before = matplotlib.rcParams.copy()
    ax = plots.fan(small)
    ax.figure.canvas.draw()
    plt.close(ax.figure)
    assert matplotlib.rcParams == before


def test_an_overlay_shows_each_scenario_under_its_own_name(forecast, small, markup, ax):
    plots.overlay({markup: forecast, "_low": small}, "tfr", ax=ax)
    ax.figure.draw_without_rendering()  # raises if the dollars are read as mathematics
    assert [label.replace("\\$", "$").strip() for label in labels(ax)] == ["Observed", markup, "_low"]
    assert all(drawn(ax, one.summary("tfr")["median"]) for one in (forecast, small))


def test_the_pyramid_has_men_on_the_left(small, ax):
    plots.pyramid(small, 2016, ax=ax)
    people = small["stocks"].population.sel(year=2016).median("draw")
    np.testing.assert_allclose(ax.lines[0].get_xdata()[::2], -people.sel(sex="male"))
    np.testing.assert_allclose(ax.lines[2].get_xdata()[::2], people.sel(sex="female"))


def test_schedules_are_in_their_stated_units(small):
    fertility, mortality, migration = Figure().subplots(3)
    plots.schedule(small, "fertility", 2015, ax=fertility)
    assert fertility.lines[1].get_ydata().sum() / 1000 == pytest.approx(small.observed("tfr").values[-1])
    assert drawn(fertility, 1000 * small["paths/fertility"].fertility_rate.sel(year=2015).median("draw"))
    plots.schedule(small, "mortality", sex="male", ax=mortality)
    assert drawn(mortality, 1000 * small["paths/mortality"].death_rate[:, -1, 1].median("draw"))
    plots.schedule(small, "migration", ax=migration)
    assert migration.lines[1].get_ydata().sum() == pytest.approx(small.observed("net_migration").values[-1])


def test_a_coarse_year_long_ago_does_not_blur_the_latest_schedule(small):
    deaths = small.fit.data.deaths.copy()
    deaths[0, :, 10], deaths[0, :, 11:15] = deaths[0, :, 10:15].sum("age"), np.nan
    coarse = replace(small, fit=replace(small.fit, data=replace(small.fit.data, deaths=deaths)))
    sharp, same = (
        plots.schedule(one, "mortality", sex="male", ax=Figure().subplots()).lines[1] for one in (small, coarse)
    )
    np.testing.assert_allclose(same.get_ydata()[:99], sharp.get_ydata()[:99])  # the split of 99+ draws on all years


def test_interval_width_is_relative_to_the_median(small, ax):
    plots.interval_width(small, [2018], ax=ax)
    row = small.summary(ages=30).set_index("year").loc[2018]
    assert ax.lines[0].get_ydata()[30] == pytest.approx((row.upper_80 - row.lower_80) / row["median"])


def test_basis_functions_and_coefficients_follow_the_naming_rule(fit):
    coords = {"k_curve": [1, 2], "sex": ["female", "male"], "age": [0, 1, 2], "year": [2000, 2001]}
    curves, series = np.arange(12.0).reshape(2, 2, 3), np.array([[1.0, 2], [3, 4]])
    stored = {
        "k_curves": (("k_curve", "sex", "age"), curves),
        "k": (("year", "k_curve"), series),
        "k_explained": ("k_curve", [0.9, 0.05]),
    }
    made = replace(fit, posteriors={"mortality": xr.DataTree.from_dict({"constant_data": xr.Dataset(stored, coords)})})
    left, right = Figure().subplots(2)
    assert drawn(plots.basis(made, "mortality", sex="male", ax=left), curves[1, 1])
    assert labels(left) == ["Curve 1 (90.0%)", "Curve 2 (5.0%)"]
    assert drawn(plots.coefficients(made, "mortality", "k", ax=right), series[:, 1])


def test_residuals_lie_on_the_age_year_plane(fit, ax):
    plots.residuals(fit, "fertility", ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_array(), residuals(fit, "fertility").transpose("age", "year"))


def test_fertility_adds_no_uncertainty_to_the_old(small, ax):
    plots.uncertainty(small, ages="65+", ax=ax)
    assert "Mortality" in labels(ax)
    assert "Fertility" not in labels(ax)


def test_coverage_is_the_share_held_at_each_horizon(ax):
    plots.coverage(SCORES, "tfr", ax=ax)
    assert drawn(ax, [0.5, 0])
    assert drawn(ax, [1, 0])
    assert labels(ax) == ["95% interval", "80% interval", "The aim"]


@pytest.mark.parametrize(
    ("ticks", "expected"),
    [
        ([0, 5.5e6, 6e6], ["0", "5.5M", "6.0M"]),
        ([5_602_000, 5_604_000], ["5.602M", "5.604M"]),
        ([-20_000, 60_000], ["−20,000", "60,000"]),
        ([1.5, 1.75], ["1.50", "1.75"]),
    ],
)
def test_ticks_are_readable_and_exact(ticks, expected):
    assert Readable().format_ticks(ticks) == expected


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda f: plots.fan(f, "tfrr"), "Did you mean 'tfr'"),
        (lambda f: plots.fan(f, paths=41), "0 to 40"),
        (lambda f: plots.fan(f, official={"Main": [1, 2]}), "'Main' is not a set of numbers by year"),
        (lambda f: plots.overlay({}), "no named forecasts"),
        (lambda f: plots.pyramid(f, 2100), "2013-2019"),
        (lambda f: plots.schedule(f, "deaths"), "no component 'deaths'"),
        (lambda f: plots.schedule(f, "mortality", sex="men"), "Did you mean"),
        (lambda f: plots.basis(f.fit, "mortality", "nothing"), "no basis functions"),
        (lambda f: plots.coverage(SCORES, "tf"), "Did you mean 'tfr'"),
        (lambda f: plots.coverage(f.summary("tfr")), "not a backtest's scores"),
    ],
)
def test_mistakes_are_explained_and_leave_no_figure_open(small, plot, message):
    before = plt.get_fignums()
    with pytest.raises(bp.InputError, match=message):
        plot(small)
    assert plt.get_fignums() == before
