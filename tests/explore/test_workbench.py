"""What the page asks of the server, checked against the library."""

import io
import shlex
import subprocess
import sys
import time
from threading import Thread

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayespop as bp
from bayespop.explore.engine import Topic
from bayespop.explore.server import open_workbench
from bayespop.projection.compiled import year

LOW = {"quantity": "tfr", "year": 2030, "median": 1.5, "interval": [1.4, 1.7]}
MEAN_RATE = {"kind": "migration", "name": "mean_rate"}


def medians(forecast, *quantity, **choice):
    return pytest.approx(forecast.summary(*quantity, **choice)["median"].tolist())


def repeated(page, run, folder, monkeypatch):
    """The forecast that the command in the downloaded model file makes."""
    monkeypatch.chdir(folder)
    monkeypatch.setattr(bp.Forecast, "report", lambda *_, **__: None)  # it is slow, and not what is tested
    response = page.get("/download/1/model")
    words = shlex.split(response.text.splitlines()[1].lstrip("#"))
    (folder / words[words.index("--model") + 1]).write_bytes(response.data)
    status, printed = run(*words[1:], "--workers", 1)
    assert status == 0, printed
    return bp.load(words[-1])


def test_the_page_starts_from_the_saved_forecast(page, saved):
    forecast, answer = bp.load(saved), page.panel("population", ages="6-15", sex="male", year=2025)
    assert answer["fan"]["bands"]["median"] == medians(forecast, "population", ages="6-15", sex="male")
    assert answer["fan"]["paths"] == forecast.quantity("population", ages="6-15", sex="male")[:4].values.tolist()
    assert answer["fan"]["past"]["values"] == forecast.observed("population", ages="6-15", sex="male").values.tolist()
    people = forecast["stocks"].population.sel(year=2025)
    assert np.array(answer["pyramid"]["bands"]["upper_80"]) == pytest.approx(np.quantile(people, 0.9, axis=0))
    past = page.panel("population", year=1990)["pyramid"]["observed"]
    assert np.sum(past) == pytest.approx(float(forecast.observed("population").sel(year=1990)))


def test_every_quantity_on_offer_has_a_fan(page):
    setting = page.get("/api/setting").json
    for about in setting["quantities"] + setting["drivers"]:
        fan = page.panel("population", quantity=about["quantity"], full=False)["fan"]
        assert np.isfinite(fan["bands"]["median"]).all(), about


def test_a_change_is_answered_provisionally_and_then_in_full(page, library):
    page.view(1.4, 1.5, 1.7)
    quick = page.panel("views", quantity="tfr", full=False)
    assert (quick["provisional"], quick["draws"]) == (True, 100)
    assert quick["consequences"]["fan"]["bands"]["median"] == medians(library(LOW, draws=100), "population")
    full = page.panel("views", quantity="tfr")
    assert (full["provisional"], full["draws"]) == (False, 200)
    assert full["fan"]["bands"]["median"] == medians(library(LOW), "tfr")
    assert full["fan"]["model"]["median"] == medians(library(), "tfr")
    assert page.panel("views", quantity="tfr", full=False) == full


def test_a_newer_change_cancels_the_older_ones_forecast(page, open_page, bench, monkeypatch):
    page.view(1.4, 1.5, 1.7)
    steps, advance = [], year.advance

    def interrupted(number, rates, *rest):
        steps.append(len(rates.mortality))
        if len(steps) == 3:
            (other := Thread(target=open_page(bench).view, args=(1.8, 1.9, 2.0))).start()
            other.join()
        return advance(number, rates, *rest)

    monkeypatch.setattr(year, "advance", interrupted)
    response = page.get("/api/panel/views", scenario=1, quantity="tfr", full=True)
    assert (response.status_code, response.json["cancelled"]) == (409, True)
    assert steps == [200] * 3 + [100] * 20  # three years of the older forecast, and the newer one's first answer
    assert page.panel("views", quantity="tfr")["fan"]["bands"]["median"][17] == pytest.approx(1.9, abs=0.01)


def test_a_view_far_from_the_models_is_called_so(page):
    page.view(1.5, 1.7, 1.9)
    assert not page.panel("views", quantity="tfr")["verdicts"]["2030"]["far"]
    page.view(2.4, 2.5, 2.6)
    assert "far from the model's" in page.panel("views", quantity="tfr")["verdicts"]["2030"]["text"]


