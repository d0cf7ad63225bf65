import os
import time
from functools import partial

import pytest

from bayespop.running.jobs import cores
from bayespop.running.workers import run_jobs


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failure_stops_no_other_job(workers):
    results = dict(run_jobs({"bad": lambda: 1 / 0, "cores": cores, "last": lambda: 3}, workers))
    assert isinstance(results.pop("bad"), ZeroDivisionError)
    assert results == {"cores": 1, "last": 3}


def test_a_process_that_dies_loses_no_job(tmp_path):
    def job(name, deaths):
        with (tmp_path / name).open("a") as tries:
            tries.write("x")
        if len((tmp_path / name).read_text()) <= deaths:
            os._exit(1)
        time.sleep(0.2)
        return name

    deaths = {"sound": 0, "unlucky": 1, "doomed": 99, "later": 0}
    results = dict(run_jobs({name: partial(job, name, count) for name, count in deaths.items()}, 2))
    assert "died each time" in str(results.pop("doomed"))
    assert results == {name: name for name in ("sound", "unlucky", "later")}
    assert [len((tmp_path / name).read_text()) for name in deaths] == [1, 2, 2, 1]


def test_processes_serve_the_next_call_too():
    first, second = (set(dict(run_jobs({1: os.getpid, 2: os.getpid}, 2)).values()) for _ in range(2))
    assert first == second and len(first) == 2 and os.getpid() not in first
