"""The examples in the README and the manual run, and their links lead somewhere."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

import bayespop as bp
from bayespop.cli import app
from bayespop.sampling.fitting import fit_model
from bayespop.spec.model_file import KINDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.stem)


@pages_with("python")
def test_python_examples_run(page, fit, tmp_path, monkeypatch):
    """Chains are short, and what the shared fit already holds is not sampled again."""

    def short_fit(model, data, seed, first_year, borrow, reuse, *rest):
        short = model.model_copy(update={"sampler": fit.model.sampler})
        return fit_model(short, data, seed, first_year, borrow, reuse or fit, *rest)

    for module in ("model", "evaluation.backtests.cases"):
        monkeypatch.setattr(f"bayespop.{module}.fit_model", short_fit)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pages_with("sh")
def test_commands_have_the_options_shown(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["bayespop"]:
            command, words = get_command(app), words[1:]
            while hasattr(command, "commands"):
                command, words = command.commands[words[0]], words[1:]
            command.make_context("bayespop", words)  # raises on an unknown option or a value of the wrong type


@pages_with("toml")
def test_model_file_examples_are_valid(page, tmp_path):
    for block in blocks(page, "toml"):
        settings = tomllib.loads(block)
        needs_more = "file =" in block or any(settings.get(kind, {}).get("model") == "steady" for kind in KINDS)
        if not needs_more:
            (tmp_path / "example.toml").write_text(block, encoding="utf-8")
            assert bp.Model.load(tmp_path / "example.toml").name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name_and_command():
    reference = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`bp\.(\w+)", reference)) == set(bp.__all__)
    assert set(re.findall(r"`bayespop (\w+)", reference)) == set(get_command(app).commands)
    assert all(callable(getattr(bp, name)) for name in bp.__all__)