def test_an_impossible_view_is_explained_and_loses_nothing(page):
    before = page.view(1.4, 1.5, 1.7)
    for numbers, more, message in [
        ((1.6, 1.5, 1.7), {}, "misses its median"),
        ((14, 15, 17), {}, "Check the unit"),
        ((1.4, 1.5, 1.7), {"year": 2050}, "2013-2032"),
        ((1.4, 1.5, 1.7), {"quantity": "births"}, "neither a quantity that can be assumed"),
        ((5, 5.1, 5.2), {"mode": "combine"}, "too few"),
    ]:
        assert message in page.view(*numbers, status=422, **more)["error"]
        assert page.get("/api/state").json == before


def test_a_view_moves_to_another_year_or_joins_the_first(page):
    def years(state):
        return sorted(view["year"] for view in state["scenarios"][0]["views"])

    page.view(1.4, 1.5, 1.7)
    assert years(page.view(1.4, 1.5, 1.7, year=2025, instead_of=2030)) == [2025]
    assert years(state := page.view(1.6, 1.8, 2.0, year=2032)) == [2025, 2032]
    assert years(page.change("remove_view", text=state["scenarios"][0]["views"][0]["text"])) == [2032]


def test_scenarios_are_named_limited_undone_and_redone(page):
    page.view(1.4, 1.5, 1.7)
    page.change("copy", name=" Low \n fertility ")
    full = page.change("new", name="Empty")
    assert [(one["name"], len(one["views"])) for one in full["scenarios"]] == [
        ("Scenario 1", 1),
        ("Low fertility", 1),
        ("Empty", 0),
    ]
    for name, message in [("Empty", "already"), (" ", "1 to 60"), ("x" * 61, "1 to 60")]:
        assert message in page.change("copy", 422, name=name)["error"]
    assert len(page.change("delete", scenario=3)["scenarios"]) == 2
    assert page.change("undo") == full | {"redo": "deletion"}
    assert page.change("redo")["current"] == 2
    for number in range(4):
        page.change("new", name=str(number))
    assert "at most 6" in page.change("new", 422, name="Seventh")["error"]


def test_scenarios_share_their_random_numbers(page, bench):
    page.view(1.4, 1.5, 1.7)
    rows = {row["label"]: row["cells"] for row in page.panel("compare", among="0,1")["rows"]}
    assert rows["Aged 0-19"][1]["change"].startswith("−")
    assert (rows["Net migration"][1]["change"], rows["Net migration"][1]["change_interval"]) == ("0", "")
    own, low = (
        bench.engine.values(s, True, Topic("population"))[:, -1] for s in (bench.engine.own, bench.history.current)
    )
    assert np.corrcoef(own, low)[0, 1] > 0.95


def test_chances_and_sources_are_the_librarys(page, library):
    page.view(1.4, 1.5, 1.7)
    answer = page.panel("chance", ages="0-19", claim="below", amount="1.2 million", when="by", year=2030)
    for whose, forecast in (("scenario", library(LOW)), ("model", library())):
        assert 0 < answer[whose]["share"] == forecast.probability("below 1200000 by 2030", ages="0-19") < 1
    assert answer["limit"] == 1.2e6
    assert "'many' was not understood" in page.get("/api/panel/chance", scenario=1, amount="many").json["error"]
    shares = bp.variance_shares(library(LOW), "births", draws=200, workers=1)
    for source in page.panel("sources", quantity="births")["shares"]:
        assert source["values"] == pytest.approx(shares[source["source"]].tolist())


def test_the_tables_and_the_report_are_the_scenarios(page, library):
    page.view(1.4, 1.5, 1.7)
    page.change("rename", name="=1+1 <b>low</b>")
    table = pd.read_csv(io.BytesIO(page.get("/download/1/csv").data))
    assert table["median"].tolist() == pytest.approx(library(LOW).summary()["median"].tolist(), abs=1e-4)
    about = openpyxl.load_workbook(io.BytesIO(page.get("/download/1/xlsx").data), read_only=True)["About"]
    assert [cell.data_type for row in about for cell in row if cell.value == "=1+1 <b>low</b>"] == ["s"]
    report = page.get("/download/1/report")
    assert report.headers["Content-Disposition"] == "attachment; filename=scenario-11-blow-b.html"
    assert "median 1.5 in 2030" in report.text
    assert "<b>low" not in report.text


def test_the_saved_models_own_views_are_kept_and_come_back_in_the_file(library, open_page, run, tmp_path, monkeypatch):
    paths = np.random.default_rng(1).normal(84, 1, (5, 3)).tolist()
    views = [{"quantity": "life_expectancy", "sex": "female", "year": 2020, "values": paths, "file": "gone.csv"}]
    views += [{"quantity": "tfr", "mode": "bounds", "interval": [1.3, 2.2]}]
    library(*views, draws=100).save(tmp_path / "with views.nc")
    page = open_page(open_workbench(tmp_path / "with views.nc", workers=1))
    assert len(page.view(1.5, 1.6, 1.8, mode="combine")["scenarios"][0]["views"]) == 3
    page.change("rename", name='Æ "quoted" \\ # [x]')
    again = repeated(page, run, tmp_path, monkeypatch)
    assert again.fit.model.name == 'Æ "quoted" \\ # [x]'
    assert page.panel("population")["fan"]["bands"]["median"] == again.summary("population")["median"].tolist()


