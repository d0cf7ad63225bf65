"""A real scheduler and worker processes, all on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import ModuleType

import pytest
from pandas.testing import assert_frame_equal

import bayespop as bp
from bayespop.files import shipped
from bayespop.running import cluster
from bayespop.running.workers import run_jobs

distributed = pytest.importorskip("distributed")


def start_scheduler():
    options = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    return distributed.LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp://", **options)


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class Farm:
    def __init__(self, local, folders):
        self.address, self.scheduler, self.folders, self.workers = local.scheduler_address, local.scheduler, folders, []

    def staff(self, count):
        """Each worker has an empty folder of its own."""
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self.address, "--nthreads=1", "--no-nanny"]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0", "--local-directory=."]
        quiet = os.environ | {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False"}
        while len(self.workers) < count:
            self.workers.append(subprocess.Popen(command, cwd=self.folders.mktemp("worker"), env=quiet))
        wait_until(lambda: len(self.scheduler.workers) == count)

    def kill_one(self):
        worker = self.workers.pop()
        worker.kill()
        worker.wait()
        wait_until(lambda: len(self.scheduler.workers) <= len(self.workers))

    @contextmanager
    def losing_a_worker(self, gate):
        """Kill one of two workers once both are inside a job."""

        def kill():
            try:
                wait_until(lambda: all(any(gate.glob(f"{worker.pid}.*")) for worker in self.workers))
                self.kill_one()
            finally:
                (gate / "open").touch()

        self.staff(2)
        with ThreadPoolExecutor(1) as pool:
            killing = pool.submit(kill)
            yield
            killing.result()


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    with start_scheduler() as local:
        farm = Farm(local, tmp_path_factory)
        try:
            yield farm
        finally:
            while farm.workers:
                farm.kill_one()


def test_a_backtest_is_the_same_here_in_processes_and_on_a_cluster_that_loses_a_worker(farm, data, toy, tmp_path):
    options = {"origins": [1990, 1995, 2000, 2005], "horizon": 3, "draws": 300, "window": 15}
    gated = toy.replace(fertility={"gate": str(tmp_path)})
    with farm.losing_a_worker(tmp_path):
        remote = bp.backtest(data, gated, scheduler=farm.address, keep=tmp_path / "cases", **options)
    assert len(list(tmp_path.glob("*.started"))) == 5  # one case was begun twice
    assert len(list((tmp_path / "cases").iterdir())) == 4
    for workers in (1, 2):
        assert_frame_equal(remote.scores, bp.backtest(data, toy, workers=workers, **options).scores, check_exact=True)


def test_many_forecasts_survive_a_lost_worker_and_a_bad_folder(farm, toy, toy_file, run, tmp_path):
    folders = [shutil.copytree(shipped("data") / "denmark", tmp_path / name) for name in ("a", "b", "bad")]
    (folders[2] / "deaths.csv").unlink()
    deaths = (folders[1] / "deaths.csv").read_text().splitlines()
    (folders[1] / "deaths.csv").write_text("\n".join(line for line in deaths if not line.startswith("2012")))
    options = ["--model", toy_file(gate=str(tmp_path)), "--horizon", 2, "--draws", 20, "--seed", 1]
    with farm.losing_a_worker(tmp_path):
        status, printed = run("forecast", *folders, *options, "--scheduler", farm.address, "--out", tmp_path / "out")
    assert status == 2 and "bad failed" in printed
    for folder in folders[:2]:
        local = toy.fit(bp.read_data(folder), seed=1, workers=1).forecast(2, 20, seed=1)
        assert bp.load(tmp_path / "out" / folder.name).tree.equals(local.tree)


def test_each_failure_is_its_own_and_results_are_released(farm, monkeypatch):
    farm.staff(1)
    only_here = ModuleType("only_here")
    only_here.Job = type("Job", (), {"__module__": "only_here"})
    monkeypatch.setitem(sys.modules, "only_here", only_here)
    jobs = {"lock": threading.Lock().locked, "bad": lambda: 1 / 0, "foreign": only_here.Job, "good": lambda: 7}
    results = {}
    for key, result in run_jobs(jobs, scheduler=farm.address):
        results[key] = result
        if len(results) == len(jobs):
            wait_until(lambda: not farm.scheduler.tasks)  # while the client is still there
    assert results["good"] == 7 and isinstance(results["lock"], TypeError)
    assert isinstance(results["bad"], ZeroDivisionError) and "In a worker" in results["bad"].__notes__[0]
    assert "cannot import only_here" in str(results["foreign"])


def test_workers_must_have_the_same_version(farm, monkeypatch):
    farm.staff(1)
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    assert "not 0.0.1" in str(dict(run_jobs({1: int}, scheduler=farm.address))[1])


def test_a_scheduler_without_workers_is_not_waited_for_for_ever(monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.3)
    with start_scheduler() as local, pytest.warns(UserWarning, match="no workers yet"):
        assert "dask worker" in str(dict(run_jobs({1: int}, scheduler=local.scheduler_address))[1])


@pytest.mark.filterwarnings("ignore:.*no workers yet")
def test_a_scheduler_that_goes_away_fails_the_jobs(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    with start_scheduler() as local, ThreadPoolExecutor(1) as pool:
        results = pool.submit(dict, run_jobs({1: int}, scheduler=local.scheduler_address))
        wait_until(lambda: local.scheduler.tasks)
        local.close()
        assert "went away" in str(results.result(120)[1])


def test_a_scheduler_that_cannot_be_used_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(bp.InputError, match="No Dask scheduler answered"):
            dict(run_jobs({1: int}, scheduler=address))
        with pytest.raises(bp.InputError, match="does not end in a port"):
            dict(run_jobs({1: int}, scheduler=""))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(bp.InputError, match=r"dask\[distributed\]"):
            dict(run_jobs({1: int}, scheduler=address))
