"""A fast form changes no density, and gives way where it does not fit."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest

import bayespop as bp
from bayespop.sampling.form import Form
from bayespop.sampling.sample import sample_model
from bayespop.spec.settings import Sampler


def test_mortality_has_the_same_density_in_both_forms(same_density):
    same_density(bp.Model(mortality={"years": 10, "crisis_years": [2008, 2012]}).mortality, bp.example())


def test_and_so_it_has_with_years_that_lack_deaths(same_density):
    data = bp.example()
    data = replace(data, deaths=data.deaths.where(~data.deaths.year.isin([2006, 2012])))
    same_density(bp.Model(mortality={"years": 10, "crisis_years": [2008]}).mortality, data)


def hierarchy(size):
    with pm.Model() as model:
        scale = pm.LogNormal("scale", 0, 0.3)
        pm.Deterministic("standard", pm.Normal("x", 0, scale, shape=size) / scale)
    return model


def poor_guess(model):
    form = Form(model)
    form.place("x", form.centred(2, form["scale"], np.array([0.2, 1.0]), np.array([0.3, -0.3])))
    return form


@pytest.mark.filterwarnings("error:.*plain form")
def test_a_poor_guess_changes_no_distribution():
    fit = sample_model(hierarchy(2), "test", [], Sampler(chains=2, draws=3000), 1, form=poor_guess)
    error = 4 / np.sqrt(fit.attrs["ess"])
    for standard in (fit["posterior"].standard, np.log(fit["posterior"].scale) / 0.3):
        np.testing.assert_allclose(standard.mean(["chain", "draw"]), 0, atol=error)
        np.testing.assert_allclose(standard.std(["chain", "draw"]), 1, atol=error)


def test_a_model_that_outgrew_its_form_is_sampled_plainly():
    with pytest.warns(UserWarning, match="plain form"):
        fit = sample_model(hierarchy(3), "test", [], Sampler(draws=20, attempts=1), 1, form=poor_guess)
    assert fit["posterior"].x.shape == (4, 20, 3)


def test_chains_that_fall_short_are_continued():
    short, longer = (
        sample_model(hierarchy(2), "test", ["scale"], Sampler(draws=40, attempts=attempts), 1, form=poor_guess)
        for attempts in (1, 6)
    )
    assert short.attrs["ess"] < 400 <= longer.attrs["ess"]
    assert longer["posterior"].sizes["draw"] == longer["sample_stats"].sizes["draw"] > 40
    np.testing.assert_array_equal(longer["posterior"].x[:, :40], short["posterior"].x)
