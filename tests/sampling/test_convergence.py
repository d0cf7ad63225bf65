import arviz as az
import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from bayespop.sampling.convergence import assess, rhat_and_ess


def chains(correlation, seed=1):
    return lfilter([1], [1, -correlation], np.random.default_rng(seed).standard_normal((4, 1000)))


@pytest.mark.parametrize("correlation", [-0.3, 0, 0.5, 0.9])
@pytest.mark.parametrize("apart", [0, 0.3])
def test_the_figures_are_arvizs(correlation, apart):
    draws = np.exp(chains(correlation) + apart * np.arange(4)[:, None])
    posterior = xr.Dataset({"x": (("chain", "draw"), draws)})
    rhat, ess = rhat_and_ess(draws[None])
    assert rhat[0] == pytest.approx(float(az.rhat(posterior)["x"]), abs=1e-4)
    assert ess[0] == pytest.approx(float(az.ess(posterior)["x"]), rel=0.02)  # ArviZ adds half a last term


def test_one_bad_element_fails_the_fit_and_is_named():
    good, calm = chains(0), np.zeros((4, 1000), bool)
    vector = np.stack([good, np.ones_like(good), good * [[1], [1], [1], [3]]], -1)
    posterior = xr.Dataset({"a": (("chain", "draw"), good), "b": (("chain", "draw", "k"), vector)})
    assert assess(posterior.isel(k=[0, 1]), calm).converged
    verdict = assess(posterior, calm)
    assert not verdict.converged and verdict.worst == "b"


def test_named_priors_have_the_tighter_limit():
    posterior = xr.Dataset({"a": (("chain", "draw"), chains(0) + np.c_[[0, 0, 0, 0.4]])})
    posterior = xr.concat([posterior.isel(draw=slice(500))] * 4, "chain")  # enough draws that only R-hat can fail
    loose, tight = (assess(posterior, np.zeros(1), named) for named in ([], ["a"]))
    assert 1.01 < tight.rhat < 1.03 and loose.converged and not tight.converged


def test_divergences_and_frozen_chains_fail():
    posterior, diverging = xr.Dataset({"a": (("chain", "draw"), chains(0))}), np.arange(4000) < 5
    assert "target_accept" in assess(posterior, diverging).advice
    assert not assess(posterior, diverging).converged
    assert not assess(posterior * 0, diverging * False).converged
