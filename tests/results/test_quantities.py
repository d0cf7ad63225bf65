"""Each quantity against a calculation of its own, made from the stored draws."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayespop as bp
from bayespop.results.quantities import QUANTITIES

SEXES = ["female", "male"]


def taking(option):
    return pytest.mark.parametrize("name", [name for name, its in QUANTITIES.items() if its.accepts(option)])


def closed(fit, chance, draws):
    model = fit.model.replace(projection={"migration": False, "chance": chance})
    return replace(fit, model=model).forecast(horizon=3, draws=draws, seed=1, workers=1)


@taking("age")
def test_a_table_by_age_and_sex_agrees_with_its_single_questions(small, name):
    sex = {"sex": "male"} if QUANTITIES[name].accepts("sex") else {}
    for by, cells in (("age", {30: 30}), ("age_group", {"45-49": "45-49"})):
        if name not in ("births", "fertility_rate"):
            cells |= {0: 0, 100: "100+"} if by == "age" else {"0-4": "0-4", "100+": "100+"}
        table = small.quantity(name, by=[by, *sex])
        assert table.dims == ("draw", "year", by, *sex)
        for label, ages in cells.items():
            assert_allclose(table.sel({by: label} | sex), small.quantity(name, ages=ages, **sex), rtol=1e-6)
    assert small.observed(name, by="age").dims == ("year", "age")


@taking("sex")
def test_by_sex_gives_each_sex_and_both_is_accepted(small, name):
    if name in ("immigration", "emigration") and name not in small["flows"]:
        pytest.skip("needs a model of gross flows")
    table = small.quantity(name, by="sex")
    for sex in SEXES:
        assert_allclose(table.sel(sex=sex), small.quantity(name, sex=sex))
    assert small.quantity(name, sex="both").identical(small.quantity(name))


def test_groups_keep_the_ends_of_the_ages_asked_for(small):
    groups = small.quantity("population", ages="18-26", by="age_group")
    assert groups.age_group.values.tolist() == ["18-19", "20-24", "25-26"]
    assert_allclose(groups.sum("age_group"), small["stocks/population"][..., 18:27].sum(["sex", "age"]))


def test_ratios_and_crude_rates(small):
    people, flows = small["stocks/population"].values.sum(2), small["flows"]
    total = people.sum(-1)
    lived = (total[:, :-1] + total[:, 1:]) / 2
    assert_allclose(small.quantity("support_ratio"), people[..., 20:65].sum(-1) / people[..., 65:].sum(-1))
    assert_allclose(small.quantity("crude_birth_rate"), 1000 * flows.births.values.sum(-1) / lived)
    assert_allclose(small.quantity("crude_death_rate"), 1000 * flows.deaths.values.sum((2, 3)) / lived)
    gained = flows.births.values.sum(-1) + (flows.net_migration - flows.deaths).values.sum((2, 3))
    assert_allclose(small.quantity("growth_rate"), gained / total[:, :-1], atol=1e-12)
    assert small.probability("growth rate over 0.4% in 2020") == np.mean(gained[:, 7] / total[:, 7] > 0.004)
    assert (
        0
        < small.probability("crude birth rate over 1.1% in 2020")
        == small.probability("crude birth rate over 11 in 2020")
    )


def test_rates_are_the_stored_ones_and_pool_by_person_years(small):
    mortality, fertility = small["paths/mortality/death_rate"].values, small["paths/fertility/fertility_rate"].values
    people = small["stocks/population"].values
    lived = (people[:, :-1] + people[:, 1:]) / 2
    assert_allclose(small.quantity("death_rate", by="sex,age"), mortality)
    assert_allclose(small.quantity("fertility_rate", by="age"), fertility)
    old = np.average(mortality[..., 80:], axis=(2, 3), weights=lived[..., 80:])
    assert_allclose(small.quantity("death_rate", ages="80+"), old)
    young = np.average(fertility[..., 5:10], axis=2, weights=lived[:, :, 0, 20:25])
    assert_allclose(small.quantity("fertility_rate", ages="20-24"), young)


def test_child_mortality_and_net_reproduction_by_the_textbook(small):
    m = small["paths/mortality/death_rate"].values.astype(float)
    q = m / (1 + np.append(0.86, np.full(100, 0.5)) * m)
    alive = np.cumprod(1 - q, -1)  # at the end of each age
    assert_allclose(small.quantity("infant_mortality", by="sex"), 1000 * q[..., 0], rtol=1e-4)
    both = np.average(1 - alive[..., 4], axis=2, weights=[1, 1.055])
    assert_allclose(small.quantity("under_five_mortality"), 1000 * both, rtol=1e-4)
    births = small["flows/births"].values.sum(1)
    children = (
        small["paths/fertility/fertility_rate"].values * (alive[:, :, 0, 14:49] + alive[:, :, 0, 15:50]) / 2
    ).sum(-1)
    assert_allclose(
        small.quantity("net_reproduction_rate"), children * births[:, :1] / births.sum(1)[:, None], rtol=1e-5
    )


def test_observed_indicators_come_from_the_counts(small):
    data = small.fit.data
    people, deaths = data.population.sum(["sex", "age"]), data.deaths.sel(year=2000)
    assert small.observed("crude_death_rate").sel(year=2000) == pytest.approx(
        2000 * deaths.sum() / people.loc[2000:2001].sum()
    )
    assert_allclose(
        small.observed("deaths_by_age_at_death", by="sex,age").sel(year=2000, age=range(90)), deaths[:, :90]
    )
    assert small.observed("births", ages="15-49").sel(year=2000) == pytest.approx(data.births.sel(year=2000).sum())
    assert small.observed("infant_mortality").sel(year=2000) == pytest.approx(
        1000 * float(deaths[:, 0].sum() / data.births.sel(year=2000).sum()), rel=0.02
    )


def test_deaths_by_age_and_births_by_age_are_whole_people_who_add_up(small):
    deaths, births = (small.quantity(name, by="sex,age") for name in ("deaths_by_age_at_death", "births"))
    assert (deaths % 1 == 0).all() and (deaths >= 0).all() and (births % 1 == 0).all()
    assert (deaths.sum("age") == small["flows/deaths"].sum("age")).all()
    assert (births.sum("age") == small["flows/births"]).all()
    assert deaths.equals(small.quantity("deaths_by_age_at_death", by="sex,age"))


def test_events_by_age_give_back_the_rates_that_made_them(fit):
    expected = closed(fit, chance=False, draws=5)
    people = expected["stocks/population"].values
    lived, rates = (people[:, :-1] + people[:, 1:]) / 2, expected["paths/mortality/death_rate"].values
    by_age = expected.quantity("deaths_by_age_at_death", by="sex,age").values / (lived * rates)
    by_cohort = expected.quantity("deaths", by="sex,age").values / (lived * rates)
    assert_allclose(by_age[..., 0], 1, atol=0.03)
    assert_allclose(by_age[..., 1:96], 1, atol=0.012)
    assert abs(by_cohort[..., 60:96] - 1).max() > 0.1
    born = expected["paths/fertility/fertility_rate"].values * lived[:, :, 0, 15:50]
    assert_allclose(expected.quantity("births", by="age"), born, rtol=1e-6)


def test_deaths_by_age_vary_as_much_as_chance_makes_them(fit):
    expected, actual = (
        closed(fit, chance, 200).quantity("deaths_by_age_at_death", ages="1-50", by="sex,age")
        for chance in (False, True)
    )
    # 60,000 Poisson counts; halving each cohort's deaths would give 0.5.
    assert float(((actual - expected) ** 2 / expected).mean()) == pytest.approx(1, abs=0.03)


def test_a_weighted_sum(small, tmp_path):
    people = small["stocks/population"].values
    pupils = people[..., 6:16].sum((2, 3)) + 0.8 * people[..., 16:19].sum((2, 3))
    assert_allclose(small.quantity("population", weights={"6-15": 1, "16-18": 0.8}), pupils)
    series = pd.Series([1] * 10 + [0.8] * 3, range(6, 19))
    assert_allclose(small.quantity("population", weights=series), pupils)
    assert_allclose(small.quantity("population", weights=series, by="age_group").sum("age_group"), pupils)

    (path := tmp_path / "care.csv").write_text("Age;Women;Men\n65-79;1,5;1\n80+;4;3\n")
    care = people[..., 65:80].sum(-1) * [1.5, 1] + people[..., 80:].sum(-1) * [4, 3]
    assert_allclose(small.quantity("population", weights=path, by="sex"), care)
    assert set(small.summary(weights=path).weights) == {"care"}
    assert small.observed("population", weights=path)[-1] == pytest.approx(care[0, 0].sum(), rel=1e-4)

    path.write_text("year,sex,age,workers\n2015,female,20-64,0.5\n2019,female,20-64,0.9\n")
    shares = np.array([0.5, 0.5, 0.5, 0.6, 0.7, 0.8, *[0.9] * 7])
    assert_allclose(small.quantity("population", weights=path), people[:, :, 0, 20:65].sum(-1) * shares)

    path.write_text("age,weight\n98,1\n99,2\n100+,3\n")
    assert_allclose(small.quantity("deaths", weights=path), small["flows/deaths"].values.sum(2)[..., 98:] @ [1, 2, 3])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("population", {"weights": {"0-9": 1, "5-14": 2}}, "more than one weight"),
        ("population", {"weights": {0: 1, 5: 2, 10: 3}}, "first ages of groups"),
        ("population", {"weights": {"young": 1}}, "'young' was not understood"),
        ("population", {"weights": {"0-9": "many"}}, "'many'"),
        ("population", {"weights": {"100-104": 1, "105+": 2}}, "one group"),
        ("population", {"weights": pd.DataFrame({"age": [1], "a": [1], "b": [2]})}, "columns age and weight"),
        ("tfr", {"weights": {"0+": 1}}, "cannot be given with weights"),
        ("tfr", {"by": "age"}, "fertility_rate"),
        ("old_age_ratio", {"by": "age"}, "cannot be given by age"),
        ("population", {"by": "agee"}, "Did you mean 'age'"),
        ("births", {"ages": "60+"}, "within 15-49"),
    ],
)
def test_what_cannot_be_given_is_refused(small, name, options, message):
    with pytest.raises(bp.InputError, match=message):
        small.quantity(name, **options)


def test_a_summary_by_age_has_each_cells_quantiles(small):
    table = small.summary("death_rate", by=["sex", "age"]).set_index(["sex", "age", "year"])
    draws = small["paths/mortality/death_rate"].sel(sex="male", age=70, year=2020)
    assert len(table) == 2 * 101 * 12
    found = table.loc[("male", 70, 2020), ["lower_95", "median", "upper_80"]].astype(float)
    assert_allclose(found, np.quantile(draws, [0.025, 0.5, 0.9]), rtol=1e-6)


def test_lists_are_several_questions_but_two_numbers_are_one_range(small):
    def asked(*name, **options):
        return small.summary(*name, **options)[["quantity", "ages"]].drop_duplicates().to_numpy().tolist()

    assert asked(["population", "tfr"], ages=["20", "64"]) == [
        ["population", "20"],
        ["population", "64"],
        ["tfr", "all"],
    ]
    assert small.summary(ages=[20, 64])["median"].equals(small.summary(ages="20-64")["median"])


def test_migration_by_citizenship(small):
    tree, arrivals = small.tree.copy(), small["flows/births"].expand_dims(citizenship=["own", "foreign"], axis=-1)
    tree["flows"] = tree["flows"].to_dataset().assign(immigration=arrivals * [1, 5], emigration=arrivals * [2, 1])
    forecast = replace(small, tree=tree)
    assert_allclose(forecast.quantity("net_migration", by="citizenship"), (arrivals * [-1, 4]).sum("sex"))
    table = forecast.summary(["immigration", "tfr"], citizenship=["own", "foreign"])
    assert table.citizenship.unique().tolist() == ["own", "foreign", "all"]
