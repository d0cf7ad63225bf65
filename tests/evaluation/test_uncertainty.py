import numpy as np
import pytest

import bayespop as bp
from bayespop.evaluation.experiments.uncertainty import anova


def test_anova_recovers_known_variances():
    x, y, z = np.random.default_rng(1).standard_normal((3, 2, 40_000, 1))
    x, y, z = x[:, None, None], y[None, :, None], z[None, None, :]
    alone, together = anova(5 + 2 * x + y + x * y + 0.5 * x * y * z)
    assert np.ravel(alone) == pytest.approx([4, 1, 0], abs=0.12)
    assert together == pytest.approx([1.25], abs=0.08)


def test_each_quantity_has_its_own_sources(forecast):
    total, tfr = (bp.variance_shares(forecast, name, draws=200) for name in ("population", "tfr"))
    old = bp.variance_shares(forecast, sex="female", ages="90+", draws=200)
    assert list(total) == ["fertility", "mortality", "migration", "chance", "interaction"]
    assert list(total.index) == list(range(2014, 2054))
    assert total.sum(axis=1).values == pytest.approx(1)
    assert total.migration[2014] > 0.5
    assert 0 < total.interaction[2053] < 0.05
    assert total.chance[2014] > 10 * total.chance[2053] > 0
    assert tfr.fertility[2040] > 0.99
    assert old.mortality[2040] > 0.8


def test_a_quantity_that_is_assumed_fixed_has_no_share(fit):
    forecast = fit.forecast(5, 10, 1, assumptions=[{"quantity": "net_migration", "values": 0}])
    assert bp.variance_shares(forecast, draws=60).migration.max() < 0.05


class TrendAndShocks(bp.Component):
    """Simulated: after n years the TFR's variance is (0.01 n)^2 from its trend and 0.03^2 n from shocks."""

    kind = "fertility"
    model = "test-trend"

    def simulate(self, posterior, data, horizon, rng):
        steps = posterior.trend.values[:, None] + 0.03 * rng.standard_normal((posterior.sizes["draw"], horizon))
        return (2 + steps.cumsum(1))[..., None] * np.full(35, 1 / 35)


def test_parameters_against_shocks_in_closed_form():
    import xarray as xr

    trend = np.random.default_rng(1).normal(0, 0.01, (1, 4000))
    posterior = xr.Dataset({"trend": (("chain", "draw"), trend)}, {"chain": [0], "draw": np.arange(4000)})
    model = bp.Model(fertility=TrendAndShocks(), mortality={"model": "constant"}, projection={"migration": False})
    trees = {"fertility": xr.DataTree.from_dict({"posterior": posterior})}
    fit = bp.Fit(model, bp.example().between(), 1, trees | {"mortality": xr.DataTree(), "migration": xr.DataTree()})
    shares = bp.variance_shares(fit.forecast(9, 1, 1), "tfr", within="fertility", draws=2000)
    years = np.arange(1, 10)
    assert shares.parameters.values == pytest.approx(years / (years + 9), abs=0.05)
    assert shares.interaction.max() < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [({"within": "fertilty"}, "'fertility'"), ({"draws": 3}, "too few"), ({"quantity": "populaton"}, "'population'")],
)
def test_refuses(forecast, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.variance_shares(forecast, **options)