def test_a_prior_beyond_reweighting_is_refitted_as_on_the_command_line(page, run, tmp_path, monkeypatch):
    before, change = page.get("/api/state").json, MEAN_RATE | {"lower": -6.2, "upper": -5.8}
    assert page.change("set_prior", 409, **change)["needs_refit"]
    assert page.get("/api/state").json == before

    page.change("refit", **change)
    assert "already running" in page.change("refit", 422, **change)["error"]
    cancelled = page.change("cancel_refit")
    assert (cancelled["refit"]["state"], cancelled["scenarios"]) == ("cancelled", before["scenarios"])

    page.change("refit", **change)
    page.view(1.4, 1.5, 1.7)  # the meeting goes on meanwhile
    heard = set()
    while (refit := page.get("/api/state").json["refit"])["state"] == "running":
        heard.add(refit["status"])
        time.sleep(0.05)
    assert refit["state"] == "done", refit["error"]
    assert any(status.startswith("sampling") for status in heard)
    answer = page.panel("priors", **MEAN_RATE)
    assert "refitted" in answer["chosen"]["method"]
    assert answer["chosen"]["posterior"][1] == pytest.approx(-6, abs=0.3)
    again = repeated(page, run, tmp_path, monkeypatch)
    assert len(again.fit.model.assumptions) == 1
    assert answer["consequences"]["fan"]["bands"]["median"] == again.summary("population")["median"].tolist()


def test_the_command_names_a_missing_file_or_package(run, saved, monkeypatch, tmp_path):
    status, printed = run("explore", tmp_path / "none.nc", "--no-browser")
    assert (status, "There is no file" in printed) == (2, True)
    monkeypatch.delitem(sys.modules, "bayespop.explore.server")
    monkeypatch.setitem(sys.modules, "waitress", None)
    status, printed = run("explore", saved, "--no-browser")
    assert (status, "`explore` extra" in printed) == (2, True)


def test_reweighting_on_the_command_line_needs_a_saved_fit(run, tmp_path):
    status, printed = run("forecast", "--reweight", "--out", tmp_path)
    assert (status, "needs the draws of a saved fit" in printed) == (2, True)


def test_paths_are_kept_only_for_the_components_that_a_change_leaves_alone(page, bench, library):
    def shared(one, other, kind, name):
        return np.shares_memory(*(run[f"paths/{kind}"][name].values for run in (one, other)))

    own = bench.engine.forecast(bench.engine.own, full=True)
    page.view(1.4, 1.5, 1.7)
    low = bench.engine.forecast(bench.history.find(1), full=True)
    assert shared(own, low, "mortality", "death_rate") and not shared(own, low, "fertility", "fertility_rate")
    assert own.tree.equals(library().tree) and low.tree.equals(library(LOW).tree)


def test_jax_is_not_imported_once_requests_can_run(saved):
    """SciPy, in a request's thread, fails on a JAX that another thread has half imported."""
    code = """if True:
        import sys
        from pathlib import Path
        import numpy as np
        from bayespop.evaluation.diagnostics.arviz_compat import psis
        from bayespop.explore import downloads
        from bayespop.explore.server import Server, open_workbench

        def opening():  # requests wait for this
            before, bench = "jax" in sys.modules, open_workbench(Path(sys.argv[1]), workers=1)
            psis(np.linspace(0, 1, 100))
            downloads.content(bench, bench.engine.own, "report")
            sys.exit(("jax" in sys.modules) != before)

        Server(opening, "Denmark").run()
    """
    subprocess.run([sys.executable, "-c", code, saved], check=True)


def test_a_damaged_file_ends_the_command(run, saved, tmp_path):
    (cut := tmp_path / "cut.nc").write_bytes(saved.read_bytes()[:100_000])
    status, printed = run("explore", cut, "--no-browser")
    assert (status, "not a whole bayespop result" in printed, "http" in printed) == (2, True, False)
    (cut := tmp_path / "no-fit.nc").write_bytes(saved.read_bytes())
    with h5py.File(cut, "a") as file:
        del file["fit"]
    command = [sys.executable, "-c", "from bayespop.cli import main; main()", "explore", cut, "--no-browser"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, "not a whole bayespop result" in done.stderr) == (2, True)
