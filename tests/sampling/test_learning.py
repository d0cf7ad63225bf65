"""`learn` finds what simulated populations share, and writes it as an ordinary model file."""

from dataclasses import replace

import numpy as np
import pytest
import simulated_counts

import bayespop as bp
from bayespop.sampling import learning
from bayespop.spec.settings import Sampler

# Far from the shipped priors, so that a file which only repeated those would fail.
SHARED = {"mortality": {"drift": -0.034, "pace_scale": 0.003}, "fertility": {"tfr_scale": 0.06}}


@pytest.fixture(scope="module")
def populations():
    def simulated(kind, rng):
        component = bp.Model().components[kind]
        truth = {name: float(prior.median) for name, prior in component.named_priors().items()} | SHARED[kind]
        return simulated_counts.SIMULATORS[kind](component, truth, 36, 20_000 + rng.integers(9_000), rng)

    def population(number):
        deaths, births = (simulated(kind, np.random.default_rng(number)) for kind in SHARED)
        return replace(deaths, births=births.births, name=f"simulated\n[x{number}]")

    return [population(number) for number in range(5)]


@pytest.fixture(scope="module")
def learned(populations, tmp_path_factory):
    path = tmp_path_factory.mktemp("learned") / "ours.toml"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(learning, "SAMPLER", Sampler(chains=2, tune=100, draws=60, attempts=1))
        return bp.learn(populations, 2032, out=path, seed=1, workers=1), path


@pytest.mark.parametrize(("kind", "name"), [("mortality", "drift"), ("fertility", "tfr_scale")])
def test_what_the_populations_share_becomes_the_prior(learned, kind, name):
    ours, shipped = (model.components[kind].named_priors()[name] for model in (learned[0], bp.Model()))
    truth, (low, high) = SHARED[kind][name], ours.to_scipy().interval(0.95)
    assert low < truth < high and abs(ours.median - truth) < 0.5 * abs(shipped.median - truth)


def test_the_file_is_the_model_and_says_where_it_came_from(learned):
    model, path = learned
    assert bp.Model.load(path).components == model.components
    text = path.read_text(encoding="utf-8")
    assert "seed 1, from the years up to 2032" in text and "Registered counts" in text and "simulated [x4]" in text
    assert "has NOT CONVERGED" in text  # 120 draws cannot be worth 400


def test_too_few_populations_or_one_twice_are_refused(populations):
    with pytest.raises(bp.InputError, match="at least 3, and 2 were given"):
        bp.learn(populations[:2])
    with pytest.raises(bp.InputError, match="would count twice"):
        bp.learn([*populations[:2], populations[0]])


def test_every_unreadable_folder_is_named_before_any_sampling(populations, tmp_path, run, monkeypatch):
    monkeypatch.setattr(learning, "run_jobs", lambda *_: pytest.fail("sampling began"))
    for number, data in enumerate(populations[:3]):
        (folder := tmp_path / "world" / f"land-{number}").mkdir(parents=True)
        for name in ("population", "deaths", "births"):
            getattr(data, name).to_dataframe(name).to_csv(folder / f"{name}.csv")
    (tmp_path / "world/land-1/deaths.csv").unlink()
    status, said = run("learn", tmp_path / "world", tmp_path / "atlantis", "--out", tmp_path / "out.toml")
    assert status and "land-1 cannot be learned from" in said and "atlantis cannot be learned from" in said
    assert "land-2" not in said and not (tmp_path / "out.toml").exists()
