"""A notebook that uses JAX and PyTensor beside bayespop finds them as it left them."""

import json
import os
import subprocess
import sys

import pytest

NOTEBOOK = """
import json, os, warnings
import jax, jax.numpy as jnp, pymc as pm, pytensor, pytensor.tensor as pt
import bayespop as bp

def settings():
    return {
        **{f"jax {name}": repr(value) for name, value in jax.config.values.items()},
        **{f"pytensor {name}": repr(getattr(pytensor.config, name)) for name in ("cxx", "mode", "floatX", "linker")},
        **{f"environment {name}": value for name, value in os.environ.items()},
        "precision": str(jnp.ones(1).dtype),
    }

from bayespop.sampling.backend import density
density.kept_tape = lambda key: None  # so that JAX is used
before = settings()

constant = {"model": "constant"}
sampler = {"chains": 2, "tune": 20, "draws": 20, "attempts": 1}
model = bp.Model(fertility=constant, mortality=constant, migration={"model": "ar1"}, sampler=sampler)
with warnings.catch_warnings(action="ignore"):
    fit = model.fit(bp.example(), seed=1, workers=1)
changed = {name: value for name, value in settings().items() if before.get(name) != value}

from pytensor.link.jax.dispatch import jax_funcify
from pytensor.scalar.basic import Add

x = pt.dvector()
print(json.dumps({
    "changed": changed,
    "sampled in": str(fit["migration"]["sample_stats"].lp.dtype),
    "translator": jax_funcify.dispatch(Add).__module__,
    "own graph": str(pytensor.function([x], x + 1, mode="JAX")([1.0]).dtype),
}))
"""


@pytest.fixture(scope="module")
def found():
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "PJRT_", "KMP_"))}
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_fit_changes_no_setting_and_no_environment_variable(found):
    assert found["changed"] == {} and found["sampled in"] == "float64"


def test_pytensor_translates_the_users_graphs_as_it_would_have(found):
    assert found["translator"].startswith("pytensor.") and found["own graph"] == "float64"
