import numpy as np
import pytest
from pydantic import Field

import bayespop as bp
from bayespop.explore.priors import meaning, with_interval
from bayespop.spec.prior import prior

BETA, SCALE = prior("Beta", alpha=2, beta=2), prior("LogNormal", mu=0, sigma=1)
TRUNCATED = prior("TruncatedNormal", mu=0.6, sigma=0.2, lower=0, upper=0.85)


@pytest.mark.parametrize(
    ("given", "interval"),
    [
        (prior("Normal", mu=0, sigma=1), (1000.01, 1000.05)),
        (prior("StudentT", nu=3, mu=0, sigma=1), (-0.03, -0.01)),
        (SCALE, (1e-4, 0.3)),
        (prior("Gamma", alpha=1, beta=1), (3, 400)),
        (BETA, (0.02, 0.03)),
        (BETA, (0.05, 0.99)),
        (prior("Uniform", lower=0, upper=1), (2, 4)),
        (TRUNCATED, (0.6, 0.83)),
        (prior("HalfNormal", sigma=1), (None, 0.02)),
        (prior("Exponential", lam=1), (None, 70)),
    ],
)
def test_a_prior_takes_the_stated_range_and_keeps_its_family(given, interval):
    found = with_interval(given, *interval)
    stated = [limit for limit in interval if limit is not None]
    assert found.to_scipy().ppf([0.1, 0.9])[-len(stated) :] == pytest.approx(
        stated, abs=1e-3 * (np.ptp(stated) or stated[0])
    )
    assert found.distribution == given.distribution
    assert found.support == given.support or given.distribution == "Uniform"


@pytest.mark.parametrize(
    ("given", "interval", "message"),
    [
        (SCALE, (2, 1), "lower limit first"),
        (SCALE, (0, 1), "above 0"),
        (SCALE, (None, 1), "missing"),
        (BETA, (0.5, 1.5), "between 0 and 1"),
        (TRUNCATED, (0.01, 0.84), "narrower"),
        (prior("Normal", mu=0, sigma=1), (-1e308, 1e308), "narrower"),
        (prior("Fixed", value=1), (1, 2), "model file"),
        (prior("Normal", mu=[0, 1], sigma=1), (1, 2), "model file"),
    ],
)
def test_a_range_that_cannot_be(given, interval, message):
    with pytest.raises(bp.InputError, match=message):
        with_interval(given, *interval)


class Described(bp.Section):
    first: bp.Prior = Field(SCALE, description="By its field.")
    second: bp.Prior = SCALE
    """By its
    docstring."""
    third: bp.Prior = SCALE


def test_a_priors_meaning_comes_from_its_component():
    class Own(bp.Component):
        kind, model = "fertility", "test-described"
        priors: Described = Described()

    assert [meaning(Own(), name) for name in Described.model_fields] == ["By its field.", "By its docstring.", ""]


def test_every_prior_of_the_default_model_has_plain_words():
    components = bp.Model().components.values()
    assert [name for one in components for name in one.named_priors() if not meaning(one, name)] == []
