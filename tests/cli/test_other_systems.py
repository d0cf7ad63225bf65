"""What Windows and macOS do differently, as far as it can be staged on any system."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import bayespop as bp
from bayespop import files

SMALL = ["--horizon", "2", "--draws", "10", "--seed", "2"]


def test_a_console_that_lacks_a_letter_does_not_end_a_command(tmp_path):
    (tmp_path / "Łódź.csv").write_bytes((files.shipped("data") / "denmark/population.csv").read_bytes())
    code = "from bayespop.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "import", "--population", "Łódź.csv", "--out", "Łódź"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
    )
    assert done.returncode == 0 and "\\u0141ód\\u017a" in done.stdout.decode("cp1252")
    assert "Łódź.csv" in (tmp_path / "Łódź/SOURCES.md").read_text(encoding="utf-8")


def test_no_text_file_is_opened_in_the_code_page_of_the_system():
    def leaves_it_open(call):
        if isinstance(call.func, ast.Attribute) and call.func.attr in ("read_text", "write_text"):
            return "encoding" not in ast.unparse(call)
        if isinstance(call.func, ast.Name) and call.func.id == "open":
            return "encoding" not in ast.unparse(call) and not any("b'" in ast.unparse(mode) for mode in call.args[1:])
        return False

    found = [
        f"{path.name}:{node.lineno}"
        for path in Path(bp.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and leaves_it_open(node)
    ]
    assert found == []


def test_a_table_left_open_in_a_spreadsheet_mixes_no_runs_and_loses_none(fit, tmp_path, run, monkeypatch):
    fit.forecast(1, 2, 1).save(tmp_path / "saved.nc")
    (out := tmp_path / "out").mkdir()
    for name in (names := ["forecast.nc", "report.html", "summary.csv"]):
        (out / name).write_text("earlier")
    replace = os.replace

    def as_on_windows(origin, target):
        if out / "summary.csv" in (origin, target):
            raise PermissionError(13, "The file is being used by another process")
        replace(origin, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    status, said = run("forecast", tmp_path / "saved.nc", *SMALL, "--out", out)
    assert status == 2 and [(out / name).read_bytes() for name in names] == [b"earlier"] * 3
    (kept,) = (path for path in out.iterdir() if path.name not in names)
    assert str(kept) in said and bp.load(kept).draws == 10


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(13, "Access is denied")] * 2

    def held(origin, target):
        if refusals:
            raise refusals.pop()
        replace(origin, target)

    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    with files.replacing(tmp_path / "table.csv") as draft:
        draft.write_text("new")
    assert (tmp_path / "table.csv").read_text() == "new"


def test_folders_that_differ_only_in_case_would_share_their_results(tmp_path, run):
    status, said = run("forecast", tmp_path / "a/Oslo", tmp_path / "b/oslo", "--out", tmp_path)
    assert status == 2 and "would collide" in said


@pytest.mark.parametrize("windows, line", [(True, r'bayespop "C:\My data"'), (False, r"bayespop 'C:\My data'")])
def test_the_command_in_a_report_is_quoted_for_the_shell(windows, line):
    from bayespop.cli.system import command_line

    assert command_line(["bayespop", r"C:\My data"], windows) == line
