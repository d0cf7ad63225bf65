import numpy as np
import pandas as pd
import pytest

from bayespop.demography.curves import standard_death_rates
from bayespop.demography.life_table import cohort_risk, life_expectancy, life_table


@pytest.mark.parametrize("sex", ["f", "m"])
def test_life_expectancy_agrees_with_the_human_mortality_database(shared, sex):
    published = pd.read_csv(shared / f"raw/hmd/EST.{sex}ltper_1x1.txt", sep=r"\s+", skiprows=2)
    rates, expectancy = (published[column].to_numpy().reshape(-1, 111) for column in ("mx", "ex"))
    assert np.abs(life_expectancy(rates) - expectancy[:, 0]).max() < 0.02
    assert np.abs(life_table(rates).ex[:, 65] - expectancy[:, 65]).max() < 0.02


@pytest.mark.parametrize("rate", [0.01, 0.5, 1.5, 4.0, 20.0])
def test_a_constant_hazard_gives_its_inverse_even_above_one(rate):
    table = life_table(np.full(30, rate))
    np.testing.assert_allclose(table.ex[1:], 1 / rate)
    assert ((table.qx >= 0) & (table.qx <= 1)).all()
    assert (np.diff(table.lx) <= 0).all() and (table.lx >= 0).all()
    np.testing.assert_allclose(table.dx / table.Lx, rate)
    assert table.dx.sum() == pytest.approx(1)


def test_ages_without_deaths_lose_nobody():
    assert life_expectancy(np.array([0, 0, 0, 0.5])) == pytest.approx(5)


def test_cohort_risk_is_the_complement_of_the_survivorship_ratio():
    rates = standard_death_rates(np.arange(101))[1]
    table = life_table(rates)
    ratios = [table.Lx[0], *(table.Lx[1:-1] / table.Lx[:-2]), table.Tx[-1] / table.Tx[-2]]
    np.testing.assert_allclose(1 - cohort_risk(rates), ratios)


def test_single_precision_is_good_to_a_thousandth_of_a_year():
    rates = standard_death_rates(np.arange(101))
    np.testing.assert_allclose(life_expectancy(rates.astype(np.float32)), life_expectancy(rates), atol=1e-3)
