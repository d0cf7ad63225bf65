import os
import pickle
import shutil
import warnings
from pathlib import Path

import pytest
from filelock import FileLock

import bayespop as bp
from bayespop.cli import main


def pytest_addoption(parser):
    parser.addoption("--saved-fit", help="keep the shared test fit in this file, and reuse it if it is there")


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # one of pytest-xdist's workers, which have a core each
        os.environ["LOKY_MAX_CPU_COUNT"] = "1"


def pytest_make_parametrize_id(val, argname):
    """A compressed file holds the time at which it was made, and all workers must give a test the same name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and papers that lies beside a checkout; it is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("needs the real data in ../shared, which is not part of the project")
    return folder


@pytest.fixture(scope="session")
def quick():
    """Sampler settings for tests that need draws, not converged ones."""
    return {"chains": 2, "tune": 150, "draws": 250, "attempts": 1}


@pytest.fixture(scope="session")
def fit(quick, request, tmp_path_factory):
    """The default model on the embedded example, with short chains. Of several workers, one fits it for all."""
    saved = request.config.getoption("--saved-fit")
    if saved and Path(saved).exists():
        return bp.load(saved).fit
    folder, several = tmp_path_factory.getbasetemp(), hasattr(request.config, "workerinput")
    kept = (folder.parent if several else folder) / "fit.pickle"
    with FileLock(kept.with_suffix(".lock")), warnings.catch_warnings():
        if kept.exists():
            return pickle.loads(kept.read_bytes())
        warnings.simplefilter("ignore", bp.ConvergenceWarning)
        fit = bp.Model(sampler=quick).fit(bp.example(), seed=1, workers=2 if several else None)
        kept.write_bytes(pickle.dumps(fit))
    if saved:
        fit.forecast(horizon=1, draws=1, seed=1).save(saved)
    return fit


@pytest.fixture(scope="session")
def forecast(fit):
    """500 paths from 2013 to 2053."""
    return fit.forecast(horizon=40, draws=500, seed=1)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs Playwright, from the test extra")
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("needs Chromium on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def run_apart(capsys):
    """Run a command, and give its exit status, its output and its errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def run(run_apart):
    """Run a command, and give its exit status and all that it printed."""

    def run(*arguments):
        status, out, err = run_apart(*arguments)
        return status, out + err

    return run


@pytest.fixture(scope="session")
def same_density():
    """Check that a component's fast form is its plain model in other coordinates.

    At random points, the sampler's density must be PyMC's own for the plain model plus the log determinant of
    the map between them, by finite differences, up to one constant.
    """
    import numpy as np

    from bayespop.inputs.arrays import close_ages
    from bayespop.sampling import backend
    from bayespop.sampling.forms import form_of

    def check(component, data, max_age=80):
        data = component.window(close_ages(data, max_age))
        with backend.without_compiler():
            model = component.build(data)
            form = form_of(component, data, model)
            assert (form.placed or form.terms) and model.observed_RVs and not model.potentials
            assert not [name for name in model.named_vars if name.endswith("_raw")]
            fast, plain = backend.Density(model, form), model.compile_logp()
            points = fast.start + np.random.default_rng(1).normal(0, 0.3, (4, len(fast.start)))
            steps = 1e-5 * np.eye(len(fast.start))
            around = points[:, None] + np.vstack([0 * steps[:1], steps, -steps])
            values = fast.evaluate(list(model.value_vars), around)
            above, below = np.split(np.concatenate([v.reshape(*v.shape[:2], -1) for v in values], -1)[:, 1:], 2, 1)
            expected = np.linalg.slogdet(above - below)[1] + [
                plain({node.name: value[row, 0] for node, value in zip(model.value_vars, values, strict=True)})
                for row in range(len(points))
            ]
            assert np.ptp(expected) > 0.01 and np.ptp(fast(points)[:, -1] - expected) < 1e-5

    return check
