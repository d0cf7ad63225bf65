import _thread
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from types import SimpleNamespace

import jax
import numpy as np
import pymc as pm
import pytest

import bayespop as bp
from bayespop.sampling import backend
from bayespop.sampling.backend import compiler, one_core
from bayespop.sampling.backend.lockstep import Lockstep
from bayespop.sampling.convergence import assess

SHORT = {"chains": 3, "tune": 100, "draws": 100}


def normal_mean(values):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean", 0, 1), 1, observed=pm.Data("values", values))
    return model


@pytest.fixture(autouse=True)
def without_compiler():
    with backend.without_compiler():
        yield


@pytest.fixture
def density():
    return backend.Density(normal_mean(np.array([1.0, 2.0, 3.0])))


def test_chains_of_unequal_length_share_calls_and_get_their_own_answers():
    calls = []
    lockstep = Lockstep(lambda points: calls.append(1) or 2 * points, np.zeros((3, 1)))

    def chain(number):
        time.sleep(0.02 * number)
        answers = [lockstep(number, np.array([10 * number + step]))[0] for step in range(2 * number)]
        lockstep.leave(number)
        return answers

    calls.clear()
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(chain, range(3))) == [[], [20, 22], [40, 42, 44, 46]]
    assert len(calls) == 4


def test_the_gradient_is_pymcs_at_each_point_whatever_the_others_are(density):
    points = np.array([[0.3], [np.nan], [-2.0]])
    answers, exact = density(points), density.model.compile_fn([density.model.dlogp(), density.model.logp()])
    for row in (0, 2):
        assert answers[row] == pytest.approx(np.append(*exact({"mean": points[row, 0]})))


def test_a_function_that_takes_one_point_at_a_time_serves_too():
    def outside(vector):
        return jax.pure_callback(np.cumsum, vector, vector)

    assert compiler.for_many(outside)(np.array([[1.0, 2.0], [3.0, 4.0]])).tolist() == [[1, 3], [3, 7]]


def test_other_data_of_the_same_shape_are_not_compiled_again(density):
    other = backend.Density(normal_mean(np.array([4.0, 5.0, 6.0])))
    assert other._function is density._function
    assert (density(np.zeros((1, 1)))[0, 0], other(np.zeros((1, 1)))[0, 0]) == (6, 15)


def test_chains_are_independent_draws_from_the_posterior(density):
    posterior, statistics, _ = backend.run_nuts(density, 1, lambda: None, chains=4, tune=200, draws=1000)
    draws, ess = posterior["mean"].values, assess(posterior, statistics.diverging.values).ess
    assert draws.mean() == pytest.approx(1.5, abs=4 * 0.5 / np.sqrt(ess))
    assert draws.std() == pytest.approx(0.5, abs=4 * 0.5 / np.sqrt(2 * ess))
    assert np.abs(np.corrcoef(draws)[np.triu_indices(4, 1)]).max() < 4 / np.sqrt(ess / 4)
    # The statistics belong to the same draws.
    assert statistics.lp.values.ravel() == pytest.approx(density(draws.reshape(-1, 1))[:, -1])


@pytest.mark.parametrize("chains", [2, 4, 7])
def test_chains_begin_apart_but_within_reach_of_a_narrow_posterior(chains, monkeypatch):
    scales = np.array([1, 1e-5, 100, 1e-2, 1e-4])
    with pm.Model() as model:
        pm.Normal("x", 3, scales)
    starts, from_pyfunc = [], backend.chains.from_pyfunc

    def noting(*arguments, make_initial_point_fn):
        starts.extend(make_initial_point_fn(seed) for seed in range(200))
        return from_pyfunc(*arguments, make_initial_point_fn=make_initial_point_fn)

    monkeypatch.setattr(backend.chains, "from_pyfunc", noting)
    backend.run_nuts(backend.Density(model), 1, lambda: None, chains=chains, tune=20, draws=5)
    # All of 200 uniform draws fall short of 0.95 with a chance of 4e-5.
    assert np.abs(np.array(starts) - 3).max(0) == pytest.approx([0.5, 1e-4, 0.5, 0.1, 1e-3], rel=0.05)


