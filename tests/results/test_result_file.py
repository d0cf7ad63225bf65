import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayespop as bp


def python(code, *arguments):
    return subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def small(fit):
    return fit.forecast(3, 20, 5)


def test_xarray_alone_opens_the_result(small, tmp_path):
    small.save(tmp_path / "forecast.nc")
    with xr.open_datatree(tmp_path / "forecast.nc") as tree:
        assert tree["stocks/population"].dims == ("draw", "year", "sex", "age")
        assert tree["stocks"].year.values.tolist() == [2013, 2014, 2015, 2016]
        assert tree["indicators/life_expectancy"].sel(sex="male").shape == (20, 3)
        assert tree["fit/mortality/posterior/drift"].dims == ("chain", "draw")
        assert tree["fit/fertility/sample_stats/diverging"].dtype == bool
        assert (tree.attrs["format_version"], tree.attrs["seed"]) == (2, 5)
        assert "pymc" in json.loads(tree.attrs["versions"])


def test_everything_comes_back(small, tmp_path):
    small.save(tmp_path / "forecast.nc")
    loaded = bp.load(tmp_path / "forecast.nc")
    assert loaded.tree.equals(small.tree) and loaded.fit.data.equals(small.fit.data)
    assert (loaded.fit.model, loaded.fit.convergence) == (small.fit.model, small.fit.convergence)
    assert loaded.fit.forecast(3, 20, 5).tree.equals(small.tree)


class BySex(bp.Component):
    """The last year's death rates, falling at a speed for each sex."""

    kind = "mortality"
    model = "by-sex"

    class Priors(bp.Section):
        speed: bp.Prior = bp.Prior(distribution="Normal", mu=0, sigma=1)

    priors: Priors = Priors()

    def build(self, data):
        import pymc as pm

        with pm.Model(coords={"sex": ["female", "male"]}) as model:
            self.variable("speed", dims="sex")
        return model

    def simulate(self, posterior, data, horizon, rng):
        return 0.01 * np.exp(posterior.speed.values[:, None, :, None] * np.ones((horizon, 1, 101)))


def test_a_vector_prior_is_sampled_saved_and_loaded_in_a_new_process(fit, tmp_path):
    speed = {"distribution": "Normal", "mu": [-1.0, 1.0], "sigma": 0.01}
    model = fit.model.replace(mortality=BySex(priors={"speed": speed}))
    forecast = model.fit(fit.data, reuse=fit).forecast(2, 10, 1)
    np.testing.assert_allclose(
        forecast.fit["mortality"]["posterior/speed"].mean(["chain", "draw"]), [-1, 1], atol=0.004
    )
    forecast.save(tmp_path / "forecast.nc")

    # The new process knows neither PyMC nor the class, yet opens all of it.
    code = """
import json, sys, bayespop as bp
forecast = bp.load(sys.argv[1])
print(json.dumps([forecast.fit.model.mortality.model_dump()["priors"]["speed"], "pymc" in sys.modules,
                  int(forecast["stocks/population"].sum())]))"""
    assert json.loads(python(code, tmp_path / "forecast.nc")) == [
        speed,
        False,
        int(forecast["stocks/population"].sum()),
    ]


def test_a_vector_prior_of_the_wrong_length_is_refused(fit):
    model = fit.model.replace(mortality={"priors": {"drift": {"distribution": "Normal", "mu": [0, 0], "sigma": 1}}})
    with pytest.raises(bp.InputError, match="drift has 2 numbers"):
        model.fit(fit.data, reuse=fit)


def test_a_failed_save_leaves_the_earlier_file(small, tmp_path, monkeypatch):
    def half_written(tree, path, **_):
        Path(path).write_bytes(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "forecast.nc").write_bytes(b"earlier")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", half_written)
    with pytest.raises(bp.InputError, match="No space left"):
        small.save(tmp_path / "forecast.nc")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"forecast.nc": b"earlier"}


def test_other_files_are_refused_clearly(small, tmp_path):
    small.save(tmp_path / "whole.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "whole.nc").read_bytes()[:50_000])
    xr.Dataset(attrs={"format_version": 99}).to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    for name, message in [("cut.nc", "not a whole"), ("newer.nc", "Upgrade"), ("absent.nc", "no file")]:
        with pytest.raises(bp.InputError, match=message):
            bp.load(tmp_path / name)


def test_a_file_of_format_1_still_opens_and_forecasts():
    """The file is the default model on the example's last ten years, with chains far too short. Never remake it."""
    old = bp.load(Path(__file__).with_name("format-1.nc"))
    assert (old.draws, old.horizon, old.fit.base_year, old.fit.data.name) == (3, 2, 2013, "denmark")
    assert int(old.quantity("population")[0, 0]) == 5_602_628
    assert [view.quantity for view in old.fit.model.assumptions] == ["tfr"]
    again = old.fit.forecast(2, 3, old.seed)
    for name in ("population", "tfr", "life_expectancy"):
        np.testing.assert_allclose(again.quantity(name), old.quantity(name), rtol=0.03)


def test_a_tilde_is_the_home_folder(fit, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    fit.forecast(1, 1, 1).save("~/mine.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.nc"] and bp.load("~/mine.nc").draws == 1
