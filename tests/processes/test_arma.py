from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from bayespop.processes.arma import ARMA, consecutive

FULL = {
    "scale": np.array([0.5, 1.0, 2.0]),
    "constant": np.array([0.3, 0.0, -0.2]),
    "persistence": np.array([0.9, 1.0, 0.5]),
    "momentum": np.array([0.4, -0.3, 0.2]),
    "spillover": np.array([0.0, 0.0, 0.7]),
    "theta": np.array([0.6, 0.0, -0.8]),
}
PARTIAL = (0.6, -0.4, 0.5)
PROCESS = ARMA(**FULL, correlations=tuple(np.array(r) for r in PARTIAL))


def rng():
    return np.random.default_rng(1)


def test_the_likelihood_describes_what_is_simulated():
    past = np.repeat(rng().standard_normal((6, 1, 3)), 1000, 1)
    series = np.concatenate([past, PROCESS.simulate(past, 30, rng())])
    shocks = PROCESS.shocks(series)[4:]
    r12, r13, given = PARTIAL
    r23 = r12 * r13 + given * np.sqrt((1 - r12**2) * (1 - r13**2))
    correlation = np.array([[1, r12, r13], [r12, 1, r23], [r13, r23, 1]])

    assert shocks == pytest.approx(PROCESS.draw_shocks(shocks.shape, rng()))
    assert np.cov((shocks / FULL["scale"]).reshape(-1, 3).T) == pytest.approx(correlation, abs=0.03)  # 4 s.e.
    normal = stats.multivariate_normal(cov=correlation * np.outer(FULL["scale"], FULL["scale"]))
    assert PROCESS.logp(series)[4:].sum(-1) == pytest.approx(normal.logpdf(shocks))


def test_pymc_gets_the_same_density():
    import pytensor.tensor as pt
    from pytensor.compile.mode import Mode

    series = rng().standard_normal((12, 3))
    symbolic = ARMA(
        **{k: pt.constant(v) for k, v in FULL.items()}, correlations=tuple(map(pt.constant, np.array(PARTIAL)))
    )
    assert symbolic.logp(pt.constant(series)).eval(mode=Mode("py", None)) == pytest.approx(PROCESS.logp(series))


def test_the_moving_average_has_a_minus_sign():
    shocks = np.append(0, rng().standard_normal(100))
    series = signal.lfilter([1, -0.9], [1, -0.7], shocks)
    assert ARMA(1.0, persistence=0.7, theta=0.9).shocks(series) == pytest.approx(shocks[1:])


def test_the_first_change_is_as_any_other():
    process = ARMA(np.array([0.5]), constant=0.2, momentum=0.6)
    changes = np.diff(process.simulate(np.zeros((2, 20_000, 1)), 40, rng())[-2:], axis=0)
    mean, sd = process.first_change(0.0)
    assert mean == pytest.approx(changes.mean(), abs=0.02)
    assert sd == pytest.approx(changes.std(), rel=0.02)


def test_a_target_is_met_on_average_and_leaves_the_spread():
    process = ARMA(0.1, constant=rng().normal(0, 0.05, (500, 1)), persistence=0.9)
    past, calm = np.zeros((1, 500, 1)), np.zeros((10, 500, 1))
    moved = process.towards(past, 3.0, 10).carry_on(past, calm)[-1]
    assert moved.mean() == pytest.approx(3)
    assert moved.std() == pytest.approx(process.carry_on(past, calm)[-1].std())


def test_bounds_reject_paths_rather_than_clip_them():
    walk, past, bounds = ARMA(1.0), np.zeros((1, 4000, 1)), np.array([[-3.0], [6.0]])
    free, inside = walk.simulate(past, 10, rng()), walk.simulate_within(past, 25, bounds, 10, rng())
    kept = free[:, ((free > -3) & (free < 6)).all((0, 2))]
    assert inside.min() >= -3 and inside.max() <= 6
    assert stats.ks_2samp(inside[9].ravel(), kept[9].ravel()).pvalue > 0.001
    assert np.array_equal(walk.simulate_within(past, 4, bounds, 10, rng()), inside[:4])


def test_a_gap_leaves_out_its_year_and_the_next():
    assert list(consecutive(np.isfinite([1.0, 2.0, np.nan, 4.0, 6.0]))) == [1, 4]


# Keilman, Pham and Hetland (2001), from the printed coefficients alone.


def test_tables_3_1_and_3_3_give_the_published_tfr():
    momentum = stats.truncnorm(-16, (1 - 0.6694) / 0.1044, 0.6694, 0.1044).rvs((20_000, 1), random_state=1)
    past = np.full((2, 20_000, 1), np.log(1.86))
    paths = np.exp(ARMA(np.sqrt(0.703e-3), momentum=momentum).simulate(past, 55, rng()))[..., 0]
    tfr = paths[-1, paths.max(0) < 10]
    assert np.median(tfr) == pytest.approx(1.86, abs=0.06)
    assert tfr.mean() == pytest.approx(2.21, abs=0.15)
    assert np.quantile(tfr, [0.025, 1 / 6]) == pytest.approx([0.5, 1.1], abs=0.1)
    assert np.quantile(tfr, 5 / 6) == pytest.approx(3.3, abs=0.2)
    assert np.quantile(tfr, 0.975) == pytest.approx(6.1, abs=0.5)


def test_table_4_1_gives_the_published_life_expectancies():
    first, second = np.array([0.9089, 0.9518]), np.array([0.0918, 0.0488])  # women, men
    process = ARMA(0.0041, persistence=first + second, momentum=-second)  # the s.d. is not printed, but Norway's
    past, calm = np.log([[[80.6, 74.9]], [[80.8, 74.8]]]), np.zeros((55, 1, 2))
    printed = replace(process, constant=np.array([-0.00247, -0.00145]))
    centred = process.towards(past, np.log([84.5, 80.0]), 55)
    # Rounding the coefficients to four places alone moves 2050 by up to 1.9 years.
    assert np.exp(process.carry_on(past, calm)[-1, 0]) == pytest.approx([95.8, 86.7], abs=2)
    assert np.exp(printed.carry_on(past, calm)[-1, 0]) == pytest.approx([84.5, 80.0], abs=2)
    assert np.exp(centred.carry_on(past, calm)[-1, 0]) == pytest.approx([84.5, 80.0], abs=0.01)
    end = np.exp(centred.simulate(np.repeat(past, 5000, 1), 55, rng())[-1])
    assert np.ptp(np.quantile(end, [0.025, 0.975], axis=0), axis=0) == pytest.approx([9.2, 9.5], abs=1)


def test_the_constant_for_a_target_is_that_of_footnote_20():
    phi, theta, past = 0.948, 0.304, np.log([24_000.0, 31_000, 26_000]).reshape(3, 1, 1)
    process, target = ARMA(0.095, 0.533, phi, theta=theta), np.log(30_000)
    shock = process.shocks(past)[-1]
    constant = (target - phi**5 * past[-1] + phi**4 * theta * shock) * (1 - phi) / (1 - phi**5)
    assert 0.533 + process.towards(past, target, 5).adjustment == pytest.approx(constant[0])


def test_hartmanns_equation_3_has_the_mean_and_spread_of_his_table_3_1():
    net = ARMA(11_000.0, 7184.0, 0.57).simulate(np.zeros((1, 20_000, 1)), 30, rng())[-1]
    assert net.mean() == pytest.approx(16_707, abs=400)
    assert net.std() == pytest.approx(13_611, rel=0.05)
