"""The workbench in headless Chromium, on a laptop's screen."""

import os
import re
import shlex
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest

import bayespop as bp

NAME = '<img src=x onerror="document.title=1"> & co'
TABS = ["views", "population", "priors", "compare", "chances", "download"]


@contextmanager
def opened(browser, address):
    """The page, which must raise nothing and ask for nothing but its own server."""
    problems, requested = [], []
    with browser.new_context(viewport={"width": 1280, "height": 680}) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.on("pageerror", lambda error: problems.append(str(error)))
        # The browser itself logs each refused change.
        page.on("console", lambda said: re.search("status of 4(09|22)", said.text) or problems.append(said.text))
        page.on("request", lambda request: requested.append(request.url))
        page.goto(address)
        settled(page)
        yield page
    assert problems == []
    assert {url.split("/")[2] for url in requested} == {address.split("/")[2]}


def settled(page):
    page.wait_for_selector("body[data-status=final]")


@contextmanager
def changing(page):
    with page.expect_response(lambda response: "/api/change" in response.url):
        yield
    settled(page)


def go(page, tab):
    page.click(f"#tab-{tab}")
    settled(page)


def drawn(page, chart, name="Forecast"):
    """A line as Plotly holds it."""
    return page.locator(f"{chart} .plot").evaluate("(plot, name) => plot.data.find((t) => t.name === name).y", name)


def medians(forecast, *quantity, **choice):
    return forecast.summary(*quantity, **choice)["median"].tolist()


def stated(page):
    year, lower, median, upper = (
        float(page.input_value(f"#view-form [name={name}]")) for name in ("year", "lower", "median", "upper")
    )
    return {"quantity": "tfr", "year": int(year), "median": median, "interval": [lower, upper]}


def drag(page, part, year, value):
    """Drag a handle to where Plotly itself has this point."""
    page.hover(f".handle[data-part={part}]")
    page.mouse.down()
    locate = """(plot, [year, value]) => {
        const { xaxis, yaxis } = plot._fullLayout, { left, top } = plot.getBoundingClientRect();
        return [left + xaxis._offset + xaxis.l2p(year), top + yaxis._offset + yaxis.l2p(value)];
    }"""
    page.mouse.move(*page.locator("#view-chart .plot").evaluate(locate, [year, value]), steps=2)
    with changing(page):
        page.mouse.up()


def test_a_meeting_from_the_first_view_to_the_model_file(browser, server, library, run, tmp_path, monkeypatch):
    with opened(browser, server.address) as page:
        assert drawn(page, "#view-chart") == medians(library(), "tfr")
        drag(page, "median", 2025, 1.55)
        drag(page, "upper", 2025, 2.0)
        view = stated(page)
        assert (view["year"], view["median"], view["interval"][1]) == pytest.approx((2025, 1.55, 2.0), abs=0.015)
        assert page.locator("#view-list li").count() == 1
        low = library(view)
        assert drawn(page, "#view-chart") == medians(low, "tfr")
        assert drawn(page, "#view-chart", "Model alone") == medians(library(), "tfr")
        assert drawn(page, "#views-consequences") == medians(low, "population")

        page.click("#new")
        page.fill("#naming [name=name]", NAME)
        with changing(page):
            page.keyboard.press("Enter")
        go(page, "priors")
        page.click("[data-key='migration.mean_rate']")
        settled(page)
        page.fill("#prior-form [name=lower]", "1.9")
        page.fill("#prior-form [name=upper]", "3.2")
        with changing(page):
            page.click("text=Change prior")
        assert "reweighted" in page.inner_text("#prior-method")
        reweighted = drawn(page, "#prior-effect")
        assert np.mean(reweighted) > np.mean(medians(low, "net_migration")) + 500

        page.reload()
        settled(page)
        go(page, "compare")
        page.fill("#compare-topic [name=ages]", "20-64")
        page.keyboard.press("Enter")
        settled(page)
        compared = [drawn(page, f"#side-by-side .chart:nth-child({number})") for number in (1, 2, 3)]
        assert page.locator("#comparison thead th").all_inner_texts()[1:] == ["The model alone", "Scenario 1", NAME]
        shown = page.locator("#comparison tbody tr:first-child td > div:first-child").all_inner_texts()
        assert page.locator("img").count() == 0

        go(page, "download")
        with page.expect_download() as download:
            page.click("[data-download=model]")
        download.value.save_as(tmp_path / download.value.suggested_filename)
        command = shlex.split(page.inner_text("#command"))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bp.Forecast, "report", lambda *_, **__: None)  # it is slow, and not what is tested
    status, printed = run(*command[1:], "--workers", 1)
    assert status == 0, printed
    again = bp.load(command[-1])
    assert again.fit.priors("migration")["mean_rate"].to_scipy().ppf([0.1, 0.9]) == pytest.approx([1.9, 3.2], abs=0.002)
    assert reweighted == medians(again, "net_migration")
    forecasts = [library(), low, again]
    assert compared == [medians(forecast, "population", ages="20-64") for forecast in forecasts]
    assert [int(text.split()[0].replace(",", "")) for text in shown] == pytest.approx(
        [medians(forecast, "population")[17] for forecast in forecasts], abs=5000
    )


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"the keyboard does not reach {selector}")


