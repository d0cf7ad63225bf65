import numpy as np
import pytest

from bayespop.demography.curves import rogers_castro
from bayespop.demography.migrant_ages import net_shares, rogers_castro_shares


@pytest.mark.parametrize("width", [1, 5])
def test_a_rogers_castro_curve_is_recovered_and_moved_to_age_reached(width):
    true, starts = rogers_castro(np.arange(80), a1=0.03, alpha2=0.08, mu2=24), np.arange(0, 80, width)
    shares = rogers_castro_shares(101, np.add.reduceat(1e6 * true, starts), starts)
    assert shares.sum() == pytest.approx(1)
    assert shares[1:80] == pytest.approx((true[1:] + true[:-1]) / 2, rel=0.01)
    assert shares[0] == pytest.approx(true[0] / 2, rel=0.01)
    assert not shares[81:].any()


@pytest.mark.parametrize("sign", [1, -1])
def test_net_shares_stay_positive_where_gains_and_losses_cancel(sign):
    net = np.zeros(101)
    net[20:30], net[60:70] = 1000, -999.9
    shares = net_shares(sign * net)
    assert shares.min() >= 0
    assert shares.sum() == pytest.approx(1)
    assert shares[20:30].sum() > 0.999


def test_without_migrants_the_standard_curve_serves():
    assert net_shares(np.zeros(81)) == pytest.approx(rogers_castro_shares(81))
