import re
import shlex
from dataclasses import replace
from html import unescape

import numpy as np
import pytest

import bayespop as bp
from bayespop.cli import main
from bayespop.report import html, packing, tables
from bayespop.report.html import write_report


def words(page):
    """What a reader sees."""
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.S)
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", page)).split())


def report(forecast, folder):
    write_report(forecast, folder / "report.html")
    return words((folder / "report.html").read_text("utf-8"))


def with_rhat(forecast, rhat):
    posteriors = {kind: tree.copy() for kind, tree in forecast.fit.posteriors.items()}
    for kind, tree in posteriors.items():
        own = rhat if kind == "mortality" else 1.0
        tree.attrs = tree.attrs | {"rhat": own, "named_rhat": own, "ess": 1000.0, "divergent": 0.0}
    return replace(forecast, fit=replace(forecast.fit, posteriors=posteriors))


def test_a_sound_report_opens_with_the_answer_and_states_its_assumptions(fit, tmp_path):
    view = bp.Assumption(quantity="tfr", year=2020, median=1.5, interval=[1.3, 1.7])
    forecast = with_rhat(fit.forecast(15, 200, seed=1, assumptions=[view]), 1.0)
    text, end = report(forecast, tmp_path), forecast.summary("population").iloc[-1]
    opening = (
        r"(?i)Denmark There is an 80% chance that the population in 2028 will be between (\S+) million and (\S+) mill"
    )
    bounds = [1e6 * float(figure) for figure in re.search(opening, text).groups()]
    assert bounds == pytest.approx([end.lower_80, end.upper_80], abs=5000)
    assert "The estimation converged" in text
    assert str(view) in text
    assert "Statistics Denmark" in text


def test_non_convergence_comes_before_the_answer(small, tmp_path):
    text = report(with_rhat(small, 1.3), tmp_path)
    assert text.index("The mortality model has NOT CONVERGED (R-hat 1.300") < text.index("There is an 80% chance")
    assert "The estimation converged" not in text
    assert "The intervals are rough" in text


def test_the_reports_command_gives_the_same_draws(small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small.save("forecast.nc")
    with pytest.raises(SystemExit, match="0"):
        main(["report", "."])
    command = re.search("<code>bayespop (forecast .*)</code>", (tmp_path / "report.html").read_text("utf-8"))[1]
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(command))
    np.testing.assert_array_equal(bp.load("again")["stocks/population"], small["stocks/population"])


def test_the_command_will_not_write_over_the_forecast(tmp_path, capsys):
    (saved := tmp_path / "forecast.nc").write_text("kept")
    with pytest.raises(SystemExit, match="2"):
        main(["report", str(saved), "--out", str(saved)])
    assert "does not end in .html" in capsys.readouterr().err
    assert saved.read_text() == "kept"


@pytest.mark.parametrize(("horizon", "draws"), [(1, 1), (300, 20)])
def test_a_model_without_uncertainty_claims_no_chances(fixed, tmp_path, horizon, draws):
    text = report(fixed.forecast(horizon, draws, seed=1), tmp_path)
    assert f"The projection for {2013 + horizon} is" in text
    assert "Migration is switched off" in text
    assert "Nothing was estimated" in text
    assert not re.search(r"80% chance|\bnan\b|\binf\b", text)


def test_a_failure_keeps_the_earlier_report(small, tmp_path, monkeypatch):
    (path := tmp_path / "report.html").write_text("earlier")
    monkeypatch.setattr(html, "draw_charts", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_report(small, path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_packing_drops_draws_only_when_coarser_steps_do_not_fit(forecast, monkeypatch):
    def packed(limit):
        monkeypatch.setattr(packing, "MAX_BYTES", limit)
        layout, arrays = packing.pack(forecast)
        return layout["kept"], sum(map(len, arrays.values())) * 3 // 4

    kept, full = packed(packing.MAX_BYTES)
    assert kept == 500
    for limit, all_fit in ((int(0.95 * full), True), (full // 2, False)):
        kept, size = packed(limit)
        assert size <= limit + 8
        assert (kept == 500) == all_fit


def test_notebook_summaries_give_the_main_facts(small):
    forecast = with_rhat(small, 1.3)
    fit, prior = forecast.fit, next(iter(forecast.fit.model.mortality.named_priors().values()))
    assert "5,602,628 people on 1 January 2013" in words(fit.data._repr_html_())
    assert str(prior) in words(fit.model._repr_html_())
    assert "Mortality NOT CONVERGED 1.300" in words(fit._repr_html_())
    summary = words(forecast._repr_html_())
    assert summary.index("NOT CONVERGED") < summary.index("There is an 80% chance that the population in 2019")


def test_names_stay_text_in_notebooks(oddly_named, markup):
    for shown in (oddly_named, oddly_named.fit, oddly_named.fit.model, oddly_named.fit.data):
        assert markup in words(shown._repr_html_())


def test_constant_components_are_shown_with_the_years_that_they_use():
    model = bp.Model(mortality={"model": "constant", "first_year": 1980, "years": 3})
    assert tables.components(model, bp.example()).rows[1] == ["Mortality", "constant", "2010–2012"]
    assert "mortality: constant, the latest 3 years" in str(model)
