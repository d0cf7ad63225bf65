import os
import subprocess
import sys
import textwrap

import pytest

from bayespop.running.beside import beside

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux copies the process")


def alone(folder, code):
    """What this prints in a process without other threads."""
    code = "import os, time, pathlib\nfrom bayespop.running.beside import beside\n" + textwrap.dedent(code)
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


@linux
def test_another_process_does_the_job_once(tmp_path):
    code = """
    with beside(lambda: open("by", "a", buffering=1).write(f"{os.getppid()}\\n")):
        print(os.getpid())
    """
    assert alone(tmp_path, code) == (tmp_path / "by").read_text().strip()


@linux
def test_its_result_comes_back_or_else_is_made_here(tmp_path):
    code = """
    with beside(lambda: (os.getpid(), b"x" * 10**7)) as result, beside(lambda: (os.getpid(), lambda: 0)) as local:
        print(result()[0] == os.getpid(), len(result()[1]), local()[0] == os.getpid())
    """
    assert alone(tmp_path, code) == "False 10000000 True"


def test_the_jobs_error_is_raised_here(tmp_path):
    code = """
    try:
        with beside(lambda: open("absent")):
            pass
    except FileNotFoundError as error:
        print(error.filename)
    """
    assert alone(tmp_path, code) == "absent"


@linux
def test_an_error_in_the_block_ends_the_job(tmp_path):
    code = """
    import multiprocessing
    try:
        with beside(lambda: time.sleep(1000)):
            print(len(multiprocessing.active_children()))
            raise KeyboardInterrupt
    except KeyboardInterrupt:
        print(len(multiprocessing.active_children()))
    """
    assert alone(tmp_path, code).split() == ["1", "0"]


def test_unwanted_it_is_done_here_afterwards():
    done = []
    with beside(lambda: done.append(os.getpid()), wanted=False):
        assert not done
    assert done == [os.getpid()]
