"""A component that gives arrivals and rates of departure, from its paths to the result."""

import numpy as np
import pytest
import xarray as xr

import bayespop as bp

CELLS = ("draw", "year", "sex", "age")


class Revolving(bp.Component):
    """About 300 arrive in each cohort up to age 49, and 1% of each cohort leave."""

    kind = "migration"
    model = "test-revolving"

    def build(self, data):
        return None

    def simulate(self, posterior, data, horizon, rng):
        level = rng.lognormal(0, 0.2, (posterior.sizes["draw"], horizon, 2))
        arrivals = 300 * level[..., None] * (np.arange(101) < 50)
        expected = 0.01 * data.population.values[-1].sum(-1) * np.ones_like(level)
        rates = np.full(arrivals.shape, 0.01)
        return xr.Dataset(
            {"arrivals": (CELLS, arrivals), "departure_rate": (CELLS, rates), "emigration": (CELLS[:3], expected)}
        )


@pytest.fixture(scope="module")
def revolving():
    constant = {"model": "constant"}
    return bp.Model(fertility=constant, mortality=constant, migration=Revolving()).fit(bp.example(), seed=1, workers=1)


def test_more_births_make_more_emigrants(revolving):
    few, many = (revolving.forecast(20, 20, 1, assumptions=[{"quantity": "tfr", "values": tfr}]) for tfr in (1, 4))
    assert many.quantity("immigration").equals(few.quantity("immigration"))
    for forecast in (few, many):
        exposed = forecast.quantity("population")[:, :-1] + forecast.quantity("births")
        np.testing.assert_allclose(forecast.quantity("emigration"), 0.01 * exposed, atol=4)
    assert many.quantity("emigration")[:, -1].min() > 1.3 * few.quantity("emigration")[:, -1].max()


@pytest.mark.parametrize(
    "views",
    [
        {"net_migration": 5000},
        {"emigration": 20_000},
        {"immigration": 70_000},
        {"immigration": 9000, "net_migration": -100},
    ],
)
def test_assumptions_are_met_by_the_projected_flows(revolving, views):
    stated = [{"quantity": name, "values": value} for name, value in views.items()]
    forecast = revolving.forecast(15, 20, 1, assumptions=stated)
    for name, value in views.items():
        np.testing.assert_allclose(forecast.quantity(name), value, atol=2)


def test_experiments_read_its_paths(revolving):
    shares = bp.variance_shares(revolving.forecast(5, 200, 1), "net_migration", draws=200)
    assert (shares.migration > 0.95).all()
    table = bp.prior_predictive(revolving.model, bp.example(), 3, 400, 1).query("quantity == 'net_migration'")
    np.testing.assert_allclose(table["median"], 30_300 - 56_026, atol=1100)
