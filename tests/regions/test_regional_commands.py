import numpy as np
import pandas as pd
import pytest

import bayespop as bp


def annexed(table):
    return table.assign(population=table.population * (1 + 0.2 * (table.region == "S3") * (table.year > 2020)))


def test_check_names_a_region_whose_borders_changed(run, edited):
    status, printed = run("check", edited(population=annexed), "--region", "South")
    assert status == 0 and "12 regions in 3 parents" in printed and "2020: Market Town (S3) changed by" in printed
    marked = edited(population=annexed, breaks=pd.DataFrame({"year": [2020], "region": ["S3"]}))
    assert not [finding for finding in bp.check_data(marked).findings if "breaks.csv under" in finding.text]


def test_a_groups_recorded_flows_explain_its_balance(regional_data):
    balance = bp.check_data(regional_data, region=["North", "Lakes"]).balance
    assert (balance.implied == balance.recorded).all() and balance.population.iloc[0] < 200_000


def test_diagnose_finds_the_region_that_does_not_fit(unsampled, regional_fit, edited):
    diagnosis = bp.diagnose(unsampled.fit(bp.read_data(edited(population=annexed)), seed=1, workers=1))
    assert "Market Town, migration in 2020" in diagnosis["regions", "surprises"].finding
    sound = bp.diagnose(regional_fit)
    assert sound["regions", "surprises"].status == "ok" and len(sound["regions", "surprises"].table) == 15


def test_backtest_scores_each_region_and_resumes(unsampled, regional_data, tmp_path):
    settings = {"origins": [2019], "horizon": 5, "draws": 60, "workers": 1, "keep": tmp_path}
    result = bp.backtest(regional_data, unsampled, **settings)
    rows = result.scores.query("quantity == 'regions' and horizon == 5").set_index(["forecast", "region"])
    counted = regional_data.regions.tables["population"].counts.sel(year=2025).sum(["sex", "age"])
    assert (rows.observed["model"] == counted.to_series()).all()
    assert np.allclose(rows.error, 100 * np.log((rows["median"] + 1) / (rows.observed + 1)), atol=0.01)
    assert rows.error.abs()["model"].mean() < rows.error.abs()["baseline"].mean()
    assert set(result.summary("size_quartile").size_quartile) == {1, 2, 3, 4} and "Regions by size" in str(result)
    assert bp.backtest(regional_data, unsampled, **settings).scores.equals(result.scores)


def test_compare_by_region(run, regional_file, tmp_path):
    text = bp.load(regional_file).fit.model
    view = {"quantity": "net_migration", "region": "Plains", "mode": "add", "values": [2000]}
    forecast = bp.load(regional_file)
    fit = text.replace(variants={"district": {"assumptions": [view]}}).fit(forecast.fit.data, reuse=forecast.fit)
    fit.forecast(1, 1, 1).save(tmp_path / "two.nc")
    options = "--region", "Plains", "--horizon", 2, "--draws", 20, "--workers", 1, "--out", tmp_path
    assert run("compare", tmp_path / "two.nc", *options)[0] == 0
    medians = pd.read_csv(tmp_path / "regions.csv").query("year == 2026")["median"]
    assert medians.diff().iloc[-1] == pytest.approx(2000, abs=30)


def test_a_cluster_gives_the_same_draws(regional):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", dashboard_address=None, host="127.0.0.1"
    ) as cluster:
        spread = regional.fit.forecast(15, 100, seed=1, workers=1, scheduler=cluster.scheduler_address)
    assert spread["regions"].equals(regional["regions"])