def test_draws_do_not_depend_on_which_thread_is_slow(density):
    def dawdle():
        time.sleep(0.001 * np.random.default_rng().integers(2))

    prompt, slow = (backend.run_nuts(density, 1, on_draw, **SHORT)[0] for on_draw in (lambda: None, dawdle))
    assert prompt.equals(slow)


def test_a_failing_gradient_ends_every_chain_with_its_own_error(density, monkeypatch):
    calls, function = count(), density._function

    def failing(*arguments):
        if next(calls) == 50:
            raise MemoryError("no room")
        return function(*arguments)

    monkeypatch.setattr(density, "_function", failing)
    with pytest.raises(MemoryError, match="no room"):
        backend.run_nuts(density, 1, lambda: None, **SHORT)


def test_an_interruption_ends_every_chain_quietly(density, capfd, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores the signal
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    draws = count()

    def on_draw():
        if next(draws) == 30:
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        backend.run_nuts(density, 1, on_draw, chains=2, tune=100, draws=100_000)
    made = next(draws)
    time.sleep(0.2)
    assert next(draws) == made + 1 < 200_000 and not capfd.readouterr().err


def test_a_chain_that_cannot_start_ends_the_others():
    with pm.Model() as model:
        pm.Potential("needle", pm.math.switch(abs(pm.Flat("x")) < 1e-9, 0, -np.inf))
    with pytest.raises(RuntimeError, match="initial"):
        backend.run_nuts(backend.Density(model), 1, lambda: None, **SHORT)


def test_data_that_the_model_rules_out_are_bad_input():
    with pytest.raises(bp.InputError, match="probability of zero"):
        backend.run_nuts(backend.Density(normal_mean(np.array([1.0, 2.0, np.inf]))), 1, lambda: None, **SHORT)


SAMPLE = """
import jax, pymc as pm
from bayespop.sampling import backend

jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
hits = []
jax.monitoring.register_event_listener(lambda event, **_: hits.append(event.endswith("cache_hits")))
with backend.without_compiler(), pm.Model() as model:
    pm.Gamma("x", 2, 1)
    posterior = backend.run_nuts(backend.Density(model), 1, lambda: None, chains=2, tune=20, draws=20)[0]
print(any(hits), float(posterior.x.sum()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux does XDG_CACHE_HOME move the cache")
def test_compiled_code_serves_the_next_process_and_a_spoilt_cache_does_no_harm(tmp_path):
    def sample(cache):
        environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}
        environment |= {"XDG_CACHE_HOME": str(cache)}
        done = subprocess.run(
            [sys.executable, "-c", SAMPLE], env=environment, check=True, capture_output=True, text=True
        )
        assert "cache" not in done.stderr
        return done.stdout.split()

    found, draws = sample(tmp_path)
    assert found == "False" and sample(tmp_path) == ["True", draws]
    for entry in tmp_path.glob("bayespop/*/*-cache"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert sample(tmp_path) == ["False", draws]
    assert not list(tmp_path.glob("bayespop/*/*-cache"))
    shutil.rmtree(tmp_path / "bayespop")
    (tmp_path / "bayespop").touch()  # so that no cache can be made
    assert sample(tmp_path) == ["False", draws]


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux and two cores")
def test_threads_are_held_on_one_core_only_while_it_is_free(density, monkeypatch):
    def narrowest():
        masks = []
        for thread in os.listdir("/proc/self/task"):
            with suppress(OSError):
                masks.append(os.sched_getaffinity(int(thread)))
        return min(masks, key=len)

    clock, allowed = SimpleNamespace(wall=0, cpu=0), os.sched_getaffinity(0)
    backend.run_nuts(density, 1, lambda: None, **SHORT)
    assert narrowest() == allowed
    monkeypatch.setattr(one_core, "time", SimpleNamespace(monotonic=lambda: clock.wall, process_time=lambda: clock.cpu))
    core, held = one_core.OneCore(), []
    for share in (1, 1, 0.5, 1):
        clock.wall, clock.cpu = clock.wall + 1, clock.cpu + share
        core.tend()
        held.append(len(narrowest()) == 1)
        assert os.sched_getaffinity(0) == allowed
    core.release()
    assert held == [True, True, False, True] and narrowest() == allowed
