"""The examples in the README and the manual run, and their links lead somewhere."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.main import get_command

import bayespop as bp
from bayespop import plots
from bayespop.cli import app
from bayespop.sampling.fitting import fit_model
from bayespop.spec.model_file import KINDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return (ROOT / "docs" / page).read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```(?:{language})\n(.*?)^```", text(page), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.stem)


@pytest.fixture
def run_examples(fit, forecast, tmp_path, monkeypatch):
    """Run a page's Python, and give the names that it leaves.

    Chains are short, and what the shared fit already holds is not sampled again. The shared
    forecast stands in for one that a page's commands would have saved.
    """
    load = bp.load

    def short_fit(model, data, seed, first_year, borrow, reuse, *rest):
        short = model.model_copy(update={"sampler": fit.model.sampler})
        return fit_model(short, data, seed, first_year, borrow, reuse or fit, *rest)

    def run(page):
        namespace = {"__name__": "example"}
        for block in blocks(page, "python"):
            exec(compile(block, Path(page).name, "exec"), namespace)
        return namespace

    for module in ("model", "evaluation.backtests.cases"):
        monkeypatch.setattr(f"bayespop.{module}.fit_model", short_fit)
    monkeypatch.setattr(bp, "load", lambda path: load(path) if Path(path).exists() else forecast)
    monkeypatch.chdir(tmp_path)
    yield run
    plt.close("all")


@pages_with("python")
def test_python_examples_run(page, run_examples):
    run_examples(page)


@pages_with("py")
def test_examples_that_are_too_slow_to_run_are_python_and_use_public_names(page):
    for block in blocks(page, "py"):
        compile(block, page.name, "exec")
        assert set(re.findall(r"\bbp\.(\w+)", block)) <= set(bp.__all__)


def test_the_calls_offered_to_users_of_r_run(run_examples):
    namespace = run_examples("from-r.md")
    ours = [row.split(" | ")[-1] for row in text("from-r.md").splitlines() if row.startswith("| ")]
    calls = re.findall(r"`((?:bp|data|fit|forecast|plots)\.[^`]+)`", "\n".join(ours))
    assert len(calls) > 20
    for call in dict.fromkeys(calls):
        eval(call.partition("(")[0] if "..." in call else call, namespace)


def test_the_copy_of_a_default_differs_from_it_in_one_line():
    def body(source):
        return source[source.index("        births, baseline") : source.index("        return model")].splitlines()

    default, copy = inspect.getsource(bp.Model().fertility.build), blocks("own-component.md", "python")[0]
    (changed,) = (new for old, new in zip(body(default), body(copy), strict=True) if old != new)
    assert changed.endswith("# changed")


@pages_with("sh|shell")
def test_commands_have_the_options_shown(page):
    for line in "".join(blocks(page, "sh|shell")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["bayespop"]:
            # This raises on an unknown option or a value of the wrong type.
            get_command(app).commands[words[1]].make_context("bayespop", words[2:])
        elif words[:1] == ["python"] and words[1].startswith(("benchmarks/", "docs/", "notebooks/")):
            assert (ROOT / words[1]).is_file()


@pages_with("toml")
def test_model_file_examples_are_valid(page, tmp_path):
    (tmp_path / "trajectories.csv").write_text("draw,year,value\n1,2030,84\n2,2030,85\n", encoding="utf-8")
    for block in blocks(page, "toml"):
        # A component that the page itself defines is known only once its Python has run.
        named = {tomllib.loads(block).get(kind, {}).get("model") for kind in KINDS}
        if not named & set(re.findall(r'model\b.* = "(.+)"', "".join(blocks(page, "python|py")))):
            (tmp_path / "example.toml").write_text(block, encoding="utf-8")
            assert bp.Model.load(tmp_path / "example.toml").name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name_and_command():
    reference, commands = text("reference.md"), get_command(app).commands
    assert set(re.findall(r"`bp\.(\w+)", reference)) == set(bp.__all__)
    assert set(re.findall(r"`bayespop (\w+)", reference)) == set(commands)
    assert all(callable(getattr(bp, name)) for name in bp.__all__)
    for option in (*commands["forecast"].params, *commands["summary"].params):
        if option.param_type_name == "option":
            assert any(f"`{flag}`" in reference for flag in (*option.opts, *option.secondary_opts)), option.opts


def test_every_public_name_has_its_docstring_in_the_manual():
    shown = set(re.findall(r"^::: (\S+)", text("api.md"), re.MULTILINE))
    assert shown == {plots.__name__} | {f"{getattr(bp, name).__module__}.{name}" for name in bp.__all__}
