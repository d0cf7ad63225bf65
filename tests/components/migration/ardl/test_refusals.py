from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp


def lags(flow="immigration", **given):
    return {"equations": {flow: {"lags": given}}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"equations": {"immigration": {"lags": {"emigration": [0]}}, "emigration": {"lags": {"immigration": [0]}}}},
            r"circle: (\w+) needs \w+ needs \1\.",
        ),
        (lags(own=[0, 1]), "circle: immigration_foreign_female needs immigration_foreign_female"),
        ({"equations": {"emigration_male": {"ratio_of": "emigration"}}}, "circle"),
        (lags(unemplyment=[0]), "no such column.\nDid you mean 'unemployment'"),
        (lags(emigration_forein=[1]), "no series 'emigration_forein'.\nDid you mean 'emigration_foreign'"),
        (lags("imigration_male", own=[1]), "no flow 'imigration_male'.\nDid you mean 'immigration_male'"),
        ({"equations": {"emigration": {"ratio_of": "arrivals"}}}, "no flow 'arrivals' to be a ratio of"),
        (lags(own=[1, 35]), "needs 8 years, but lags of up to 35 .* leave 5"),
        (lags(gdp_growth=[45]), "leave 0"),
        (lags(own=[-1]), "greater than or equal to 0"),
        (lags(own=2), r"List its lags in years, as in own = \[0, 1\]"),
        (lags(gdp_growth=[0]) | {"covariates": {"gdp_growth": {"positive": True}}}, "marked positive, but is -"),
        ({"covariates": {"unemplyment": {"positive": True}}}, "no column 'unemplyment'"),
        ({"covariates": {"gdp": {"chained_from": "gdp"}}}, "must name a column"),
        ({"covariates": {"gdp": {"base_year": 2000}}}, "Add chained_from"),
        ({"dummies": {"own": {"first_year": 2000}}}, "'own' is taken"),
        ({"dummies": {"boom": {"first_year": 2008, "last_year": 2007}}}, "Swap the years"),
        ({"long_run": {"by_citizenship": {"nationals": 0}}}, "Did you mean 'national'"),
        ({"long_run": {"net_migration": 0, "by_citizenship": {"national": 0, "foreign": 5}}}, "every citizenship"),
        ({"long_run": {"net_migration": [1, 2]}}, "holds a list"),
        ({"priors": {"pooling": 1}}, "cannot be fixed at 1"),
    ],
)
def test_bad_settings_are_refused_before_sampling(country, bind, settings, message):
    with pytest.raises(bp.InputError, match=message):
        system = bind(country, **settings)
        system.model.check(system.data)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: {"migration": None}, "needs immigration and emigration"),
        (lambda data: {"covariates": None}, "has no covariates"),
        (lambda data: {"migration": data.migration.sel(year=slice(None, 2010))}, "flows end in 2010"),
        (lambda data: {"migration": data.migration.sel(year=slice(2018, None))}, "needs 9 years"),
        (lambda data: {"migration": data.migration.assign(emigration=data.migration.emigration * 0)}, "does not vary"),
        (lambda data: {"covariates": data.covariates * 0 + 3}, "is 3 in every year"),
        (lambda data: {"covariates": data.covariates.where(data.covariates.year % 2 == 0)}, "successive years"),
        (lambda data: {"covariates": data.covariates * np.nan}, "unemployment 0"),
    ],
)
def test_data_that_cannot_carry_the_equations_are_refused(country, bind, change, message):
    with pytest.raises(bp.InputError, match=message):
        system = bind(replace(country, **change(country)), **lags(unemployment=[0]))
        system.model.check(system.data)


def test_every_flow_needs_an_equation(country):
    model = bp.Model(migration={"model": "ardl", **lags(own=[1])})
    with pytest.raises(bp.InputError, match="no equation for it"):
        model.migration.check(model.migration.window(country))


def test_a_dummy_outside_the_data_warns_and_has_no_effect(country, bind):
    system = bind(country, dummies={"treaty": {"first_year": 2030}}, **lags(treaty=[0]))
    with pytest.warns(UserWarning, match="treaty does not change in 1987-2024"):
        system.check()
    idle = [term.series == "treaty" for term in system.terms]
    assert not system.regression.standardised().basis[idle].any()


def test_the_fullest_name_wins_and_terms_take_the_equations_own_labels(country, bind):
    equations = bind(country, **lags("emigration_foreign_male", immigration_female=[2])).equations
    assert equations["emigration_foreign_male"].lags == {"immigration_foreign_female": (2,)}
    assert equations["emigration_national_male"].lags == {"immigration_national_male": (1,), "own": (1,)}


def test_a_variant_can_go_back_to_the_data():
    model = bp.Model.load("iceland-2015").replace(migration={"long_run": {"net_migration": "data"}})
    assert model.migration.long_run.net_migration is None


def test_icelands_variants_share_one_fit():
    model = bp.Model.load("iceland-2015")
    variants = [model.variant(name) for name in ("low", "medium", "high", "probabilistic")]
    assert [variant.migration.long_run.net_migration.median for variant in variants] == [400, 800, 1200, 800]
    for variant in variants:
        assert variant.migration.sampled_settings() == model.migration.sampled_settings()
        assert (variant.fertility, variant.mortality) == (model.fertility, model.mortality)
