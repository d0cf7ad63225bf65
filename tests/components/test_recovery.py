"""Each default component finds known parameters in simulated data, even ones its priors did not expect."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_counts import SIMULATORS

import bayespop as bp
from bayespop.components.draws import select_draws
from bayespop.inputs import arrays
from bayespop.sampling.sample import sample
from bayespop.spec.settings import Sampler

# Each lies two or more prior standard deviations out, so a fit that ignored the data would miss it.
UNEXPECTED = {
    "mortality": {"drift": -0.031, "age_noise": 0.05, "sex_noise": 0.025},
    "fertility": {"tfr_scale": 0.055, "age_noise": 0.03},
    "migration": {"mean_rate": 11.0, "age_persistence": 0.2, "age_scale": 0.12},
}
SAMPLER = Sampler(chains=2, tune=200, draws=300, attempts=1)


def simulated(kind, years=45):
    # One population says so little of its drift that only priors weaker than the learned ones let it show.
    slow = {name: bp.Model.load("default-0.2").mortality.named_priors()[name] for name in ("drift", "pace_scale")}
    component = bp.Model(mortality={"priors": slow}).components[kind]
    truth = {name: float(prior.median) for name, prior in component.named_priors().items()} | UNEXPECTED[kind]
    return component, truth, SIMULATORS[kind](component, truth, years, 100_000, np.random.default_rng(1))


@pytest.mark.parametrize("kind", UNEXPECTED)
def test_known_parameters_are_recovered(kind):
    component, truth, data = simulated(kind)
    posterior = sample(component, data, SAMPLER, seed=1)["posterior"]
    for name, value in truth.items():
        draws = posterior[name].values
        assert abs(draws.mean() - value) < 3.5 * draws.std(), name  # 1% of seeds would fail one of all 27
    for name in UNEXPECTED[kind]:
        prior_miss = abs(component.named_priors()[name].median - truth[name])
        assert abs(np.median(posterior[name]) - truth[name]) < 0.75 * prior_miss, name


def test_grouped_deaths_give_single_ages_and_a_pandemic_is_a_shock():
    component, truth, _ = simulated("mortality")
    calm = truth | {
        "age_scale": 0.005,
        "sex_scale": 0.005,
        "age_noise": 0.002,
        "sex_noise": 0.002,
        "baseline_scale": 0.2,
    }
    data = SIMULATORS["mortality"](component, calm, 25, 100_000, np.random.default_rng(2))
    ordinary, starts = arrays.deaths(data), np.array([0, 1, *range(5, 81, 5)])
    deaths = data.deaths.sel(age=starts).copy(data=np.add.reduceat(ordinary.counts, starts, axis=-1))
    deaths[-1] *= 1.3
    grouped, rng = replace(data, deaths=deaths), np.random.default_rng(1)

    posterior = select_draws(sample(component, grouped, SAMPLER, seed=1), np.arange(600))
    next_year = np.median(component.simulate(posterior, grouped, 1, rng)[:, 0], axis=0)
    # The 30% jump fades as a crisis does, at every single age with deaths enough to tell.
    excess = np.log(next_year / ordinary.rates[-1])[:, 55:80]
    assert abs(excess.mean() - calm["drift"] - component.crisis_persistence * np.log(1.3)) < 0.2 * np.log(1.3)
    assert excess.std() < 2 / np.sqrt(ordinary.counts[-1, :, 55:80].min())


def test_a_break_year_does_not_count_as_migration():
    component, _, data = simulated("migration")
    population = data.population.copy()
    population[-3:] *= 1.05
    broken = replace(data, population=population)
    rates = [component.build(d)["rate"].get_value()[-3] for d in (data, broken, replace(broken, breaks=(2042,)))]
    assert rates[1] > rates[0] + 40
    assert abs(rates[2] - rates[0]) < 10
