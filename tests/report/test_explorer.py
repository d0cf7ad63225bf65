"""The report in headless Chromium."""

import re
from contextlib import contextmanager

import numpy as np
import pytest

from bayespop.report import packing
from bayespop.report.html import write_report

LEVELS = {"lower-95": 0.025, "lower-80": 0.1, "median": 0.5, "upper-80": 0.9, "upper-95": 0.975}


@pytest.fixture(scope="module")
def report(forecast, tmp_path_factory):
    write_report(forecast, path := tmp_path_factory.mktemp("report") / "report.html")
    return path


@contextmanager
def opened(browser, path, **options):
    """The page, which must log nothing and ask for nothing but itself."""
    logged, requested = [], []
    with browser.new_context(offline=True, **options) as context:
        page = context.new_page()
        page.on("console", lambda message: logged.append(message.text))
        page.on("pageerror", lambda error: logged.append(str(error)))
        page.on("request", lambda request: requested.append(request.url))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            page.wait_for_selector("#group-chart svg")
        yield page
    assert logged == []
    assert requested == [path.as_uri()]


def number(text):
    return int(text.replace(",", ""))


def explore(page, first, last, sex, year):
    """The five quantiles shown, and the error that the page owns up to."""
    page.fill("#first-age", str(first))
    page.fill("#last-age", str(last))
    page.select_option("#sex", sex or "both")
    page.select_option("#year", str(year))
    stated = re.search(r"at most ([\d,]*\d)", page.inner_text("#accuracy"))
    return np.array([number(page.inner_text(f"#{name}")) for name in LEVELS]), number(stated[1]) if stated else 0


def in_python(forecast, first, last, sex, year):
    return forecast.quantity("population", sex=sex, ages=(first, last)).sel(year=year).values


def test_common_groups_and_single_ages_are_exact(browser, report, forecast):
    with opened(browser, report) as page:
        for group in [(0, 100, None, 2053), (65, 100, "male", 2031), (7, 7, None, 2040), (100, 100, "female", 2014)]:
            shown, stated = explore(page, *group)
            assert stated == 0
            np.testing.assert_allclose(shown, np.quantile(in_python(forecast, *group), [*LEVELS.values()]), atol=0.51)


def test_any_other_group_agrees_with_python_within_the_stated_error(browser, report, forecast):
    groups = [(0, 1, None, 2014), (16, 19, "female", 2030), (18, 66, None, 2053), (95, 100, "male", 2047)]
    with opened(browser, report) as page:
        for group in groups:
            (shown, stated), draws = explore(page, *group), in_python(forecast, *group)
            error = np.abs(shown - np.quantile(draws, [*LEVELS.values()])).max()
            assert error <= stated + 0.5
            # Steps are 0.3 of one age's standard deviation, and half a step is lost at each end for each sex.
            assert 0 < stated < 0.3 * draws.std()
            today = in_python(forecast, *group[:3], 2013)[0]
            chance = re.search(r"(\d+)%", page.inner_text("#growth"))
            low, high = ((draws > today + shift).mean() for shift in (stated + 1, -stated))
            assert 100 * low - 1 <= int(chance[1]) <= 100 * high + 1


def test_the_page_says_when_only_some_draws_fit(browser, forecast, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MAX_CELLS", 120 * 41 * 202)
    write_report(forecast, path := tmp_path / "report.html")
    with opened(browser, path) as page:
        shown, stated = explore(page, 30, 39, None, 2040)
        assert "the first 120 of the 500 futures" in page.inner_text("#accuracy")
        first = in_python(forecast, 30, 39, None, 2040)[:120]
        np.testing.assert_allclose(shown, np.quantile(first, [*LEVELS.values()]), atol=stated + 0.5)
        shown, _ = explore(page, 20, 64, None, 2040)
        assert shown[2] == pytest.approx(np.median(in_python(forecast, 20, 64, None, 2040)), abs=0.51)


def test_impossible_ages_show_advice_and_no_figures(browser, report):
    with opened(browser, report) as page:
        for first, last in [("70", "60"), ("", "60"), ("0", "101"), ("1.5", "9")]:
            page.fill("#first-age", first)
            page.fill("#last-age", last)
            assert page.is_visible("#mistake")
            assert not page.is_visible("#median")
        page.click("text=All ages")
        assert page.inner_text("#group") == "People of all ages on 1 January 2053"


def test_the_slider_draws_that_years_pyramid(browser, report, forecast):
    with opened(browser, report) as page:
        page.fill("#pyramid-year", "2025")
        assert page.inner_text("#pyramid-title") == "2025"
        points = page.get_attribute("#pyramid polyline[stroke='var(--red)']", "points").split(",")
    women = forecast["stocks"].population.sel(year=2025, sex="female").median("draw")
    assert np.corrcoef(np.array(points[::4], float), women)[0, 1] > 1 - 1e-7


def test_a_phone_shows_every_headline_figure_without_scrolling_sideways(browser, report):
    with opened(browser, report, viewport={"width": 360, "height": 740}) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        cells = page.eval_on_selector_all(
            ".headlines td", "cells => cells.map(c => c.getBoundingClientRect().toJSON())"
        )
        assert all(cell["width"] > 60 and cell["right"] <= 360 for cell in cells)


def test_without_javascript_the_rest_still_shows(browser, report):
    with opened(browser, report, java_script_enabled=False) as page:
        assert page.is_visible("#pyramid svg")
        assert page.is_visible("#explorer-missing")
        assert not page.is_visible("#explorer-form")


def test_users_names_stay_text(browser, oddly_named, markup, tmp_path):
    write_report(oddly_named, path := tmp_path / "report.html", command=markup)
    with opened(browser, path) as page:
        assert page.title().startswith(markup)
        assert page.locator("#stray, img").count() == 0
        for place in ("h1", "#assumptions p", "#assumptions ul", ".sources h3", ".sources td", "#reproduce pre"):
            assert markup in page.text_content(place)


def test_the_smallest_forecast_can_be_explored(browser, fixed, tmp_path):
    write_report(forecast := fixed.forecast(1, 1, seed=1), path := tmp_path / "report.html")
    with opened(browser, path) as page:
        shown, stated = explore(page, 3, 80, "male", 2014)
    np.testing.assert_allclose(shown, in_python(forecast, 3, 80, "male", 2014)[0], atol=stated + 0.5)
