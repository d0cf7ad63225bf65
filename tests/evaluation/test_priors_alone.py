import numpy as np
import pytest
from scipy import stats

import bayespop as bp

CONSTANT = {"model": "constant"}


def test_the_priors_alone_decide_in_closed_form():
    priors = {"mean_rate": {"distribution": "Normal", "mu": -10, "sigma": 3}, "persistence": 0, "rate_scale": 4}
    model = bp.Model(fertility=CONSTANT, mortality=CONSTANT, migration={"model": "ar1", "priors": priors})
    data = bp.example()
    table = bp.prior_predictive(model, data, horizon=2, draws=2000, seed=1).set_index(["quantity", "year"])
    thousands = float(data.between().population[-1].sum()) / 1000
    rates = table.sort_index().loc[("net_migration", 2014), ["lower_80", "median", "upper_80"]] / thousands
    assert np.ravel(rates) == pytest.approx(stats.norm.ppf([0.1, 0.5, 0.9], -10, 5), abs=0.6)


@pytest.mark.parametrize(("fertility", "mortality"), [("gamma", "heligman-pollard"), ("joint-functional",) * 2])
def test_latent_series_start_from_the_present(forecast, fertility, mortality):
    slots = {"fertility": {"model": fertility, "years": 10}, "mortality": {"model": mortality, "years": 10}}
    model = bp.Model(**slots, projection={"migration": False})
    first = bp.prior_predictive(model, bp.example(), horizon=1, draws=50, seed=1).set_index(["quantity", "sex"])
    for name, sex, within in [("tfr", None, 0.2), ("life_expectancy", "female", 2)]:  # a year's change
        low, high = first.loc[(name, sex or "both"), ["lower_80", "upper_80"]] - float(
            forecast.observed(name, sex=sex)[-1]
        )
        assert -within < low < high < within


def test_the_default_priors_are_wider_than_the_posterior(fit, forecast):
    prior = bp.prior_predictive(fit.model, fit.data, horizon=40, draws=100, seed=1)
    both = prior.merge(forecast.summary(), on=["quantity", "sex", "year"], suffixes=("", "_fit")).query("year == 2050")
    assert len(both) == 5
    assert both.median_fit.between(both.lower_95, both.upper_95).all()
    ratio = (both.upper_80 - both.lower_80) / (both.upper_80_fit - both.lower_80_fit)
    assert ratio.mean() > 1
