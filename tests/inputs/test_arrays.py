from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.inputs import arrays


@pytest.fixture(scope="module")
def data():
    return arrays.close_ages(bp.example())


def grouped(data, kind, years, width):
    table = getattr(data, kind).copy()
    starts = np.flatnonzero((table.age % width == 0) | (table.age == table.age[0]))
    chosen = table.year.isin(years).values
    coarse = np.full(table.values[chosen].shape, np.nan)
    coarse[..., starts] = np.add.reduceat(table.values[chosen], starts, axis=-1)
    table.values[chosen] = coarse
    return replace(data, **{kind: table})


@pytest.mark.parametrize("kind", ["deaths", "births"])
def test_one_coarse_year_does_not_coarsen_the_others(data, kind):
    truth, found = (getattr(arrays, kind)(one) for one in (data, grouped(data, kind, [1990], 10)))
    coarse = truth.years == 1990
    np.testing.assert_array_equal(found.starts, truth.starts)
    np.testing.assert_array_equal(found.counts[~coarse], truth.counts[~coarse])
    np.testing.assert_allclose(found.counts[coarse].sum(-1), truth.counts[coarse].sum(-1))
    # Chance alone would put the true counts one standard deviation from their means.
    assert np.mean((found.counts[coarse] - truth.counts[coarse]) ** 2 / (found.counts[coarse] + 1)) < 2


def test_groups_that_most_years_have_are_fitted_as_groups(data):
    found = arrays.deaths(grouped(data, "deaths", range(1974, 2005), 5))
    assert set(np.diff(found.starts)) == {5}
