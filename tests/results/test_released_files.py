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


# Format 2: the simulated regions from 2015, with chains far too short and 4 paths of 3 years, with and without them.
REGIONAL, SMALL = RELEASED.with_name("release-0.3.0.nc"), RELEASED.with_name("release-0.3.0-fit.nc")


@pytest.mark.parametrize("path", [REGIONAL, SMALL], ids=lambda path: path.stem)
def test_format_2_opens_with_its_fit_its_data_and_its_tables(path, run):
    saved = bp.load(path)
    with xr.open_datatree(path) as tree:
        assert tree.attrs["format_version"] == 2
        for kind in ("fertility", "mortality", "migration", "regions"):
            for name, values in tree[f"fit/{kind}/posterior"].data_vars.items():
                np.testing.assert_array_equal(saved.fit[kind]["posterior"][name], values)
    assert saved.fit.data.equals(bp.example("simulated-regions").between(2015))
    assert saved.summary().equals(bp.load(REGIONAL).summary())
    status, said = run("summary", path, "--by", "region")
    assert status == 0 and "College Town" in said
    again = saved.fit.forecast(3, 4, 1).quantity("population", by="region")
    np.testing.assert_allclose(again, bp.load(REGIONAL).quantity("population", by="region"), rtol=0.1)


def test_format_2_gives_back_every_saved_draw():
    saved = bp.load(REGIONAL)
    with xr.open_datatree(REGIONAL) as tree:
        for group in ("stocks", "flows", "indicators", "paths/fertility", "regions/stocks", "regions/flows"):
            for name, values in tree[group].data_vars.items():
                np.testing.assert_array_equal(saved[group][name], values)
    assert saved.summary("population", region="College Town").upper_80.iloc[-1] == pytest.approx(52654)
