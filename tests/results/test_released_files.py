"""Files that a release saved open whole in every later one. Never remake them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayespop as bp

# The default model of 0.2.0 on the example from 2001, with chains far too short: 8 paths of 5 years.
RELEASED = Path(__file__).with_name("release-0.2.0.nc")


@pytest.fixture(scope="module")
def old():
    return bp.load(RELEASED)


def test_every_saved_number_comes_back(old):
    with xr.open_datatree(RELEASED) as tree:
        for group in ("stocks", "flows", "indicators", "paths/fertility", "paths/mortality", "paths/migration"):
            for name, saved in tree[group].data_vars.items():
                np.testing.assert_array_equal(old[group][name], saved)
        for kind in old.fit.model.components:
            for name, saved in tree[f"fit/{kind}/posterior"].data_vars.items():
                np.testing.assert_array_equal(old.fit[kind]["posterior"][name], saved)
    assert old.fit.data.equals(bp.example().between(2001))


@pytest.mark.parametrize("paper", ["keilman", "hartmann", "iceland"])
def test_the_papers_models_give_the_same_paths_from_their_saved_fits(paper):
    """Between them: gamma, heligman-pollard, gross-flows, barrier-walk, ar1, functional and ardl."""
    saved = bp.load(RELEASED.with_name(f"release-0.2.0-{paper}.nc"))
    again = saved.fit.forecast(saved.horizon, saved.draws, saved.seed)
    for kind, name in [("fertility", "fertility_rate"), ("mortality", "death_rate"), ("migration", "net_migration")]:
        # 0.2.0's variance adjustment cancelled `scale`, so those paths now spread differently.
        adjusted = getattr(saved.fit.model.components[kind], "adjust_variance", False)
        paths = (
            forecast["flows" if kind == "migration" else f"paths/{kind}"][name].sum("age")
            for forecast in (again, saved)
        )
        np.testing.assert_allclose(*paths, rtol=0.05 if adjusted else 1e-4, atol=20 * (kind == "migration"))


def test_its_tables_print(old, run):
    assert old.summary("tfr")["median"].round(6).tolist() == [1.714126, 1.692196, 1.706885, 1.682521, 1.700851]
    status, said = run("summary", RELEASED)
    assert status == 0 and "5,696,914" in said


def test_it_forecasts_again_without_sampling(old, run, tmp_path):
    status, _ = run("forecast", RELEASED, "--horizon", 5, "--draws", 8, "--seed", 1, "--out", tmp_path)
    again = bp.load(tmp_path / "forecast.nc")
    assert status == 0
    for kind in old.fit.model.components:
        assert again.fit[kind]["posterior"].equals(old.fit[kind]["posterior"])
    for name in ("population", "tfr", "life_expectancy"):
        np.testing.assert_allclose(again.quantity(name), old.quantity(name), rtol=0.03)
