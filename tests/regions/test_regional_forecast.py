import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.demography.cohort import cohorts
from bayespop.projection.regions import stored

CELLS = ["region", "sex", "age"]


def check_accounts(forecast):
    people, deaths, net = (forecast.quantity(name, by=CELLS) for name in ("population", "deaths", "net_migration"))
    births = forecast.quantity("births", by=CELLS[:2])
    exact = 0 if forecast.fit.model.projection.chance else 1e-7
    for parts, path in ((people, "stocks"), (births, "flows"), (deaths, "flows"), (net, "flows")):
        assert abs(parts.sum("region") - forecast[path][parts.name]).max() <= exact
    assert abs(cohorts(people.values[:, :-1], births.values) - deaths + net - people.values[:, 1:]).max() <= exact
    assert people.min() >= 0 and deaths.min() >= 0 and (exact or not (people % 1).any())
    for parts in (people, births, deaths, net):  # what is stored is what the seed gives again
        totals = parts.sum([dim for dim in ("sex", "age") if dim in parts.dims])
        assert abs(totals - forecast.quantity(parts.name, by="region")).max() <= 100 * exact
    return net


@pytest.mark.parametrize("projection", [{}, {"chance": False}, {"max_age": 80}])
def test_regions_add_up_and_each_balance_holds(unsampled, regional_data, projection):
    fit = unsampled.replace(projection=projection).fit(regional_data, seed=1, workers=1)
    check_accounts(fit.forecast(4, 6, seed=1, workers=1))


def test_without_migration_nobody_moves(unsampled, regional_data):
    fit = unsampled.replace(projection={"migration": False}).fit(regional_data, seed=1, workers=1)
    assert not check_accounts(fit.forecast(3, 4, seed=1, workers=1)).any()


def test_the_forecast_starts_from_the_regions_own_counts(regional):
    counted = regional.fit.data.regions.tables["population"].counts.sel(year=2025, age=20).sum("sex")
    assert (regional.quantity("population", by="region", ages="20-24").sel(year=2025) == counted).all()
    assert np.allclose(regional.observed("population", by="region", ages="20-24").sel(year=2025), counted)


def test_the_students_bulge_does_not_grow_old(regional):
    def over_the_whole(ages):
        town, whole = (regional.quantity("population_share", ages=ages, region=name) for name in ("College Town", None))
        return (town / whole).median("draw").values

    students, parents = over_the_whole("20-24"), over_the_whole("35-39")
    assert students[0] > 1.3 and abs(students / students[0] - 1).max() < 0.12 and parents.max() < 1.05


def test_a_village_shrinks_but_never_below_zero(regional_fit):
    village = regional_fit.forecast(40, 20, seed=1, workers=1).quantity("population", region="N1", by=["sex", "age"])
    assert village.min() == 0 and village.sum(["sex", "age"]).median("draw")[-1] < 650


def test_a_group_is_the_sum_of_its_regions_draws(regional):
    apart = regional.quantity("population", by="region", ages="6-15")
    north = regional.quantity("population", region=["North", "Fells"], ages="6-15")
    assert (
        apart.dims == ("draw", "year", "region") and (north == apart.sel(region=slice("N1", "N4")).sum("region")).all()
    )
    by_sex = regional.quantity("population", region="North", by=["region", "sex"])
    assert (
        by_sex.sel(sex="male") == regional.quantity("population", region="N", by="region", sex="male", ages="0+")
    ).all()


@pytest.mark.parametrize("name", ["tfr", "life_expectancy", "mean_age_at_childbearing", "median_age", "old_age_ratio"])
def test_all_regions_together_have_the_wholes_rates(regional, name):
    assert np.allclose(regional.quantity(name, region=["N", "C", "S"]), regional.quantity(name), rtol=1e-4)


def test_a_groups_rates_come_from_its_events_and_exposures(regional):
    north = {name: regional.quantity(name, region="North", by="age") for name in ("births", "deaths_by_age_at_death")}
    women = regional.quantity("population", region="North", sex="female", by="age")
    lived = (women + women.shift(year=-1)) / 2
    assert (north["births"] / lived).sum("age").values.mean() == pytest.approx(
        regional.quantity("tfr", region="North").values.mean(), rel=0.005
    )
    expectancy = regional.quantity("life_expectancy", by="region", region=["Mine Town", "Suburbs"]).mean(
        ["draw", "year"]
    )
    assert float(expectancy.sel(region="C2") - expectancy.sel(region="N3")) == pytest.approx(
        np.log(1.25 / 0.85) / 0.104, abs=1
    )
    observed, future = regional.observed("tfr", region="Centre"), regional.quantity("tfr", region="Centre")
    assert future.values[:, 0].mean() / regional.quantity("tfr").values[:, 0].mean() == pytest.approx(
        (observed / regional.observed("tfr")).values.mean(), abs=0.02
    )


