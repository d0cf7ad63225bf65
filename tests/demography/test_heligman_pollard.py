import numpy as np
import pytest

from bayespop.demography import heligman_pollard as curve
from bayespop.demography.life_table import life_expectancy

AGES = np.arange(101)
A, C, D, E, F, G, H = 5e-4, 0.1, 7e-4, 9.0, 22.0, 3e-5, 1.105
LOGS = np.log([0.005, A ** (4**C), D, G * H**75, np.log(H), C, F, E])
BY_SEX = [("female", LOGS[:-1]), ("male", LOGS)]


@pytest.mark.parametrize(("sex", "logs"), BY_SEX)
def test_the_curve_is_the_papers(sex, logs):
    x = AGES[1:-1]
    sharpness, ageing = (E, G * H**x / (1 + G * H**x)) if sex == "male" else (1, G * H**x)
    dying = A ** (x**C) + D * np.exp(-sharpness * np.log(x / F) ** 2) + ageing
    rates = curve.death_rates(logs, sex, AGES)
    assert 1 - np.exp(-rates[1:-1]) == pytest.approx(dying)
    assert rates[0] == pytest.approx(0.005)


@pytest.mark.parametrize("max_age", [80, 100, 120])
@pytest.mark.parametrize(("sex", "logs"), BY_SEX)
def test_any_life_expectancy_is_matched(sex, logs, max_age):
    wanted = np.linspace(20, 125, 200)
    shapes = (logs + 0.1 * np.random.default_rng(1).standard_normal((200, len(logs)))).astype(np.float32)
    rates = curve.matching(shapes, sex, np.arange(max_age + 1), wanted)
    assert life_expectancy(rates) == pytest.approx(wanted, abs=0.002)


def test_matching_moves_the_levels_together_and_keeps_the_shape():
    lower = curve.death_rates(LOGS - 0.4 * (np.arange(8) < curve.LEVELS), "male", AGES)
    assert curve.matching(LOGS, "male", AGES, life_expectancy(lower)) == pytest.approx(lower, rel=1e-3)


@pytest.mark.parametrize(("sex", "logs"), BY_SEX)
def test_parameters_are_recovered(sex, logs):
    exposure = np.tile(1e6 * np.exp(-((AGES / 80) ** 6)), (5, 1))
    deaths = np.random.default_rng(1).poisson(exposure * curve.death_rates(logs, sex, AGES))
    values, covariance = curve.fit_heligman_pollard(deaths, exposure, np.eye(101), sex)
    errors = np.sqrt(np.einsum("tkk->tk", covariance))
    assert errors.max() < 0.15
    assert np.abs((values - logs) / errors).max() < 3.5
