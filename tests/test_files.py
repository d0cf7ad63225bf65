import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from bayespop.files import replacing

WRITING = """
import pathlib, sys, time
from bayespop.cli import app, main
from bayespop.files import replacing

@app.command()
def write():
    with replacing("forecast.nc") as draft:
        draft.write_text("theirs")
        print(flush=True)
        sys.stdin.read()

main(["write"])
"""
EXCHANGING = """
import os, pathlib
from bayespop.files import updating

def die_after_one(origin, target, replace=os.replace):
    replace(origin, target)
    os._exit(1)

os.replace = die_after_one
with updating(pathlib.Path.cwd()) as draft:
    (draft / "deaths.csv").write_text("new")
"""


@contextmanager
def run_in_mid_write(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WRITING], cwd=folder, **pipes) as process:
        process.stdout.readline()
        assert any(folder.iterdir())
        yield process


def write_in(folder):
    with replacing(folder / "summary.csv") as draft:
        draft.write_text("ours")
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def test_the_next_run_removes_the_draft_of_a_killed_one(tmp_path):
    with run_in_mid_write(tmp_path) as process:
        process.kill()
    write_in(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]


def test_the_draft_of_a_living_run_is_left_alone(tmp_path):
    with run_in_mid_write(tmp_path):
        write_in(tmp_path)
    assert write_in(tmp_path) == {"forecast.nc": "theirs", "summary.csv": "ours"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without telling it")
def test_a_command_that_is_asked_to_end_takes_its_draft_along(tmp_path):
    with run_in_mid_write(tmp_path) as process:
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    assert not any(tmp_path.iterdir())


def test_a_file_that_a_killed_run_had_set_aside_is_put_back(tmp_path):
    (tmp_path / "deaths.csv").write_text("old")
    subprocess.run([sys.executable, "-c", EXCHANGING], cwd=tmp_path)
    assert not (tmp_path / "deaths.csv").exists()
    assert write_in(tmp_path) == {"deaths.csv": "old", "summary.csv": "ours"}
