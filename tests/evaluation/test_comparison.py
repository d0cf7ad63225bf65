import numpy as np
import pytest
import xarray as xr

import bayespop as bp
from bayespop.sampling import fitting

LOW = {"assumptions": [{"quantity": "tfr", "mode": "centre", "year": 2016, "median": 1.2}]}
LATE = {"assumptions": [{"quantity": "tfr", "mode": "centre", "year": 2400, "median": 1.2}]}
CONSTANT = {"mortality": {"model": "constant"}}


class Failing(bp.Component):
    kind = "migration"
    model = "test-failing"

    def build(self, data):
        raise RuntimeError("no luck")


@pytest.fixture
def sampled(monkeypatch):
    """The components that are really fitted."""
    calls, real = [], fitting.sample
    monkeypatch.setattr(fitting, "sample", lambda component, *rest: calls.append(component) or real(component, *rest))
    return calls


def test_variants_share_fits_and_random_numbers(fit, sampled):
    model = fit.model.replace(variants={"low": LOW, "constant": CONSTANT, "both": LOW | CONSTANT})
    result = bp.compare(model, fit, horizon=5, draws=50, seed=2, workers=1)
    assert [(component.kind, component.model) for component in sampled] == [("mortality", "constant")]
    base, low, constant, _ = result.forecasts.values()
    xr.testing.assert_equal(base["paths/mortality"], low["paths/mortality"])
    xr.testing.assert_equal(base["paths/fertility"], constant["paths/fertility"])
    xr.testing.assert_equal(base["stocks"], fit.forecast(5, 50, 2)["stocks"])
    assert np.all(low.quantity("population")[:, -1] < base.quantity("population")[:, -1])

    table = result.summary("tfr")
    assert list(table.model.unique()) == ["default", "default, low", "default, constant", "default, both"]
    assert table.query("model == 'default, low' and year == 2016")["median"].item() == pytest.approx(1.2, abs=0.01)


def test_other_data_are_not_served_from_the_saved_fit(sampled):
    model = bp.Model(fertility={"model": "constant"}, **CONSTANT, projection={"migration": False}, variants={"low": {}})
    fit = model.fit(bp.example(), seed=1, workers=1)
    sampled.clear()
    result = bp.compare(model, fit, horizon=2, draws=2, last_year=2005, workers=1)
    assert len(sampled) == 2
    assert result.forecasts["default"].fit.base_year == 2006


def test_one_failure_stops_no_other(fit):
    models = {"late": fit.model.replace(**LATE), "broken": fit.model.replace(migration=Failing()), "good": fit.model}
    result = bp.compare(models, fit, horizon=2, draws=5, seed=1, workers=1)
    assert list(result.forecasts) == ["good"]
    assert "about 2400" in str(result.failures["late"])
    assert "broken FAILED: no luck" in repr(result)


def test_refuses(fit):
    late = fit.model.replace(**LATE)
    for models, message in [
        (fit.model, "nothing to compare"),
        ([fit.model, late], "named 'default'"),
        ({"a": late, "b": late}, "No model could be run"),
    ]:
        with pytest.raises(bp.InputError, match=message):
            bp.compare(models, fit, horizon=2)