def test_the_command_serves_a_page_that_works_by_keyboard_and_fits_the_screen(browser, saved, library):
    start = [sys.executable, "-c", "from bayespop.cli import main; main()", "explore", saved, "--no-browser"]
    with subprocess.Popen(start, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            with opened(browser, re.search(r"http://127\.0\.0\.1:\S+", process.stdout.readline())[0]) as page:
                by_keyboard(page, library)
        finally:
            process.terminate()
    assert process.returncode == 0 or os.name == "nt"


def by_keyboard(page, library):
    before = stated(page)
    tab_to(page, ".handle[data-part=median]")
    with changing(page):
        page.keyboard.press("PageDown")
    view = stated(page)
    assert view["median"] < before["median"]
    assert drawn(page, "#view-chart") == medians(library(view), "tfr")

    tab_to(page, "#view-form [name=median]")
    with changing(page):
        page.keyboard.type("9\n")
    assert "misses its median" in page.inner_text("#view-form + .error")
    assert stated(page)["median"] == 9  # what was typed stays, to be corrected
    assert drawn(page, "#view-chart") == medians(library(view), "tfr")

    tab_to(page, "#view-form .primary")
    with changing(page):
        page.keyboard.press("Control+z")
    assert (stated(page), page.locator("#view-list li").count()) == (before, 0)

    tab_to(page, "#tab-views")
    overflow = "[...document.querySelectorAll('html, .card')].map((e) => e.scrollWidth - e.clientWidth)"
    for tab in TABS:
        settled(page)
        assert page.is_visible(f"#{tab}")
        assert max(page.evaluate(overflow)) == 0
        assert page.evaluate("document.documentElement.scrollHeight") == 680
        if tab == "chances":
            chance = library().probability(f"over {page.input_value('[name=amount]')} in 2030")
            assert page.inner_text("#answers strong") == f"{chance:.0%}"
            page.wait_for_selector("#sources-chart svg")
        page.keyboard.press("ArrowRight")


def test_a_refit_is_offered_shows_its_progress_and_can_be_cancelled(browser, server, bench):
    with opened(browser, f"{server.address}#/priors") as page:
        page.click("[data-key='migration.mean_rate']")
        settled(page)
        page.fill("#prior-form [name=lower]", "30")
        page.fill("#prior-form [name=upper]", "31")
        with changing(page):
            page.keyboard.press("Enter")
        assert "not reliable" in page.inner_text("#offer")
        with changing(page):
            page.keyboard.press("Enter")
        assert page.is_visible("#refit progress")
        with changing(page):
            page.click("#cancel-refit")
        assert (bench.refit.state, page.is_visible("#refit")) == ("cancelled", False)
        assert page.locator("#prior-list .changed").count() == 0