def test_a_national_assumption_reaches_every_region(regional):
    view = {"quantity": "tfr", "year": 2025, "values": [1.0]}
    low = regional.fit.forecast(15, 100, seed=1, assumptions=[view], workers=1)
    ratio = low.quantity("births", by="region").sum("draw")[3] / regional.quantity("births", by="region").sum("draw")[3]
    assert np.allclose(ratio, 1 / regional.quantity("tfr")[:, 3].mean(), atol=0.08)


def test_the_draws_do_not_depend_on_the_workers(regional):
    assert regional.fit.forecast(15, 100, seed=1, workers=2)["regions"].equals(regional["regions"])


def test_a_saved_forecast_answers_alike_and_forecasts_again(regional, regional_file):
    saved = bp.load(regional_file)
    assert saved.fit.data.equals(regional.fit.data) and saved.fit.data.regions.names == regional.fit.data.regions.names
    for ages in ("5-14", "6-15"):
        assert saved.quantity("population", by="region", ages=ages).equals(
            regional.quantity("population", by="region", ages=ages)
        )
    again = saved.fit.model.fit(saved.fit.data, reuse=saved.fit)
    assert again["regions"] is saved.fit["regions"]
    assert again.forecast(15, 100, seed=1, workers=1)["regions"].equals(regional["regions"])


def test_detail_that_cannot_be_repeated_is_flagged(regional_file):
    saved = bp.load(regional_file)
    saved["regions/stocks"].females.values[0, -1, 0] += 1
    with pytest.warns(UserWarning, match="not exactly to the regions' stored totals"):
        saved.quantity("median_age", region="N1")


def test_a_large_run_keeps_totals_alone_and_gives_the_same_answers(regional, monkeypatch):
    monkeypatch.setattr(stored, "_MOST_BYTES", 0)
    lean = regional.fit.forecast(15, 100, seed=1, workers=1)
    assert lean["regions/stocks"].sizes["age"] == 1
    assert lean.quantity("old_age_ratio", by="region").equals(regional.quantity("old_age_ratio", by="region"))


def test_a_run_that_cannot_fit_is_refused_with_the_draws_that_would(regional_fit, monkeypatch):
    monkeypatch.setattr(stored, "memory_limit", lambda: 2e9)
    with pytest.raises(bp.InputError, match=r"GB of memory.*\n.*--draws \d+") as refusal:
        regional_fit.forecast(50, 20_000)
    draws = int(str(refusal.value).split("--draws ")[1].split(",")[0])
    stored.check_room(regional_fit.data, regional_fit.model, 50, draws)


def test_a_break_is_not_taken_for_migration(unsampled, edited):
    def grown(**tables):
        def annex(table):
            return table.assign(population=table.population * (1 + 0.03 * (table.region == "S2") * (table.year > 2022)))

        fit = unsampled.fit(bp.read_data(edited(population=annex, migration=None, **tables)), seed=1, workers=1)
        return fit["regions"]["constant_data"].known.sel(series="migration", unit="S2", year=2022).item()

    assert grown() == 1 and grown(breaks=pd.DataFrame({"year": [2022], "region": ["S2"]})) == 0


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.quantity("cohort_fertility", region="N1"), "for the whole only"),
        (lambda f: f.quantity("tfr", sex="male", by="region"), "cannot be given by sex"),
        (lambda f: f.observed("life_expectancy", region="N1"), "past does not hold"),
        (lambda f: f.quantity("population", region=[]), "empty"),
    ],
)
def test_what_regions_do_not_have_is_refused(regional, ask, message):
    with pytest.raises(bp.InputError, match=message):
        ask(regional)


def test_summary_by_region_and_of_a_group(run, regional, regional_file, tmp_path):
    assert run("summary", regional_file, "--by", "region", "--year", 2040, "--out", tmp_path / "all.csv")[0] == 0
    table = pd.read_csv(tmp_path / "all.csv").set_index("region")
    assert table.region_name.C4 == "College Town"
    assert regional.quantity("population", region="C4").sel(year=2040).median() == table["median"].C4
    status, printed = run("summary", regional_file, "--region", "Fells", "--region", "Lakes")
    assert status == 0 and "Fells + Lakes" in printed and "net_migration" in printed
    assert run("summary", regional_file, "--region", "Fells", "--probability", "below 11,615 in 2040")[0] == 0
    assert run("summary", regional_file, "--region", "Fells", "--life-table", 2030, "--abridged")[0] == 0
