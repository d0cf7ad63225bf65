from dataclasses import replace

import numpy as np
import pytest

import bayespop as bp
from bayespop.demography.heaping import myers, whipple

AGES = np.arange(101)


def test_the_indices_at_their_limits():
    falling = 1000.0 - 8 * AGES
    assert (whipple(falling), myers(falling)) == pytest.approx((100, 0), abs=0.15)
    assert (whipple(1.0 * (AGES % 5 == 0)), myers(1.0 * (AGES % 10 == 0))) == pytest.approx((500, 90))


def test_check_measures_a_known_share_who_round_their_age(truth):
    rounding = 0.9 * np.eye(101) + 0.1 * np.eye(101)[5 * np.rint(AGES / 5).astype(int)]
    heaped = truth.population.where(truth.population.year < 2015, truth.population.values @ rounding)
    report, clean = bp.check_data(replace(truth, population=heaped)), bp.check_data(truth)
    found = report.heaping.set_index(["table", "year"]).loc["population", 2020]
    assert (found.whipple, found.myers) == pytest.approx((140, 8), rel=0.1)
    (finding,) = (finding for finding in report.findings if finding.kind == "heaping")
    assert "2015-2020" in finding.text and "five-year groups" in finding.text
    assert "Whipple" in str(clean) and not clean.heaping.heaped.any()


def test_grouped_ages_have_no_index(truth, grouped):
    assert set(bp.check_data(grouped(truth, range(0, 90, 5))).heaping.table) == {"deaths"}


@pytest.mark.parametrize("country", ["iceland", "japan"])
def test_registers_show_no_heaping(shared, country):
    found = bp.check_data(shared / "data" / country).heaping
    assert len(found) > 90 and not found.heaped.any()
