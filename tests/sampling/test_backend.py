import _thread
import os
import shutil
import signal
import subprocess
import sys
import time
from itertools import count

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

import bayespop as bp
from bayespop.sampling import backend
from bayespop.sampling.backend import cache, compiler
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


def test_the_gradient_is_pymcs_at_each_point_whatever_the_others_are(density):
    points = np.array([[0.3], [np.nan], [-2.0]])
    answers, exact = density(points), density.model.compile_fn([density.model.dlogp(), density.model.logp()])
    for row in (0, 2):
        assert answers[row] == pytest.approx(np.append(*exact({"mean": points[row, 0]})))


def test_other_data_of_the_same_shape_are_not_compiled_again(density, monkeypatch):
    monkeypatch.delattr(compiler, "compiled")
    other = backend.Density(normal_mean(np.array([4.0, 5.0, 6.0])))
    assert (density(np.zeros((1, 1)))[0, 0], other(np.zeros((1, 1)))[0, 0]) == (6, 15)


def test_a_model_that_no_tape_can_hold_is_compiled_by_xla():
    with pm.Model() as model:
        x = pm.Normal("x", shape=3)
        pm.Normal("y", pm.Deterministic("least", pt.sort(x)[0]), observed=pm.Data("seen", 0.5))
    density = backend.Density(model)
    assert isinstance(density.new_function.func.__self__, compiler.ByXla)
    assert density(np.array([[1.0, -1.0, 2.0]]))[0, :-1].tolist() == [-1, 2.5, -2]
    posterior = backend.run_nuts(density, 1, lambda: None, **SHORT).posterior
    assert posterior.least.equals(posterior.x.min("x_dim_0"))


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


def test_chains_that_are_continued_make_the_draws_of_one_long_run_on_any_number_of_cores(density, monkeypatch):
    monkeypatch.setattr(backend.chains, "cores", lambda: 1)
    whole = backend.run_nuts(density, 1, lambda: None, **SHORT)
    monkeypatch.setattr(backend.chains, "cores", lambda: 2)
    with backend.Chains(density, 1, chains=3, tune=100, most=400) as chains:
        parts = chains.draw(60).then(chains.draw(1)).then(chains.draw(39))
    assert parts.posterior.equals(whole.posterior) and parts.statistics.equals(whole.statistics)


def test_draws_do_not_depend_on_which_thread_is_slow(density):
    def dawdle():
        time.sleep(0.001 * np.random.default_rng().integers(2))

    prompt, slow = (backend.run_nuts(density, 1, on_draw, **SHORT)[0] for on_draw in (lambda: None, dawdle))
    assert prompt.equals(slow)


def test_a_failing_gradient_ends_every_chain_with_its_own_error(density, monkeypatch):
    calls, function = count(), density.new_function()

    def failing(point):
        if next(calls) == 50:
            raise MemoryError("no room")
        return function(point)

    monkeypatch.setattr(density, "new_function", lambda: failing)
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
import sys, pymc as pm
from bayespop.sampling import backend

with backend.without_compiler(), pm.Model() as model:
    pm.Gamma("x", 2, 1)
    posterior = backend.run_nuts(backend.Density(model), 1, lambda: None, chains=2, tune=20, draws=20)[0]
# ArviZ 1 imports JAX by itself, so this asks for the only module that traces with it.
print("bayespop.sampling.backend.compiler" in sys.modules, float(posterior.x.sum()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only on Linux does XDG_CACHE_HOME move the cache")
def test_a_tape_serves_the_next_process_without_tracing(tmp_path):
    def sample():
        environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
        done = subprocess.run([sys.executable, "-c", SAMPLE], env=environment, check=True, capture_output=True)
        return done.stdout.decode().split()

    traced, draws = sample()
    assert traced == "True" and sample() == ["False", draws]


def test_a_spoilt_or_unwritable_cache_does_no_harm(tmp_path, monkeypatch):
    def slope():
        return backend.Density(normal_mean(np.array([1.0, 2.0])))(np.zeros((1, 1)))[0, 0]

    monkeypatch.setattr(cache, "user_cache_path", tmp_path.joinpath)
    assert slope() == 3
    (entry,) = tmp_path.glob("bayespop/tapes/*")
    whole = entry.read_bytes()
    for spoilt in (b"", whole[:100], whole[:80] + bytes(40) + whole[120:]):
        entry.write_bytes(spoilt)
        assert slope() == 3 and len(entry.read_bytes()) == len(whole) and entry.read_bytes() != spoilt
    shutil.rmtree(tmp_path / "bayespop")
    (tmp_path / "bayespop").touch()  # so that no cache can be made
    assert slope() == 3
